"""What an order that is split into lots has left to do. Times are whole ticks, so that sums are exact."""

from collections.abc import Iterable
from typing import NamedTuple

from shopsim.domain.job import Operation
from shopsim.domain.shop import Shop


class Rest(NamedTuple):
    """Of the operations of a lot that no machine has taken up. Each counts with its shortest time, and at least 1."""

    work: int = 0
    # How much longer the order takes for this lot: its longest operation, over the jobs that can do that at once.
    # The lot's other operations overlap with those of the other lots.
    pace: int = 0


class SplitOrder:
    """`work` and `pace` are the sums over its lots."""

    __slots__ = ("_shop", "lots", "pace", "work")

    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self.lots: dict[str, None] = {}  # the ids of those that have not left the shop
        self.work = self.pace = 0

    def recount(self, before: Rest, operations: Iterable[Operation]) -> Rest:
        """A lot that had `before` left now has these operations."""
        work = pace = 0
        for stage, times, _, _ in operations:
            time, places = max(1, min(times.values())), len(times) * self._shop.stage[stage].batch
            work, pace = work + time, max(pace, -(-time // places))
        self.work += work - before.work
        self.pace += pace - before.pace
        return Rest(work, pace)
