"""The variables of the constraint model: an activity for each row of P, and a choice for each row of M."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from shopsim.planning.arrays import NONE, Flags, Ints, Table
from shopsim.planning.plan import TimingRow, blank_timing
from shopsim.planning.problem import UNLIMITED, BegunRow, JobRow, MachineRow, Problem, StageRow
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
    lots_in_turn: bool = False  # equal lots start in the order of their rows, which a hint may not do


@dataclass(eq=False)
class Activity:
    """One P tuple. Its machine is the job's from `taken` to `left`: the paper's interval PRO.

    Without setups and blocking those are `start` and `end` themselves.
    """

    operation: int
    job: int
    stage: int
    transport: int
    family: int
    previous: "Activity | None"
    hint: TimingRow
    begun: BegunRow | None
    loose: bool  # or else it keeps the hint's machine and order
    settled: bool = False  # it has begun, and no plan changes when it ends
    hinted_leader: "Activity | None" = None  # the first of its batch in the hint, if that is another
    leaders: dict["Activity", Term] = field(default_factory=dict)  # whether it joins the batch of each
    following: "Activity | None" = None
    times: dict[int, int] = field(default_factory=dict)  # its M tuples, by machine
    chosen: dict[int, Term] = field(default_factory=dict)  # empty in a pooled stage
    occupies: dict[int, Term] = field(default_factory=dict)  # as `chosen`, but none if it joins another's batch
    start: Term = None
    end: Term = None
    taken: Term = None
    left: Term = None
    size: Term = None  # from start to end
    span: Term = None  # from taken to left
    setup: Term = 0
    hinted_setup: int = 0
    attended_from: Term = None  # if it may need a person
    rank: Term = None  # in a sequenced model
    interval: Any = None

    @property
    def may_set_up(self) -> bool:
        return not isinstance(self.setup, int) or self.setup > 0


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
            (self._declare_settled if activity.settled else self._declare)(activity)
            for machine in activity.times:
                self.by_machine[machine].append(activity)
                if not self._pooled[activity.stage]:
                    hinted = activity.hint.machine == machine
                    activity.chosen[machine] = self.boolean(hinted) if activity.loose else self._always
            activity.occupies = activity.chosen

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
        if activity.settled or not len(self.problem.closed):
            return False
        return any(end > first for first, end in (self.hours(activity, machine) for machine in activity.times))

    def stretches(self, activity: Activity) -> bool:
        """Whether a closure or a longer job in its batch may."""
        return self.pauses(activity) or (self.stages[activity.stage].batch > 1 and not activity.settled)

    def hours(self, activity: Activity, machine: int) -> tuple[int, int]:
        """The rows of `Problem.closed` that stop its processing on a machine."""
        if (stage := self.stages[activity.stage]).attended:
            return self.hours_with_crew(machine, stage.crew)
        return self.machines[machine].first_closure, self.machines[machine].end_closure

    def hours_with_crew(self, machine: int, crew: int) -> tuple[int, int]:
        first, end = self.problem.crewed_hours[machine, crew].tolist()
        return (first, end) if end > first else (0, 0)

    def has_buffer(self, activity: Activity | None) -> bool:
        """Whether a finite buffer lies between it and the operation before."""
        if activity is None or self.problem.no_wait:
            return False
        return self.stages[activity.stage].places != UNLIMITED

    @cached_property
    def _always(self) -> Term:
        """One literal for all choices that are made already."""
        return self.integer(1, 1, 1)

    def _read_tuple_sets(self) -> list[Activity]:
        problem, tuning = self.problem, self.tuning
        hints = (_certain_timing(problem) if tuning.hint is None else tuning.hint).tolist()
        loose = (~problem.committed() & (True if tuning.loose is None else tuning.loose)).tolist()
        begun = {row.operation: row for row in map(BegunRow._make, problem.begun.tolist())}
        activities: list[Activity] = []
        for t, row in enumerate(map(OperationTuple._make, problem.P.tolist())):
            previous, hint = None if row.previous == NONE else activities[row.previous], TimingRow._make(hints[t])
            activities.append(
                Activity(t, row.job, row.stage, row.transport, row.family, previous, hint, begun.get(t), loose[t])
            )
            if previous:
                previous.following = activities[t]
        for t, own in begun.items():
            stage = self.stages[activities[t].stage]
            activities[t].settled = own.blocking or stage.crew == NONE or not (stage.attended or own.setup)
        _note_hinted_batches(activities)
        for t, machine, time in problem.M.tolist():
            if activities[t].loose or activities[t].hint.machine == machine:
                activities[t].times[machine] = time
        return activities

    def _declare(self, activity: Activity) -> None:
        hint, tuning, no_wait = activity.hint, self.tuning, self.problem.no_wait
        earliest = self.origin if tuning.earliest is None else int(tuning.earliest[activity.operation])
        latest = self.horizon if tuning.latest is None else int(tuning.latest[activity.operation])
        shortest = min(activity.times.values())
        longest = self.horizon if self.stretches(activity) else max(activity.times.values())
        activity.start = self.integer(earliest, max(earliest, latest - shortest), hint.start)
        if shortest == longest:
            activity.size, activity.end = shortest, activity.start + shortest
        else:
            activity.size = self.integer(shortest, longest, hint.end - hint.start)
            activity.end = self.integer(earliest + shortest, max(earliest + shortest, latest), hint.end)

        activity.taken, activity.left, activity.span = activity.start, activity.end, activity.size
        blocks, may_be_called = self.has_buffer(activity.following), activity.transport and self.has_buffer(activity)
        stage = self.stages[activity.stage]
        may_wait_on_machine = stage.batch > 1 or activity.begun or (stage.crew != NONE and self.has_buffer(activity))
        if no_wait:
            activity.taken, activity.span = activity.start - activity.transport, activity.size + activity.transport
        elif blocks or may_be_called or may_wait_on_machine or stage.sets_up:
            activity.taken = self.integer(self.origin, self.horizon, hint.taken)
            activity.span = self.integer(shortest, self.horizon, hint.left - hint.taken)
            if blocks:
                activity.left = self.integer(earliest, self.horizon, hint.left)
                self.cp.add(activity.left >= activity.end)
            self.cp.add(activity.start >= activity.taken)
            if longest > shortest:
                self.cp.add(activity.end == activity.start + activity.size)
        activity.interval = self.cp.new_interval_var(activity.taken, activity.span, activity.left, "")
        if begun := activity.begun:  # and it may have to wait for a person
            activity.setup = activity.hinted_setup = 0 if activity.hinted_leader else begun.setup
            self.cp.add(activity.taken == hint.taken)
            self.cp.add(activity.start >= max(begun.arrival, self.machines[hint.machine].free) + begun.setup)

    def _declare_settled(self, activity: Activity) -> None:
        """A plan only changes how long it blocks its machine afterwards."""
        hint = activity.hint
        activity.taken, activity.start, activity.end = hint.taken, hint.start, hint.end
        activity.size = hint.end - hint.start
        activity.left = self.integer(
            hint.end, self.horizon if self.has_buffer(activity.following) else hint.end, hint.left
        )
        activity.span = activity.left - activity.taken
        activity.interval = self.cp.new_interval_var(activity.taken, activity.span, activity.left, "")


def _note_hinted_batches(activities: list[Activity]) -> None:
    """A batch is loose as a whole if any of its operations is."""
    if not any(activity.hint.joins for activity in activities):
        return
    for before, activity in pairwise(sorted(activities, key=lambda own: (own.hint.machine, own.hint.rank))):
        if activity.hint.joins:
            leader = activity.hinted_leader = before.hinted_leader or before
            leader.loose |= activity.loose
    for activity in activities:
        activity.loose = (activity.hinted_leader or activity).loose


def _certain_timing(problem: Problem) -> Table:
    """Of the operations that have begun."""
    return time_frozen_work(problem) if len(problem.begun) else blank_timing(problem)


def _poolable(problem: Problem, stage: int) -> bool:
    """The cumulative does not see operations of no length, nor which machine a job holds or had."""
    times = problem.shortest()[problem.P["stage"] == stage]
    anonymous = not (problem.weights.move or len(problem.begun) or len(problem.frozen))
    return bool(problem.stages["identical"][stage] and anonymous and np.all(times > 0))
