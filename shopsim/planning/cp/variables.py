"""The variables of the constraint model: an activity for each row of P, and a choice for each row of M."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from shopsim.planning.arrays import NONE, Flags, Ints, Table
from shopsim.planning.plan import TimingRow, blank_timing
from shopsim.planning.problem import UNLIMITED, JobRow, MachineRow, Problem, StageRow
from shopsim.planning.tuples import OperationTuple
from shopsim.planning.twin.sequences import time_frozen_work

Term = Any  # an int, a variable or a linear expression


@dataclass(frozen=True)
class Tuning:
    """What the tuned path adds to the model as the paper writes it. Arrays are by operation."""

    hint: Table | None = None  # a timing; a problem with frozen work needs one
    earliest: Ints | None = None  # start
    latest: Ints | None = None  # end
    lower: int = 0  # of the cost
    upper: int | None = None
    pool: bool = False  # leave identical machines to the cumulative, and assign them afterwards
    loose: Flags | None = None  # all other operations keep the hint's machine and order
    sequenced: bool = False  # add what `sequencing.py` describes


@dataclass(eq=False)
class Activity:
    """One P tuple. Its machine is the job's from `taken` to `left`: the paper's interval PRO.

    Without setups and blocking those are `start` and `end` themselves.
    """

    operation: int
    job: int
    stage: int
    transport: int
    previous: "Activity | None"
    hint: TimingRow
    begun: bool
    loose: bool
    following: "Activity | None" = None
    times: dict[int, int] = field(default_factory=dict)  # its M tuples, by machine
    chosen: dict[int, Term] = field(default_factory=dict)  # empty in a pooled stage
    start: Term = None
    end: Term = None
    taken: Term = None
    left: Term = None
    size: Term = None  # from start to end
    span: Term = None  # from taken to left
    setup: Term = 0
    rank: Term = None  # in a sequenced model
    interval: Any = None


class _Model(cp_model.CpModel):
    def _add_pre_pep8_methods(self) -> None:
        """Making the deprecated method names anew for every model costs a tenth of a window's solve."""


class Variables:
    """Each variable is made with its value in the hint, so that the hint is complete."""

    def __init__(self, problem: Problem, horizon: int, tuning: Tuning) -> None:
        self.problem = problem
        self.tuning = tuning
        self.horizon = horizon
        self.cp = _Model()
        self.jobs = list(map(JobRow._make, problem.jobs.tolist()))
        self.stages = list(map(StageRow._make, problem.stages.tolist()))
        self.machines = list(map(MachineRow._make, problem.machines.tolist()))
        self.origin = min(min(own.free for own in self.machines), min(own.release for own in self.jobs))
        self._pooled = [tuning.pool and _poolable(problem, stage) for stage in range(len(self.stages))]
        self._values: list[int] = []

        self.activities = self._read_tuple_sets()
        self.last = [self.activities[job.end - 1] for job in self.jobs]
        self.by_stage: dict[int, list[Activity]] = defaultdict(list)
        self.by_machine: dict[int, list[Activity]] = defaultdict(list)  # that may run on it
        for activity in self.activities:
            self.by_stage[activity.stage].append(activity)
            (self._declare_begun if activity.begun else self._declare)(activity)
            for machine in activity.times:
                self.by_machine[machine].append(activity)
                if not self._pooled[activity.stage]:
                    activity.chosen[machine] = self.boolean(activity.hint.machine == machine)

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

    def pauses(self, activity: Activity) -> bool:
        """Whether a closure may make it longer."""
        if activity.begun or not len(self.problem.closed):
            return False
        return any(self.machines[own].end_closure > self.machines[own].first_closure for own in activity.times)

    def has_buffer(self, activity: Activity | None) -> bool:
        """Whether a finite buffer lies between it and the operation before."""
        if activity is None or self.problem.no_wait:
            return False
        return self.stages[activity.stage].places != UNLIMITED

    def _read_tuple_sets(self) -> list[Activity]:
        problem, tuning = self.problem, self.tuning
        hints = (_certain_timing(problem) if tuning.hint is None else tuning.hint).tolist()
        loose = (~problem.committed() & (True if tuning.loose is None else tuning.loose)).tolist()
        begun = set(problem.begun["operation"].tolist())
        activities: list[Activity] = []
        for t, row in enumerate(map(OperationTuple._make, problem.P.tolist())):
            previous, hint = None if row.previous == NONE else activities[row.previous], TimingRow._make(hints[t])
            activities.append(Activity(t, row.job, row.stage, row.transport, previous, hint, t in begun, loose[t]))
            if previous:
                previous.following = activities[t]
        for t, machine, time in problem.M.tolist():
            if activities[t].loose or activities[t].hint.machine == machine:
                activities[t].times[machine] = time
        return activities

    def _declare(self, activity: Activity) -> None:
        hint, tuning, no_wait = activity.hint, self.tuning, self.problem.no_wait
        earliest = self.origin if tuning.earliest is None else int(tuning.earliest[activity.operation])
        latest = self.horizon if tuning.latest is None else int(tuning.latest[activity.operation])
        shortest = min(activity.times.values())
        longest = self.horizon if self.pauses(activity) else max(activity.times.values())
        activity.start = self.integer(earliest, max(earliest, latest - shortest), hint.start)
        if shortest == longest:
            activity.size, activity.end = shortest, activity.start + shortest
        else:
            activity.size = self.integer(shortest, longest, hint.end - hint.start)
            activity.end = self.integer(earliest + shortest, max(earliest + shortest, latest), hint.end)

        activity.taken, activity.left, activity.span = activity.start, activity.end, activity.size
        blocks, may_be_called = self.has_buffer(activity.following), activity.transport and self.has_buffer(activity)
        if no_wait:
            activity.taken, activity.span = activity.start - activity.transport, activity.size + activity.transport
        elif blocks or may_be_called or self.stages[activity.stage].sets_up:
            activity.taken = self.integer(self.origin, self.horizon, hint.taken)
            activity.span = self.integer(shortest, self.horizon, hint.left - hint.taken)
            if blocks:
                activity.left = self.integer(earliest, self.horizon, hint.left)
                self.cp.add(activity.left >= activity.end)
            self.cp.add(activity.start >= activity.taken)
            if longest > shortest:
                self.cp.add(activity.end == activity.start + activity.size)
        activity.interval = self.cp.new_interval_var(activity.taken, activity.span, activity.left, "")

    def _declare_begun(self, activity: Activity) -> None:
        """No plan changes when it ends, only how long it blocks its machine afterwards."""
        hint = activity.hint
        activity.taken, activity.start, activity.end = hint.taken, hint.start, hint.end
        activity.size = hint.end - hint.start
        activity.left = self.integer(
            hint.end, self.horizon if self.has_buffer(activity.following) else hint.end, hint.left
        )
        activity.span = activity.left - activity.taken
        activity.interval = self.cp.new_interval_var(activity.taken, activity.span, activity.left, "")


def _certain_timing(problem: Problem) -> Table:
    """Of the operations that have begun."""
    return time_frozen_work(problem) if len(problem.begun) else blank_timing(problem)


def _poolable(problem: Problem, stage: int) -> bool:
    """The cumulative does not see operations of no length, nor which machine a job holds or had."""
    times = problem.shortest()[problem.P["stage"] == stage]
    anonymous = not (problem.weights.move or len(problem.begun) or len(problem.frozen))
    return bool(problem.stages["identical"][stage] and anonymous and np.all(times > 0))
