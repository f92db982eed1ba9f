"""No-wait flow: routes that go into the gaps between reserved ones. Times are ticks."""

from collections.abc import Sequence
from typing import NamedTuple

from shopsim.control.commitments import Key, Queue, frozen_work
from shopsim.control.projected_view import Course
from shopsim.domain.commands import Command, Dispatch, Recall
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView
from shopsim.planning.arrays import NEVER
from shopsim.planning.build import ProblemBuilder

_MOST_POSTPONEMENTS = 30


class Gap(NamedTuple):
    machine: MachineView
    since: int
    until: int
    family: str | None  # that the machine is set up for at its beginning
    before: Key | None  # the reserved operation at its end
    next_family: str | None  # of that


class Visit(NamedTuple):
    """An operation in a gap."""

    gap: Gap
    taken: int
    start: int
    end: int
    setup: int


class Gaps:
    """Between the operations of `queue`, and behind them."""

    def __init__(self, view: ShopView, builder: ProblemBuilder, queue: Queue) -> None:
        self._view = view
        self._builder = builder
        self._queue = queue
        self._course = Course(view, builder, queue)
        self._gaps = {name: self._gaps_of(machine) for name, machine in view.machines.items()}

    def route(self, job: JobView, before: int) -> list[Visit]:
        """The earliest on which a job waits nowhere. It is empty unless it starts before that time."""
        enters = max(self._view.now, job.ready_at)
        for _ in range(_MOST_POSTPONEMENTS):
            visits, ready = list[Visit](), enters
            for index in range(job.step, len(job.job.operations)):
                visit = self._first_visit(job, index, ready, visits)
                if visit is None or (visit.start if not visits else visits[0].start + visit.taken - ready) >= before:
                    return []
                if visits and visit.taken > ready:
                    enters = visits[0].start + visit.taken - ready
                    break
                visits.append(visit)
                ready = visit.end
            else:
                return visits
        return []

    def with_route(self, job: JobView, visits: Sequence[Visit]) -> Queue | None:
        """The queue with a route in it. None if by the twin that would hold up anybody, or deadlock."""
        keys, queue = list(self._queue.keys), self._queue
        own = {(job.job.id, index): visit for index, visit in enumerate(visits, job.step)}
        for key, visit in own.items():
            keys.insert(keys.index(visit.gap.before) if visit.gap.before else len(keys), key)
        machines = {**queue.machines, **{key: visit.gap.machine.name for key, visit in own.items()}}
        not_before = {**queue.not_before, (job.job.id, job.step): visits[0].start}
        longer = Queue(keys, machines, not_before, {**queue.batches, **dict.fromkeys(own, 0)})
        expected = _ends(self._course) | {key: visit.end for key, visit in own.items()}
        found = _ends(Course(self._view, self._builder, longer))
        return longer if found == expected and NEVER not in found.values() else None

    def _gaps_of(self, machine: MachineView) -> list[Gap]:
        """None begins while the machine is down, and none before an operation that it is already set up for ahead."""
        now, gaps = self._view.now, list[Gap]()
        since, family = machine.expected_free(now) if not machine.job else now, machine.next_family
        sets_up_ahead = machine.activity == "setup" and not machine.job
        for stay in (own for own in self._course.stays if own.machine == machine.name):
            if (key := (stay.job.job.id, stay.step)) in self._queue.machines:
                if stay.taken > since and not sets_up_ahead:
                    gaps.append(Gap(machine, since, stay.taken, family, key, stay.job.job.family(stay.step)))
                family, sets_up_ahead = stay.job.job.family(stay.step), False
            since = max(since, stay.left)
        return [*gaps, Gap(machine, since, NEVER, family, None, None)] if since < NEVER else gaps

    def _first_visit(self, job: JobView, index: int, ready: int, earlier: Sequence[Visit]) -> Visit | None:
        """Of the machines that could take it up soonest, on the one that finishes first and leaves the least idle."""
        operation, family, visits = job.job.operations[index], job.job.family(index), []
        stage = self._view.shop.stage[operation.stage]
        transport = stage.transport.get(job.job.operations[index - 1].stage, 0) if earlier else 0
        for name, time in operation.times.items():
            for gap in self._gaps[name]:
                finish, setup = gap.machine.finish, stage.setup_time(gap.family, family)
                taken = finish(max(ready, finish(gap.since, setup)), 0)
                start = finish(taken + transport, 0)
                end = finish(start, time)
                if finish(end, stage.setup_time(family, gap.next_family) if gap.next_family else 0) <= gap.until:
                    visits.append(Visit(gap, taken, start, end, setup))
                    break
        return min(visits, key=lambda own: (own.taken, own.end, -own.gap.since), default=None)


def _ends(course: Course) -> dict[Key, int]:
    return {(stay.job.job.id, stay.step): stay.end for stay in course.stays}


def commands_for(view: ShopView, queue: Queue) -> list[Command]:
    """Turn the machines' queues into this one, which has more in it. What is behind a new operation is queued anew."""
    present = frozen_work(view)
    changed: set[str] = set()
    again, sent = list[Key](), list[Key]()
    for key in queue.keys:
        if key not in present.machines:
            changed.add(queue.machines[key])
        if queue.machines[key] in changed:
            sent.append(key)
            again += [key] if key in present.machines else []

    def stage(key: Key) -> str:
        return view.jobs[key[0]].job.operations[key[1]].stage

    recalls = [Recall(key[0], stage(key), key[1] + 1) for key in again]
    dispatches = [
        Dispatch(key[0], stage(key), queue.machines[key], queue.not_before.get(key, 0), key[1] + 1) for key in sent
    ]
    return [*recalls, *dispatches]
