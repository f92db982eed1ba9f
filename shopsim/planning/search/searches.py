"""The Python side of the compiled searches: starts, temperatures, and schedules in and out."""

from collections.abc import Iterator
from itertools import product
from typing import Literal, Protocol

import numpy as np

from shopsim.planning.arrays import NONE, Ints, Table
from shopsim.planning.plan import Plan, blank_timing, cost_of
from shopsim.planning.problem import Problem
from shopsim.planning.search.annealing import anneal, anneal_with_buffers
from shopsim.planning.search.construct import construct, priority_by
from shopsim.planning.search.coupled import make_coupling
from shopsim.planning.search.decode import make_front
from shopsim.planning.search.job_order import anneal_job_order
from shopsim.planning.search.moves import make_lists
from shopsim.planning.search.rule_starts import starts_by_rule
from shopsim.planning.search.sketch import THRIFTY, VERY_THRIFTY, Sketch, job_orderings, parts_first, usual_pins
from shopsim.planning.search.thrift import machine_time, wasteful_operations
from shopsim.planning.search.walk import Encoding, Walk, make_walk
from shopsim.planning.twin.sequences import time_plan
from shopsim.planning.twin.state import make_twin

# How a search deals with finite buffers:
# "unlimited" ignores them, which is quickest, and exact while none fills;
# "priorities" has the twin follow each schedule as far as the buffers allow;
# "jobs" routes one job after the other, which is best where buffers are tight, and needs nothing to be frozen;
#   it forms no batches and does not see crews, but its sequences are the surest not to deadlock;
# "sequences" has the twin keep to them. That can express any schedule, but with tight buffers most moves deadlock.
Style = Literal["unlimited", "priorities", "jobs", "sequences"]

_SORTS_EVERY = 30  # moves


class _Annealer(Protocol):
    """What differs between the kinds of shop."""

    walk: Walk

    def encodings(self) -> Iterator[Encoding]:
        """Constructive schedules from the classic orderings."""

    def encode(self, sketch: Sketch) -> Encoding: ...

    def anneal(self, moves: int, hot: float, cold: float, enough: int) -> None: ...

    def timing(self) -> Table | None:
        """Of the schedule that was tried last; None if it deadlocks."""


class Search:
    """One simulated annealing on one problem, which must leave some operation to plan."""

    def __init__(self, problem: Problem, *seed: int, style: Style = "unlimited", long: bool = False) -> None:
        """A `long` search moves so far from its start that it pays to sort its list by time now and then."""
        self.problem = problem
        self.style: Style = "jobs" if problem.no_wait else style
        self._annealer: _Annealer = (
            _Jobs(problem, seed) if self.style == "jobs" else _Operations(problem, seed, style, long)
        )
        self._walk = self._annealer.walk
        self._unit = problem.typical_delay_cost()

    @property
    def best_cost(self) -> int:
        return int(self._walk.status["best_cost"][0])

    def drop_guide(self) -> None:
        """From the next start on, only the cost counts, and not how early the other jobs are completed."""
        self._walk.status["guide"] = 0

    def start_from(self, sketch: Sketch) -> None:
        self._go_to(self._annealer.encode(sketch))

    def start_from_best(self) -> None:
        self._go_to(self._walk.best)

    def try_classic_starts(self) -> None:
        for encoding in self._annealer.encodings():
            self._go_to(encoding)

    def insert_jobs(self, count: int) -> None:
        """NEH, for the style "jobs": the best order's first jobs go, one by one, to their best place further ahead."""
        job_of, pin = self.problem.P["job"], np.full(len(self.problem.P), THRIFTY)
        for last in range(1, min(count, len(self.problem.jobs))):
            order = self._walk.best.order.copy()
            for place in range(last):
                trial = np.insert(np.delete(order, last), place, order[last])
                self.start_from(Sketch(trial.argsort()[job_of], pin))

    def run(self, moves: int, hot: float, cold: float, enough: int = -1) -> None:
        """Try moves at temperatures that fall from `hot` to `cold`, in units of a typical delay's cost."""
        self._annealer.anneal(moves, hot * self._unit, cold * self._unit, enough)

    def spare_machines(self) -> None:
        """Move the best schedule's next operations to quicker machines, where that costs nothing."""
        best, timing = self._walk.best, self._timing_of(self._walk.best)
        if timing is None:
            return
        least = machine_time(timing)
        for operation in wasteful_operations(self.problem, timing):
            trial = Encoding(best.order, best.pin.copy())
            trial.pin[operation] = VERY_THRIFTY
            timing = self._timing_of(trial)
            if timing is not None and machine_time(timing) < least and cost_of(self.problem, timing) <= self.best_cost:
                best.pin[:], least = trial.pin, machine_time(timing)

    def best(self) -> Plan | None:
        """The best schedule so far, as the twin runs its sequences; None if they deadlock."""
        return self._as_plan(self._walk.best)

    def best_by_priority(self) -> Plan | None:
        """The same, except that a schedule of priorities is the twin's run under those, which cannot deadlock."""
        if self.style != "priorities":
            return self.best()
        timing = self._timing_of(self._walk.best)
        return None if timing is None else Plan(cost_of(self.problem, timing), timing)

    def decode(self, sketch: Sketch) -> Plan | None:
        """Like `best`, for any sketch."""
        return self._as_plan(self._annealer.encode(sketch))

    def _as_plan(self, encoding: Encoding) -> Plan | None:
        timing = self._timing_of(encoding)
        return None if timing is None else time_plan(self.problem, timing)

    def _timing_of(self, encoding: Encoding) -> Table | None:
        """The walk stays where it is."""
        current = Encoding(*(array.copy() for array in self._walk.current))
        self._go_to(encoding)
        timing = self._annealer.timing()
        self._load(current)
        return timing

    def _go_to(self, encoding: Encoding) -> None:
        self._load(encoding)
        self.run(0, 1, 1)

    def _load(self, encoding: Encoding) -> None:
        for own in (self._walk.trial, self._walk.current):
            own.order[:], own.pin[:] = encoding


class _Operations:
    """A list of the operations, for any shop in which jobs may wait."""

    def __init__(self, problem: Problem, seed: tuple[int, ...], style: Style, long: bool) -> None:
        self._problem = problem
        self._strict = style == "sequences"
        self._twin = None if style == "unlimited" else make_twin(problem)
        self._front = make_front(problem)
        self._coupling = make_coupling(problem) if problem.is_coupled else None
        by_stage, pins_identical = problem.is_flow_shop and not self._coupling, self._strict or problem.weights.move > 0
        self._lists = make_lists(problem, by_stage, pins_identical, _SORTS_EVERY * long)
        self._levels = problem.P["stage"] * self._lists.by_stage
        self._frozen = problem.M["operation"][problem.frozen["option"]]
        self.walk = make_walk(problem, len(self._frozen) + len(self._lists.visitors), *seed)

    def encodings(self) -> Iterator[Encoding]:
        return map(self.encode, starts_by_rule(self._problem)) if self._coupling else self._constructed()

    def _constructed(self) -> Iterator[Encoding]:
        problem, lists = self._problem, self._lists
        patiences = (0, 1) if lists.by_stage else (0, 0.1, 1, 10)
        heap = np.zeros(len(problem.jobs), np.int64)
        for key, patience, usual_pin in product(job_orderings(problem), patiences, usual_pins(problem)):
            order, pin = np.append(self._frozen, lists.visitors), self._with_frozen(np.full(len(problem.P), usual_pin))
            priority = priority_by(problem, self._levels, key, patience, lists.by_stage)
            construct(problem, priority, pin, order, lists.frozen, lists.trial, self._front, heap)
            yield Encoding(order, pin)

    def encode(self, sketch: Sketch) -> Encoding:
        free = self._lists.visitors
        key = parts_first(self._problem, sketch.key)
        in_order = free[np.lexsort((free, key[free], self._levels[free]))]
        return Encoding(np.append(self._frozen, in_order), self._with_frozen(sketch.pin.copy()))

    def anneal(self, moves: int, hot: float, cold: float, enough: int) -> None:
        walk, lists = self.walk, self._lists
        lists.position[walk.trial.order] = np.arange(len(walk.trial.order))
        if self._twin:
            anneal_with_buffers(
                self._twin, walk, lists, self._front, self._coupling, self._strict, moves, hot, cold, enough
            )
        else:
            anneal(self._problem, walk, lists, self._front, self._coupling, moves, hot, cold, enough)

    def timing(self) -> Table | None:
        if self._twin is None:
            return self._lists.trial.copy()
        return None if self._twin.clock["open_jobs"][0] else self._twin.timing.copy()

    def _with_frozen(self, pin: Ints) -> Ints:
        pin[self._frozen] = self._problem.frozen["option"]
        return pin


class _Jobs:
    """An order of the jobs, for no-wait flow and tight buffers."""

    def __init__(self, problem: Problem, seed: tuple[int, ...]) -> None:
        self._problem = problem
        self._timing = blank_timing(problem)
        self._front = make_front(problem)
        self._places = np.zeros((len(problem.stages), max(0, problem.stages["places"].max())), np.int64)
        self.walk = make_walk(problem, len(problem.jobs), *seed)

    def encodings(self) -> Iterator[Encoding]:
        """Jobs on machines go first, the furthest along before the others, so that nobody is in their way."""
        problem, progress = self._problem, np.full(len(self._problem.jobs), NONE)
        begun = problem.P[problem.begun["operation"]]
        parked = problem.jobs["parked"]
        progress[parked] = 2 * problem.P["stage"][problem.jobs["first"][parked]]
        progress[begun["job"]] = 2 * begun["stage"] + 1
        for key, usual_pin in product(job_orderings(problem), usual_pins(problem)):
            places = np.lexsort((key, -progress)).argsort()
            yield self.encode(Sketch(places[problem.P["job"]], np.full(len(self._timing), usual_pin)))

    def encode(self, sketch: Sketch) -> Encoding:
        key = parts_first(self._problem, sketch.key)
        return Encoding(key[self._problem.last_operations].argsort(kind="stable"), sketch.pin)

    def anneal(self, moves: int, hot: float, cold: float, enough: int) -> None:
        anneal_job_order(self._problem, self.walk, self._timing, self._front, self._places, moves, hot, cold, enough)

    def timing(self) -> Table | None:
        return None if (self._timing["rank"] == NONE).any() else self._timing.copy()
