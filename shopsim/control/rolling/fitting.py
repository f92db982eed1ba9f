"""Fitting the rule of the roll-outs to the shop, by an evolution strategy on sampled futures."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from shopsim.control.rolling.outlook import Candidate, Outlook
from shopsim.domain.distributions import Floats
from shopsim.domain.shop import Objective
from shopsim.planning.twin.priority import RuleWeights

_POPULATION = 16
_MEMORY = 0.98  # a weight that makes no difference drifts back to its start
# One generation is compared on a few futures. With random orders they are long: a future ends by running empty, which
# favours other weights than a shop that goes on.
_FUTURES = 6
_LONG_FUTURES, _UNSEEN_OPERATIONS = 2, 1500
_MOST_WORK, _HALVINGS = 4000, 4  # of one long future, and how often it may be halved to stay within that


class _Range(NamedTuple):
    """Where a weight starts, and the size of a first step from there. A scale is multiplied, and stays positive."""

    start: float
    step: float
    is_scale: bool = False

    def at(self, steps: float) -> float:
        return self.start * math.exp(self.step * steps) if self.is_scale else self.start + self.step * steps


_RANGES = {
    "k": _Range(1.0, 0.5, is_scale=True),
    "lead": _Range(1.3, 0.4),
    "k2": _Range(0.8, 0.5, is_scale=True),
    "wait": _Range(2.0, 0.4, is_scale=True),
    "k_later": _Range(0.15, 1.0, is_scale=True),
    "weight": _Range(0.0, 0.3),
    "later_work": _Range(0.2, 0.3),
    "next_time": _Range(0.15, 0.2),
    "congestion": _Range(2.0, 0.8),
    "congestion_by_time": _Range(-0.3, 0.4),
    "congestion_by_next": _Range(0.9, 0.4),
    "full_buffer": _Range(0.3, 0.5),
    "shared_setup": _Range(1.0, 1.0),
    "small_batch": _Range(1.5, 1.0),
}
_LONGEST_FIRST = {"later_work": _Range(-2.0, 1.0)}  # for the makespan


class RuleFit:
    """Each generation tries weights around the present ones on the same futures, and moves to the better half."""

    def __init__(self, objective: Objective, seed: int) -> None:
        self._ranges = _RANGES | (_LONGEST_FIRST if objective == "makespan" else {})
        self._random = np.random.default_rng([seed, 1])
        self._centre = np.zeros(len(self._ranges))  # in steps from the start
        self._mean = self._centre  # of the recent centres, which evens out their luck
        self._unseen: int | None = None  # orders in a future
        self.generations = 0
        self.weights = self._weights_at(self._mean)

    def evolve(self, outlook: Outlook, generations: int) -> None:
        if self._unseen is None:
            self._unseen = self._affordable_orders(outlook)
        unseen = self._unseen
        shares = np.log(_POPULATION / 2 + 0.5) - np.log(np.arange(1, _POPULATION // 2 + 1))
        for _ in range(generations):
            spread = max(0.35, 0.98**self.generations)
            moves = spread * self._random.standard_normal((_POPULATION // 2, len(self._centre)))
            moves = np.vstack([moves, -moves])
            tried = [Candidate((), self._weights_at(self._centre + move)) for move in moves]
            costs = outlook.roll_out(tried, _LONG_FUTURES if unseen else _FUTURES, unseen).sum(axis=0)
            self.generations += 1
            if np.ptp(costs):
                best = moves[costs.argsort(kind="stable")[: len(shares)]]
                self._centre = np.clip(_MEMORY * self._centre + shares @ best / shares.sum(), -8, 8)
            self._mean = self._mean + (self._centre - self._mean) * max(0.1, 3 / (self.generations + 2))
        self.weights = self._weights_at(self._mean)

    def _affordable_orders(self, outlook: Outlook) -> int:
        """In an overloaded shop queues grow for as long as a future lasts, and with them the work of each decision."""
        wanted = outlook.orders_with(_UNSEEN_OPERATIONS)
        if not wanted:
            return 0
        lengths = [math.ceil(wanted * 0.5**halvings) for halvings in range(_HALVINGS, -1, -1)]
        for orders, more in pairwise(lengths):
            if outlook.work_of_a_future(Candidate((), self.weights), more) > _MOST_WORK:
                return orders
        return wanted

    def _weights_at(self, position: Floats) -> RuleWeights:
        values = zip(self._ranges.items(), position.tolist(), strict=True)
        return RuleWeights(**{name: own.at(steps) for (name, own), steps in values})  # type: ignore[arg-type]
