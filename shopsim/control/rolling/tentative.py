"""The latest plan, in the view's terms. Operations are taken out of it as they are dispatched or frozen."""

from collections import defaultdict, deque
from collections.abc import Container, Hashable, Iterable, Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from shopsim.control.commitments import Key, Load
from shopsim.control.reservation import commit_times
from shopsim.control.rolling.window import Window
from shopsim.domain import events as ev
from shopsim.domain.commands import Dispatch
from shopsim.journal.effort import PlannedOperation
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView
from shopsim.planning.arrays import Ints, Table
from shopsim.planning.search.sketch import job_ranks


class Slot(NamedTuple):
    """A planned operation. Times are ticks."""

    job: JobView
    step: int  # its index in the route
    machine: MachineView
    taken: int
    start: int
    end: int
    commit: int  # when it must be frozen to stay on time
    batch: Hashable  # what the slots of one batch share, and no others
    crew: str  # if it needs a person

    @property
    def key(self) -> Key:
        return self.job.job.id, self.step

    @property
    def stage(self) -> str:
        return self.job.job.operations[self.step].stage

    def as_record(self) -> PlannedOperation:
        return PlannedOperation(self.job.job.id, self.stage, self.machine.name, self.start, self.end)


def as_load(batch: Sequence[Slot], not_before: int = 0) -> Load:
    return Load(batch[0].machine, tuple((slot.job, slot.step) for slot in batch), not_before)


class TentativePlan:
    def __init__(self, view: ShopView, window: Window, timing: Table) -> None:
        self.complete, self.size = window.complete, window.size
        self.repairs = [own.expected_up(view.now) for own in view.machines.values() if own.down_since is not None]
        ranks = job_ranks(window.problem, timing) if window.problem.blocking else None
        # Where jobs can block, one order of them that agrees with the machines'.
        self.job_order = [] if ranks is None else [window.parts[job].job for job in ranks.argsort()]
        # In the order in which they are taken up; in a no-wait shop, route after route.
        self.slots = {slot.key: slot for slot in _slots(view, window, timing, ranks)}
        self.starts = {key: slot.taken for key, slot in self.slots.items()}
        self.open = dict(self.slots)  # those that have not been taken out
        self.taken_out: set[Key] = set()  # in the present decision
        self.as_planned: set[Key] = set()  # those of them that were next on their machine, or on one just like it
        self._sequences: dict[MachineView, dict[Key, Slot]] = {machine: {} for machine in view.machines.values()}
        for key, slot in self.slots.items():
            self._sequences[slot.machine][key] = slot
        self._for_crew: dict[str, list[Slot]] = defaultdict(list)
        for slot in self.slots.values() if view.crews else ():
            self._for_crew[slot.crew].append(slot)
        self._ends: dict[str, deque[int]] = defaultdict(deque)  # by job, of the operations that it has yet to finish
        ends = window.committed.ends | {key: slot.end for key, slot in self.slots.items()}
        for (name, step), end in sorted(ends.items()):
            if step >= view.jobs[name].step - view.jobs[name].working:
                self._ends[name].append(end)
        self.lateness: list[int] = []  # of the operations that the latest events finished

    def follow(self, view: ShopView) -> None:
        """Take in the latest events."""
        self.lateness, self.taken_out, self.as_planned = [], set(), set()
        for event in view.events:
            if event.kind == ev.FINISHED and (ends := self._ends.get(event.job)):
                self.lateness.append(event.time - ends.popleft())
            elif event.kind in ev.LOSSES or event.kind == ev.JOB_REWORKED:
                self._ends.pop(event.job, None)
                for key in [key for key in self.open if key[0] == event.job]:
                    del self._sequences[self.open.pop(key).machine][key]

    def next_on(self, machine: MachineView) -> Slot | None:
        return next(iter(self._sequences[machine].values()), None)

    def next_batch_on(self, machine: MachineView) -> list[Slot]:
        """The same with the rest of its batch."""
        if (first := self.next_on(machine)) is None:
            return []
        return list(takewhile(lambda slot: slot.batch is first.batch, self._sequences[machine].values()))

    def next_for(self, crew: str, begun: Container[JobView]) -> Slot | None:
        """The next that needs a person of a crew, once some jobs have begun their next operation."""
        still_open = (slot for slot in self._for_crew[crew] if slot.key in self.open)
        return next((slot for slot in still_open if slot.job not in begun or slot.step > slot.job.step), None)

    def next_commit(self, after: int) -> int | None:
        return min((slot.commit for slot in self.open.values() if slot.commit > after), default=None)

    def overdue(self, now: int) -> int:
        """By how many ticks the plan has fallen behind, judging by the work that is next in line."""
        return max((now - slot.commit for slot in map(self.next_on, self._sequences) if slot), default=0)

    def take_out(self, load: Load) -> None:
        """Its machine need not be the planned one."""
        for key in load.keys:
            slot = self.open.get(key)
            if slot and slot in self.next_batch_on(slot.machine) and _are_alike(slot, load.machine):
                self.as_planned.add(key)
        for key in load.keys:
            if slot := self.open.pop(key, None):
                del self._sequences[slot.machine][key]
            self.taken_out.add(key)

    def take_out_starts(self, view: ShopView, starts: Iterable[Dispatch]) -> None:
        for start in starts:
            job = view.jobs[start.job]
            self.take_out(Load(view.machines[start.machine], ((job, job.step),)))


def _are_alike(slot: Slot, machine: MachineView) -> bool:
    """Whether it makes no difference that an operation goes to this machine."""
    times = slot.job.job.operations[slot.step].times
    is_plain = machine.is_plain and slot.machine.is_plain
    return machine is slot.machine or (is_plain and times[machine.name] == times[slot.machine.name])


def _slots(view: ShopView, window: Window, timing: Table, ranks: Ints | None) -> Iterator[Slot]:
    problem, machines = window.problem, list(view.machines.values())
    operations = [(part.job, step) for part in window.parts for _, step in part.operations()]
    rank, commit = timing["rank"], timing["taken"]
    if problem.no_wait and ranks is not None:
        rank, commit = ranks[problem.P["job"]], commit_times(problem, timing)[problem.P["job"]]
    rows, commits, committed = (
        timing[["machine", "taken", "start", "end", "joins"]].tolist(),
        commit.tolist(),
        problem.committed(),
    )
    sets_up, batch, crew = (timing["setup_end"] > timing["setup_start"]).tolist(), object(), ""
    for row in rank.argsort(kind="stable").tolist():
        if not committed[row]:
            (job, step), (machine, taken, start, end, joins) = operations[row], rows[row]
            if not joins:  # the twin takes up the jobs of a batch one right after the other
                stage = view.shop.stage[job.job.operations[step].stage]
                batch, crew = object(), stage.crew if stage.attended or sets_up[row] else ""
            yield Slot(job, step, machines[machine], taken, start, end, commits[row], batch, crew)
