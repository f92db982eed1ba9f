"""The choices that one decision has to make, in the order of time: which machine is free next, and for what.

They are read off the twin's run on nominal times, with the choices so far as its first steps. Times are ticks.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from shopsim.control.commitments import Key, Load
from shopsim.control.rolling.outlook import Candidate, Outlook
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView
from shopsim.planning.arrays import NEVER, NONE
from shopsim.planning.twin.priority import RuleWeights
from shopsim.planning.twin.rollout import DISPATCH, HOLD, JOIN, PROMISE, Step


class Next(NamedTuple):
    """A job's first operation that is not committed."""

    job: JobView
    step: int  # its index in the route
    row: int  # of P
    ready: int
    rank: int  # in the order in which the rule would take operations up

    @property
    def stage(self) -> str:
        return self.job.job.operations[self.step].stage

    @property
    def family(self) -> str:
        return self.job.job.family(self.step)


class Opening(NamedTuple):
    """A machine that is free at some time, while there is work for it."""

    machine: MachineView
    time: int
    by_rule: tuple[Next, ...]  # what the rule would begin: an operation, a batch or nothing
    eligible: list[Next]  # whether ready by then or not, in the rule's order
    is_interchangeable: bool  # no job cares which machine of the stage it gets


class _Row(NamedTuple):
    machine: int
    rank: int
    taken: int
    end: int
    left: int
    joins: bool


class Openings:
    def __init__(self, view: ShopView, outlook: Outlook, weights: RuleWeights, promised: Iterable[Key] | None) -> None:
        """Unless `promised` is None, operations are bound to an order and not to machines, and these stand first."""
        self.steps: list[Step] = []
        self._view = view
        self._outlook = outlook
        self._weights = weights
        self._promises = promised is not None
        self._machines = list(view.machines.values())
        problem = outlook.problem
        self._committed: list[bool] = problem.committed()[: len(outlook.keys)].tolist()
        self._spans: list[tuple[int, int]] = problem.jobs[["first", "end"]][: len(outlook.parts)].tolist()
        self._transport: list[int] = problem.P["transport"][: len(outlook.keys)].tolist()
        self._undecided = {own for own in self._machines if own.idle}
        self._given: set[JobView] = set()
        self._held_until = {own: NEVER for own in self._machines if own.down_since is not None}
        for row in map(outlook.keys.index, promised or ()):
            self.steps.append(Step(PROMISE, int(problem.P["first_option"][row])))
            self._committed[row] = True

    def first(self, until: int) -> Opening | None:
        """The earliest; of those at one time, the one in which the rule would begin something first.

        If `until` is now, there may be a later one although it gives None.
        """
        if until <= self._view.now and not any(map(self._could_begin, self._undecided)):
            return None
        timing = self._outlook.expected(Candidate(self.steps, self._weights))
        rows = list(map(_Row._make, timing[list(_Row._fields)].tolist()))
        upcoming = sorted(self._upcoming(rows), key=lambda own: own.rank)
        eligible: dict[str, list[Next]] = {}
        for own in upcoming:
            for name in own.job.job.operations[own.step].times:
                eligible.setdefault(name, []).append(own)
        free, planned = self._free_and_planned(rows)
        found = []
        for number, machine in enumerate(self._machines):
            if machine.name in eligible:
                first = rows[planned[number][0]] if number in planned else None
                if (time := self._time_of(machine, free.get(number), eligible[machine.name], first)) < NEVER:
                    begins = first is not None and first.taken <= time
                    found.append((time, first.rank if first and begins else NEVER, number))
        for time, rank, number in sorted(found):
            machine, batch = self._machines[number], planned[number] if rank < NEVER else []
            by_rule = tuple(own for own in eligible[machine.name] if own.row in batch)
            if by_rule or not batch or time == self._view.now:  # else the rule's choice cannot be frozen yet
                return Opening(machine, time, by_rule, eligible[machine.name], self._is_interchangeable(machine))
        return None

    def steps_for(self, opening: Opening, batch: Sequence[Next]) -> list[Step]:
        """Those that have the machine begin a batch next, or wait if that is empty."""
        if not batch:
            return [Step(HOLD, self._machines.index(own), opening.time) for own in self._waiting_with(opening)]
        options = [self._outlook.option(own.row, opening.machine.name) for own in batch]
        if self._promises:
            return [Step(PROMISE, option) for option in options]
        return [Step(JOIN if place else DISPATCH, option) for place, option in enumerate(options)]

    def settle(self, opening: Opening, batch: Sequence[Next]) -> Load:
        self.steps += self.steps_for(opening, batch)
        for own in batch:
            self._committed[own.row] = True
            self._given.add(own.job)
        self._undecided.discard(opening.machine)
        if not batch:
            self._held_until |= dict.fromkeys(self._waiting_with(opening), opening.time)
        return Load(opening.machine, tuple((own.job, own.step) for own in batch))

    def _could_begin(self, machine: MachineView) -> bool:
        return machine not in self._held_until and not self._given.issuperset(self._view.waiting_for(machine))

    def _waiting_with(self, opening: Opening) -> list[MachineView]:
        """For a machine to wait means nothing while one that is just like it takes the job."""
        if not opening.is_interchangeable:
            return [opening.machine]
        alike = self._view.stages[opening.machine.stage.name]
        return [own for own in alike if self._held_until.get(own, NONE) < opening.time]

    def _is_interchangeable(self, machine: MachineView) -> bool:
        return bool(self._outlook.problem.stages["interchangeable"][list(self._view.stages).index(machine.stage.name)])

    def _upcoming(self, rows: Sequence[_Row]) -> Iterator[Next]:
        """Those that may be frozen now; `may_be_frozen` says why the others may not."""
        view, now = self._view, self._view.now
        for part, (first, end) in zip(self._outlook.parts, self._spans, strict=True):
            job, row = part.job, first
            while row < end and self._committed[row]:
                row += 1
            if row == end or job.parts or rows[row].end == NONE:
                continue
            step = self._outlook.keys[row][1]
            if step == job.step and view.is_waiting(job):
                yield Next(job, step, row, now, rows[row].rank)
            elif step == job.step or not view.parked:
                ready = rows[row - 1].end + self._transport[row] if row > first else job.ready_at
                yield Next(job, step, row, max(now + 1, min(ready, rows[row].taken)), rows[row].rank)

    def _free_and_planned(self, rows: Sequence[_Row]) -> tuple[dict[int, int], dict[int, list[int]]]:
        """By machine: when its committed work is gone, and the rows that the rule would begin next."""
        free: dict[int, int] = {}
        planned: dict[int, list[int]] = {}
        closed: set[int] = set()
        present = [row for first, end in self._spans for row in range(first, end) if rows[row].end != NONE]
        for row in sorted(present, key=lambda row: rows[row].rank):
            machine = rows[row].machine
            if machine in planned and not rows[row].joins:
                closed.add(machine)
            if machine in closed:
                continue
            if self._committed[row]:
                free[machine] = max(free.get(machine, 0), self._view.now + 1, rows[row].left)
            else:
                planned.setdefault(machine, []).append(row)
        return free, planned

    def _time_of(self, machine: MachineView, free: int | None, eligible: Sequence[Next], first: _Row | None) -> int:
        """When a machine is free and has something to choose from. After it has been held, something new."""
        held_until = self._held_until.get(machine, NONE)
        since = machine.finish(free or self._view.now, 0)
        times = [max(since, own.ready) for own in eligible] + ([first.taken] if first and held_until != NONE else [])
        time = min((own for own in times if own > held_until), default=NEVER)
        return machine.finish(time, 0) if time < NEVER else NEVER
