"""What random orders are like. A controller may know these distributions, but never a draw from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shopsim.domain.distributions import Distribution, Floats, constant
from shopsim.domain.inspection import Inspection
from shopsim.domain.job import Operation

_NO_TIME = constant(0)
Time = Distribution | Mapping[str, Distribution]  # the same on all machines of a stage, or by eligible machine
Kept = tuple[tuple[str, str], ...]  # headings and cells that are only carried through to the outputs
OPERATION = "operation"  # the heading under which a step keeps the number that its table gives it


class Step(NamedTuple):
    """A visit to a stage, as it is written. Its nominal time is `time` + quantity x `per_piece`, each drawn once.

    If both go by machine, they name the same machines.
    """

    stage: str
    time: Time
    per_piece: Time | None = None
    kept: Kept | None = None
    family: str | None = None
    inspection: Inspection | None = None

    @property
    def machines(self) -> tuple[str, ...] | None:
        """The eligible ones; None for all of the stage."""
        if not isinstance(self.time, Distribution):
            return tuple(self.time)
        return None if self.per_piece is None or isinstance(self.per_piece, Distribution) else tuple(self.per_piece)

    def on(self, machine: str) -> tuple[Distribution, Distribution]:
        """The fixed time and the time per piece."""
        time, per_piece = self.time, self.per_piece or _NO_TIME
        return (
            time if isinstance(time, Distribution) else time[machine],
            per_piece if isinstance(per_piece, Distribution) else per_piece[machine],
        )

    def mean_on(self, machine: str, quantity: float) -> float:
        time, per_piece = self.on(machine)
        return time.mean + quantity * per_piece.mean

    def operation(self, times: Mapping[str, int]) -> Operation:
        """With these nominal ticks."""
        return tuple.__new__(Operation, (self.stage, times, self.family or "", self.inspection))


@dataclass(frozen=True)
class Product:
    name: str
    share: float
    route: tuple[Step, ...]
    shuffle: bool = False  # each job does the steps in a random order of its own


@dataclass(frozen=True)
class Demand:
    """`notice` is in ticks."""

    products: tuple[Product, ...]
    between: Distribution
    weight: Distribution
    due_factor: Distribution | None
    notice: int
    quantity: Distribution | None = None  # None for one piece

    @property
    def mix(self) -> Distribution:
        """Of the index into `products`."""
        total = sum(product.share for product in self.products)
        return Distribution("choice", tuple(range(len(self.products))), tuple(p.share / total for p in self.products))


def whole_pieces(drawn: Floats) -> Floats:
    """The quantity of a random order is a whole number from 1."""
    return np.maximum(1, drawn.round())
