"""Random numbers that belong to an entity, so that variants of a scenario meet the same luck.

A draw is a pure function of the seed, a stream's name and an entity's key. Nothing is consumed, so
adding a job or a machine moves nobody else's numbers, and one array call serves many entities.
"""

import hashlib
import itertools
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from shopsim.domain.distributions import Distribution, Floats
from shopsim.domain.shop import Breakdowns
from shopsim.domain.timescale import HALF_UP, TimeScale

Keys = NDArray[np.uint64]
Ticks = NDArray[np.int64]
_BATCH = 64


def _digest(text: str) -> bytes:
    return hashlib.blake2b(text.encode(), digest_size=8).digest()


def named(names: Iterable[str]) -> Keys:
    """Keys for entities that have names."""
    return np.frombuffer(b"".join(map(_digest, names)), dtype="<u8")


def numbered(first: int, count: int) -> Keys:
    """Keys for entities that are counted."""
    return np.arange(first, first + count, dtype=np.uint64)


def to_ticks(values: Floats, scale: TimeScale) -> Ticks:
    """`TimeScale.ticks` for an array."""
    return np.floor(values / scale.resolution + HALF_UP).astype(np.int64)


class Draws:
    def __init__(self, seed: int) -> None:
        self._seed = seed

    def sample(self, distribution: Distribution, keys: Keys, *stream: str) -> Floats:
        """One value per key: SplitMix64, read at the key's position, through the inverse CDF."""
        x = keys * np.uint64(0x9E3779B97F4A7C15) + named(["\0".join((str(self._seed), *stream))])
        x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        x ^= x >> np.uint64(31)
        return distribution.quantile(((x >> np.uint64(12)).astype(np.float64) + 0.5) / 2**52)

    def breakdowns(self, machine: str, spec: Breakdowns, scale: TimeScale) -> tuple[Iterator[int], Iterator[int]]:
        """Without end: the ticks for which a machine is up, and those of its repairs."""
        for_uptimes, for_repairs = itertools.tee(
            self.failures(machine, spec, scale, numbered(first, _BATCH)) for first in itertools.count(0, _BATCH)
        )
        uptimes = (ticks for own, _ in for_uptimes for ticks in own.tolist())
        return uptimes, (ticks for _, own in for_repairs for ticks in own.tolist())

    def failures(self, machine: str, spec: Breakdowns, scale: TimeScale, numbers: Keys) -> tuple[Ticks, Ticks]:
        """The same for the failures with these numbers, from 0. Each time is at least one tick."""
        uptimes = self.sample(spec.between, numbers, "failure", machine)
        repairs = self.sample(spec.repair, numbers, "repair", machine)
        return np.maximum(1, to_ticks(uptimes, scale)), np.maximum(1, to_ticks(repairs, scale))
