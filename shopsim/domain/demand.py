"""What random orders are like. A controller may know these distributions, but never a draw from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from shopsim.domain.distributions import Distribution


class Step(NamedTuple):
    """A stage of a route whose nominal time is still to be drawn: once, or once per eligible machine."""

    stage: str
    time: Distribution | Mapping[str, Distribution]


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

    @property
    def mix(self) -> Distribution:
        """Of the index into `products`."""
        total = sum(product.share for product in self.products)
        return Distribution("choice", tuple(range(len(self.products))), tuple(p.share / total for p in self.products))
