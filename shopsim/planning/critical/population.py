"""Good schedules that differ from each other. Each new search starts half way between two of them.

That is path relinking, as in Peng, Lü and Cheng (2015). The distance that members must keep shrinks to nothing as the
time runs out, as in Constantino and Segura (2022).
"""

import threading
from itertools import combinations, compress
from statistics import mean
from typing import NamedTuple

import numpy as np

from shopsim.planning.arrays import NONE, Floats, Ints
from shopsim.planning.critical.graph import Sequences
from shopsim.planning.plan import Plan
from shopsim.planning.problem import Problem

_SIZE = 8
_FILLED_BY = 0.6  # the share of the time that is left when it stops taking in scattered starts, even if it is not full
_FIRST_DISTANCE = 0.5  # of the mean distance between the first members
_SCATTER = 0.2  # of a schedule's length: how far a job is shifted, to make a start that is unlike it
_MUTATIONS = 0.6  # their share of the starts for a sum, where it matters most which jobs are left for later


class _Member(NamedTuple):
    """The arrays are by open operation."""

    cost: int
    option: Ints
    middle: Floats  # of the time that it takes
    before: Ints  # the operation before it on its machine, or NONE


def _distance(one: _Member, other: _Member) -> int:
    return int(np.count_nonzero(one.before != other.before))


class Population:
    """The workers of a solve share one. `time_left` is a share, which falls from 1 to 0."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._open = np.flatnonzero(~problem.committed())
        self._members: list[_Member] = []  # the best first
        self._first_distance: float | None = None  # known once it has been filled
        self._lock = threading.Lock()

    def next_start(self, best: Plan, random: np.random.Generator) -> Sequences:
        """`best` is the best schedule that anybody has."""
        members, jobs = self._members, len(self._problem.jobs)
        if not members or best.cost < members[0].cost:
            return self._shifted(self._member(best), np.zeros(jobs))
        if self._first_distance is None or len(members) < 2:
            return self._shifted(members[0], random.normal(0, _SCATTER, jobs))
        one, other = (members[index] for index in random.choice(len(members), 2, replace=False))
        if not self._problem.makespan_only and random.random() < _MUTATIONS:
            is_shifted = random.permutation(jobs) < random.integers(1, 4)
            return self._shifted(one, is_shifted * random.normal(0, _SCATTER, jobs))
        options = np.where(random.random(len(self._open)) < 0.5, one.option, other.option)
        return self._sequences(one.middle + other.middle, options)

    def add(self, plan: Plan, time_left: float) -> None:
        """It replaces the members that are too close to it, unless one of them is better; or else the worst."""
        new = self._member(plan)
        with self._lock:
            members = self._members
            if self._first_distance is None and len(members) > 1 and (len(members) == _SIZE or time_left < _FILLED_BY):
                self._first_distance = _FIRST_DISTANCE * mean(_distance(*pair) for pair in combinations(members, 2))
            least = (self._first_distance or 0) * time_left
            apart = [_distance(member, new) > least for member in members]
            if all(is_apart or new.cost <= member.cost for member, is_apart in zip(members, apart, strict=True)):
                self._members = sorted([new, *compress(members, apart)], key=lambda member: member.cost)[:_SIZE]

    def _shifted(self, member: _Member, shifts: Floats) -> Sequences:
        """`shifts` are by job, in lengths of the schedule."""
        by_operation = shifts[self._problem.P["job"][self._open]] * np.ptp(member.middle)
        return self._sequences(member.middle + by_operation, member.option)

    def _member(self, plan: Plan) -> _Member:
        timing = plan.timing[self._open]
        order, before = np.lexsort((timing["rank"], timing["machine"])), np.full(len(timing), NONE)
        before[order[1:]] = np.where(np.diff(timing["machine"][order]) == 0, order[:-1], NONE)
        return _Member(plan.cost, timing["option"], (timing["taken"] + timing["end"]) / 2, before)

    def _sequences(self, key: Floats, options: Ints) -> Sequences:
        """The key never falls along a route, so its order is one that can be run."""
        option = self._problem.P["first_option"].copy()
        option[self._open] = options
        return Sequences(self._open[key.argsort(kind="stable")], option)
