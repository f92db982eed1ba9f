"""The variables of the constraint model, made from the tuple sets. Indexes here count from 0."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from shopsim.planning.kernel import Flags, Ints
from shopsim.planning.problem import Problem, Timing, blank_timing
from shopsim.planning.tuples import TupleSets

Term = Any  # an int, a variable or a linear expression


@dataclass(frozen=True)
class Tuning:
    """What the tuned path adds to the model as the paper writes it. Arrays are (n, s)."""

    hint: Timing | None = None
    earliest: Ints | None = None  # start
    latest: Ints | None = None  # end
    lower: int = 0  # of the cost
    upper: int | None = None
    pool: bool = False  # leave identical machines to the cumulative, and assign them afterwards
    loose: Flags | None = None  # all other operations keep the hint's machine and order


@dataclass(eq=False)
class Activity:
    """One P tuple. Its machine is the job's from `taken` to `left`: the paper's interval PRO.

    Without setups and blocking those are `start` and `end` themselves.
    """

    job: int
    stage: int
    previous: "Activity | None"
    loose: bool
    times: dict[int, int] = field(default_factory=dict)  # its M tuples
    chosen: dict[int, Term] = field(default_factory=dict)  # empty in a pooled stage
    start: Term = None
    end: Term = None
    taken: Term = None
    left: Term = None
    size: Term = None  # from start to end
    span: Term = None  # from taken to left
    setup: Term = 0
    interval: Any = None

    @property
    def at(self) -> tuple[int, int]:
        return self.job, self.stage


class _Model(cp_model.CpModel):
    def _add_pre_pep8_methods(self) -> None:
        """Making the deprecated method names anew for every model costs a tenth of a window's solve."""


class Variables:
    """Each variable is made with its value in the hint, so that the hint is complete."""

    def __init__(self, problem: Problem, sets: TupleSets, horizon: int, tuning: Tuning) -> None:
        self.problem = problem
        self.tuning = tuning
        self.horizon = horizon
        self.origin = int(min(problem.free.min(), problem.release.min()))
        self.cp = _Model()
        self.known = tuning.hint or blank_timing(problem)
        self.pooled = [tuning.pool and _poolable(problem, stage) for stage in range(problem.stages)]
        self._values: list[int] = []

        by_number: dict[int, Activity] = {}
        self.last: dict[int, Activity] = {}
        self.by_stage: dict[int, list[Activity]] = defaultdict(list)
        for t, job, stage in sets.P:
            loose = tuning.loose is None or bool(tuning.loose[job - 1, stage - 1])
            by_number[t] = self.last[job - 1] = Activity(job - 1, stage - 1, self.last.get(job - 1), loose)
            self.by_stage[stage - 1].append(by_number[t])
        for t, machine, time in sets.M:
            if by_number[t].loose or self.known.machine[by_number[t].at] == machine - 1:
                by_number[t].times[machine - 1] = time
        self.activities = list(by_number.values())
        blocks = {a.previous for a in self.activities if problem.places[a.stage] >= 0 and not problem.no_wait}
        for activity in self.activities:
            self._declare(activity, activity in blocks)

    def integer(self, low: int, high: int, value: Any) -> Term:
        self._values.append(int(value))
        return self.cp.new_int_var(low, high, "")

    def boolean(self, value: Any) -> Term:
        self._values.append(int(value))
        return self.cp.new_bool_var("")

    def give_hint(self) -> None:
        hint = self.cp.proto.solution_hint
        hint.vars.extend(range(len(self._values)))
        hint.values.extend(self._values)

    def pauses(self, stage: int) -> bool:
        return len(self.problem.closed) > 0 and bool(
            np.diff(self.problem.closed_of[self.problem.machines(stage)]).any()
        )

    def sets_up(self, stage: int) -> bool:
        return self.problem.setup.shape[1] > 0 and bool(self.problem.setup[stage].any())

    def _declare(self, activity: Activity, blocks: bool) -> None:
        problem, known, at, tuning = self.problem, self.known, activity.at, self.tuning
        earliest = self.origin if tuning.earliest is None else int(tuning.earliest[at])
        latest = self.horizon if tuning.latest is None else int(tuning.latest[at])
        shortest, longest = min(activity.times.values()), max(activity.times.values())
        if self.pauses(activity.stage):
            longest = self.horizon
        activity.start = self.integer(earliest, max(earliest, latest - shortest), known.start[at])
        if shortest == longest:
            activity.size, activity.end = shortest, activity.start + shortest
        else:
            activity.size = self.integer(shortest, longest, known.end[at] - known.start[at])
            activity.end = self.integer(earliest + shortest, max(earliest + shortest, latest), known.end[at])

        activity.taken, activity.left, activity.span = activity.start, activity.end, activity.size
        lag = int(problem.lag[at])
        if problem.no_wait:
            activity.taken, activity.span = activity.start - lag, activity.size + lag
        elif blocks or self.sets_up(activity.stage) or (lag and problem.places[activity.stage] >= 0):
            activity.taken = self.integer(self.origin, self.horizon, known.taken[at])
            activity.span = self.integer(shortest, self.horizon, known.left[at] - known.taken[at])
            if blocks:
                activity.left = self.integer(earliest, self.horizon, known.left[at])
                self.cp.add(activity.left >= activity.end)
            self.cp.add(activity.start >= activity.taken)
        if activity.span is not activity.size and longest > shortest and not problem.no_wait:
            self.cp.add(activity.end == activity.start + activity.size)
        activity.interval = self.cp.new_interval_var(activity.taken, activity.span, activity.left, "")
        if not self.pooled[activity.stage]:
            activity.chosen = {m: self.boolean(known.machine[at] == m) for m in activity.times}


def _poolable(problem: Problem, stage: int) -> bool:
    """The cumulative does not see operations of no length, nor which machine a job holds or had."""
    times = problem.time[problem.visits[:, stage], problem.first[stage]]
    anonymous = not problem.move_weight and (problem.holds < 0).all()
    return bool(problem.alike[stage] and anonymous and (times > 0).all())
