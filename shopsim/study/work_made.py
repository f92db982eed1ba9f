"""Which orders each cell of a study makes. One that makes less than another must not count as better than it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from shopsim.domain.distributions import Floats
from shopsim.domain.inspection import Inspection, expected_passes
from shopsim.domain.scenario import Scenario
from shopsim.storage.study_store import Store


class WorkMade(NamedTuple):
    counts: Floats  # of completed orders, by seed; NaN where the replication failed
    expected: float  # that count on paper, by the chances of scrap and without cancellations
    ever: frozenset[str]  # the listed orders that some replication completes
    mostly: frozenset[str]  # those that more than half of them complete
    pieces: float  # that are ordered, on average

    @classmethod
    def of(cls, scenario: Scenario, lost_share: Floats, store: Store, cell: int, seeds: range) -> "WorkMade":
        """`lost_share` has, by seed, the share of the orders that were scrapped or cancelled.

        Orders of the warm-up count in proportion. Otherwise faster arrivals would seem to make less.
        """
        ever = mostly = listed = frozenset(job.order for job in scenario.jobs)
        if (lost_share > 0).any():
            shares = {job: np.mean([end is not None for _, end in runs]) for job, runs in store.orders(cell, seeds)}
            ever, mostly = (frozenset(job for job, share in shares.items() if share > least) for least in (0, 0.5))
        offered = len(listed) + (scenario.arrivals.number if scenario.arrivals else 0)
        return cls((offered * (1 - lost_share)).round(9), _expected_count(scenario), ever, mostly, _pieces(scenario))

    @property
    def key(self) -> tuple[object, ...]:
        """The same for cells that make the same."""
        return self.counts.tobytes(), *self[1:]

    def lacks(self, other: "WorkMade") -> list[str]:
        """The orders that it never makes, and the other mostly does."""
        return sorted(other.mostly - self.ever)


def _pieces(scenario: Scenario) -> float:
    """An order without a quantity is one piece."""
    pieces = sum(job.quantity or 1 for job in scenario.jobs)
    if scenario.arrivals and (demand := scenario.shop.demand):
        pieces += scenario.arrivals.number * (max(1, demand.quantity.mean) if demand.quantity else 1)
    return round(pieces, 6)


def _expected_count(scenario: Scenario) -> float:
    """An order in lots needs every one of them."""
    chances: dict[str, float] = {}
    for job in scenario.jobs:
        chance = _yield_of(tuple(step.inspection for step in job.route), job.steps_done)
        chances[job.order] = chances.get(job.order, 1) * chance
    count = sum(chances.values())
    if scenario.arrivals and (demand := scenario.shop.demand):
        for share, product in zip(demand.mix.shares, demand.products, strict=True):
            count += scenario.arrivals.number * share * _yield_of(tuple(step.inspection for step in product.route), 0)
    return round(count, 6)


@lru_cache
def _yield_of(inspections: tuple[Inspection | None, ...], first: int) -> float:
    """The chance that a job which begins at the index `first` is not scrapped."""
    passes = zip(expected_passes(inspections, first), inspections, strict=True)
    return 1 - sum(count * inspection.scrap for count, inspection in passes if inspection)
