"""Any rule under a commitment: its own schedule, projected on nominal times, is frozen some time ahead."""

from collections.abc import Collection, Iterator, Sequence

from shopsim.control.commitments import Key, Load, Promise, frozen_work
from shopsim.control.freeze import (
    FreezeMachines,
    FreezeOrder,
    Freezer,
    may_be_frozen,
    recall_commands,
    take_back_queues,
    ticks_ahead,
)
from shopsim.control.projected_view import Course
from shopsim.control.reservation import reserve_by_rule
from shopsim.control.rules.rule import Rule
from shopsim.domain.commands import Command, Dispatch, Wake
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView
from shopsim.planning.arrays import NEVER
from shopsim.planning.build import ProblemBuilder

_PROMISED = -1e300  # times its place from the end of the frozen order: the priority of an operation in that


class _PromisedFirst(Rule):
    """A rule that ranks anew at each decision, as it is asked about views that come and go."""

    def __init__(self, rule: Rule) -> None:
        super().__init__(rule.wait)
        self.min_batch, self.max_wait = rule.min_batch, rule.max_wait
        self.places: dict[Key, int] = {}
        self._rule = rule

    def prepare(self, jobs: Sequence[JobView], view: ShopView) -> None:
        self._rule.prepare(jobs, view)

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        place = self.places.get((job.job.id, job.step))
        return _PROMISED * place if place else self._rule._checked_priority(job, machine, view)

    def starts(self, view: ShopView) -> tuple[list[Dispatch], int]:
        """And when jobs that wait for a fuller batch would go without; NEVER if none do."""
        self._filling.clear()
        return self.serve(view, view.centres), min(self._filling.values(), default=NEVER)


class FrozenRule:
    """It commits as `rolling` does with the same `freeze`, which is in the scenario's unit."""

    def __init__(self, rule: Rule, freeze: float) -> None:
        self._rule = rule
        self._ranking = _PromisedFirst(rule)
        self._freeze = freeze
        self._freezer: Freezer = FreezeMachines()
        self._builder: ProblemBuilder | None = None

    def decide(self, view: ShopView) -> Sequence[Command]:
        view = self._rule._shortlist.narrow(view, kept=(name for name, _ in self._freezer.promised))
        freeze = ticks_ahead(view, self._freeze)
        if view.shop.no_wait:
            return reserve_by_rule(self._rule, view, freeze)
        if view.may_deadlock and isinstance(self._freezer, FreezeMachines):
            self._freezer = FreezeOrder()  # queues could deadlock from now on
            if recalls := take_back_queues(view):
                return recalls
        recalled = self._freezer.thaw(view)
        promised = self._freezer.promised
        self._ranking.places = {key: len(promised) - place for place, key in enumerate(promised)}
        starts, batches_due = self._ranking.starts(view) if view.may_deadlock else ([], NEVER)
        loads, next_choice = self._project(view, view.now + freeze, recalled)
        wake_at = min(batches_due, next_choice - freeze if next_choice < NEVER else NEVER)
        timer = [Wake(max(view.now + 1, wake_at))] if wake_at < NEVER else []
        return [*recall_commands(view, recalled), *starts, *self._freezer.freeze(loads), *timer]

    def _project(self, view: ShopView, until: int, recalled: Collection[Key]) -> tuple[list[Load], int]:
        """What the rule would begin by `until` and may be frozen, and when it would next have a choice."""
        self._builder = self._builder or ProblemBuilder(view.shop, view.timetables)
        queue = frozen_work(view, recalled)
        frozen, halted = set(queue.keys), set[MachineView]()
        assumed, loads = list[Promise](), list[Load]()
        course = Course(view, self._builder, queue)
        time = course.next_choice(view.now - 1)
        while time <= until:
            later = course.view_at(time)
            starts, batches_due = self._ranking.starts(later)
            for load in _as_loads(view, later, course, starts):
                assumed += load.promises(not_before=time)
                if load.machine in halted or not all(may_be_frozen(view, *own, frozen) for own in load.operations):
                    halted.add(load.machine)
                else:
                    frozen.update(load.keys)
                    loads.append(load)
            if starts:
                course = Course(view, self._builder, frozen_work(view, recalled, assumed))
            takes_no_time = any(stay.taken == stay.end == time for stay in course.stays) and bool(starts)
            time = time if takes_no_time else min(course.next_choice(time), batches_due)
        return loads, time


def _as_loads(view: ShopView, later: ShopView, course: Course, starts: Sequence[Dispatch]) -> Iterator[Load]:
    """The starts of a later view. One for which the rule has kept both machine and jobs waiting keeps its time."""
    for name in dict.fromkeys(start.machine for start in starts):
        jobs = [view.jobs[start.job] for start in starts if start.machine == name]
        possible = view.machines[name].finish(max(min(course.free_at(name), later.now), *map(course.ready_at, jobs)), 0)
        operations = tuple((job, later.jobs[job.job.id].step) for job in jobs)
        yield Load(view.machines[name], operations, later.now if later.now > possible else 0)
