"""Steps 1 and 2 of the probe machine where aggregates are too many to form them all: drawing selections and rings."""

import random
from collections.abc import Mapping, Sequence

from shopsim.planning.probe.libraries import Libraries

Rings = dict[int, list[int]]  # one stage: the operations of each machine


class Sampler:
    """`stages` has the operations of each stage, and `limits` how many of them the filter allows a machine."""

    def __init__(self, libraries: Libraries, stages: list[list[int]], limits: list[int], seed: int) -> None:
        self._selections = libraries.Y_S
        self._job = {t: job for t, job, _ in libraries.X_J}
        self._jobs = sorted(set(self._job.values()))
        self._stages = [{self._job[t]: t for t in operations} for operations in stages]
        self._limits = limits
        self._random = random.Random(seed)

    def afresh(self) -> list[Rings]:
        """For every stage, with the jobs in one random order. Machines that the filter would refuse are avoided."""
        jobs, sample = self._random.sample(self._jobs, len(self._jobs)), []
        for operation_of, limit in zip(self._stages, self._limits, strict=True):
            rings: Rings = {}
            for t in (operation_of[job] for job in jobs if job in operation_of):
                with_room = [machine for machine in self._selections[t] if len(rings.get(machine, ())) < limit]
                rings.setdefault(self._random.choice(with_room or self._selections[t]), []).append(t)
            sample.append(rings)
        return sample

    def near(self, aggregates: Sequence[Mapping[int, Sequence[int]]]) -> list[Rings]:
        """Copies of one aggregate per stage. In all of them, one job trades places with another or moves next to it."""
        one, other = self._random.choices(self._jobs, k=2)
        trade, behind, sample = self._random.random() < 0.5, self._random.random() < 0.5, []
        for operation_of, aggregate in zip(self._stages, aggregates, strict=True):
            rings = {machine: list(chain) for machine, chain in aggregate.items()}
            if one in operation_of and other in operation_of:
                self._change(rings, operation_of[one], operation_of[other], trade, behind)
            sample.append({machine: ring for machine, ring in rings.items() if ring})
        return sample

    def _change(self, rings: Rings, one: int, other: int, trade: bool, behind: bool) -> None:
        """An operation that cannot take the other's machine, or is the other, goes to any of its own."""
        here, there = (next(machine for machine, ring in rings.items() if t in ring) for t in (one, other))
        place, other_place = rings[here].index(one), rings[there].index(other)
        if one == other or there not in self._selections[one]:
            rings.setdefault(self._random.choice(self._selections[one]), []).insert(place, rings[here].pop(place))
        elif trade and here in self._selections[other]:
            rings[here][place], rings[there][other_place] = other, one
        else:
            rings[here].remove(one)
            rings[there].insert(rings[there].index(other) + behind, one)
