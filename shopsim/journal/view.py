"""The shop as a controller knows it: a fold over the events, and nothing else. Times are ticks."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import Any

from shopsim.domain import events as ev
from shopsim.domain.crossing import Crossing
from shopsim.domain.events import Booking, Event
from shopsim.domain.job import Job, Operation, Rework
from shopsim.domain.shop import Shop
from shopsim.domain.working_time import WorkingClock
from shopsim.journal.split_order import SplitOrder
from shopsim.journal.states import CrewView, JobView, MachineView, Queued, WorkCentre
from shopsim.journal.urgency import Urgency

_new = tuple.__new__  # half the cost of calling a NamedTuple


class ShopView:
    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.now = 0
        self.finished = False
        self.timetables = shop.timetables()
        self.working_clock = WorkingClock(shop)
        self.jobs: dict[str, JobView] = {}
        self.is_complete = True  # `jobs` has all that are open; a shortlist has not
        self.open_operations = 0  # of all open jobs, that no machine has taken up
        self.machines = {
            name: MachineView(spec, shop.stages_of[name], self.timetables.get(name), shop.scale)
            for name, spec in shop.machine.items()
        }
        self.stages = {s.name: [self.machines[m.name] for m in s.machines] for s in shop.stages}
        self.crews = {crew.name: CrewView(crew, self.machines.values()) for crew in shop.crews}
        self.centres = [WorkCentre() for _ in set(shop.centre_of.values())]
        self.centre_of = {stage: self.centres[number] for stage, number in shop.centre_of.items()}
        for machine in self.machines.values():
            self.centre_of[machine.stage.name].machines.append(machine)
        # Per stage, the jobs that could begin there and are not dispatched.
        self.waiting: dict[str, dict[str, JobView]] = {name: {} for name in shop.stage}
        # Per stage with a finite buffer, the jobs that have one of its places.
        self.parked: dict[str, set[JobView]] = {name: set() for name in shop.stage if shop.places(name) is not None}
        self.blocked: dict[JobView, None] = {}  # jobs that block a machine, the longest blocked first
        self.events: Sequence[Event] = ()  # those of the last update
        self.joined: list[JobView] = []  # jobs that began to wait in it
        self.changed: dict[WorkCentre, None] = {}  # where it changed who waits or which machines are free
        self.changed_orders: list[SplitOrder] = []  # whose work left it changed
        self._split_orders: dict[str, SplitOrder] = {}
        self._urgency = Urgency(self.jobs)
        self.assemblies_of = self._urgency.assemblies_of
        self._announced = 0
        self._serials = count(1)  # of batches, and of requests for a person
        self._crossing = Crossing(shop)
        # Whether the routes seen so far could lead into a circle of blocked jobs. Reserved no-wait routes cannot.
        self.may_deadlock = self._crossing.found and not shop.no_wait
        self._has_transport = any(stage.transport for stage in shop.stages)
        self._folds: dict[str, Callable[[str, str, str, Any], None]] = {
            ev.RUN_FINISHED: self._run_finished,
            ev.JOB_ANNOUNCED: self._announced_job,
            ev.JOB_RELEASED: self._released,
            ev.JOB_DELIVERED: self._arrived,
            ev.JOB_AMENDED: self._amended,
            ev.JOB_CALLED: self._called,
            ev.JOB_COMPLETED: self._completed,
            ev.JOB_CANCELLED: self._cancelled,
            ev.JOB_SCRAPPED: self._cancelled,
            ev.JOB_REWORKED: self._reworked,
            ev.DISPATCHED: self._dispatched,
            ev.RECALLED: self._recalled,
            ev.SETUP_STARTED: self._setup_started,
            ev.SETUP_FINISHED: self._setup_finished,
            ev.STARTED: self._started,
            ev.FINISHED: self._finished,
            ev.BLOCKED: self._blocked,
            ev.UNBLOCKED: self._unblocked,
            ev.DOWN: self._down,
            ev.UP: self._up,
            ev.CLOSED: self._closed,
            ev.OPENED: self._opened,
            ev.WAITING_FOR_CREW: self._waiting_for_crew,
            ev.CREW_ASSIGNED: self._crew_assigned,
            ev.CREW_RELEASED: self._crew_released,
            ev.CREW_CLOSED: self._crew_closed,
            ev.CREW_OPENED: self._crew_opened,
        }

    def update(self, events: Sequence[Event]) -> None:
        self.events, self.joined, self.changed, folds = events, [], {}, self._folds
        self.changed_orders = []
        for _, self.now, kind, job, stage, machine, detail in events:
            if fold := folds.get(kind):
                fold(job, stage, machine, detail)

    @property
    def departed(self) -> int:
        """How many jobs have been completed, cancelled or scrapped."""
        return self._announced - len(self.jobs)

    @property
    def moving(self) -> bool:
        """Whether some machine has work under way, so that an event is sure to come."""
        return any(machine.job and machine.job.working for machine in self.machines.values())

    def show_all_as_new(self) -> None:
        """For a policy that has seen none of the earlier updates."""
        self.joined = [job for waiting in self.waiting.values() for job in waiting.values()]
        self.changed = dict.fromkeys(self.centres)

    def fastest(self, job: JobView) -> MachineView:
        """For the job's next operation."""
        times = job.operation.times
        return self.machines[min(times, key=times.__getitem__)]

    def transport(self, job: JobView) -> int:
        """Ticks from a job's last stage to its next."""
        return self.shop.stage[job.operation.stage].transport.get(job.last_stage, 0)

    def waiting_for(self, machine: MachineView) -> list[JobView]:
        """The waiting jobs that a machine can do, the longest waiting first."""
        waiting = self.centre_of[machine.stage.name].waiting
        return [job for job in waiting.values() if machine.name in job.operation.times]

    def is_waiting(self, job: JobView) -> bool:
        """Whether its next operation could begin, and is not dispatched."""
        return job.job.id in self.waiting[job.operation.stage]

    def is_parked(self, job: JobView) -> bool:
        """Whether it has a place in a finite buffer."""
        return job in self.parked.get(job.operation.stage, ())

    def _wait(self, job: JobView) -> None:
        name, stage = job.job.id, job.operation.stage
        if job.step not in job.frozen and name not in self.waiting[stage]:
            centre = self.centre_of[stage]
            self.waiting[stage][name] = centre.waiting[name] = job
            self.joined.append(job)
            self.changed[centre] = None

    def _stop_waiting(self, name: str, stage: str) -> bool:
        if self.waiting[stage].pop(name, None) is None:
            return False
        del self.centre_of[stage].waiting[name]
        return True

    def _park(self, job: JobView) -> None:
        if (parked := self.parked.get(job.operation.stage)) is not None:
            parked.add(job)

    def _unpark(self, job: JobView) -> None:
        if parked := self.parked.get(job.operation.stage):
            parked.discard(job)

    def _take(self, job: JobView, stage: str, machine: MachineView) -> None:
        if job.working:
            return
        if self.parked:
            self._unpark(job)
        if machine.queue[0].job is job:
            machine.queue.popleft()
        else:  # the jobs of a batch are taken up in an order of their own
            machine.queue.remove(next(entry for entry in machine.queue if entry.job is job))
        if job.holds is not machine:
            machine.jobs.append(job)
        del job.frozen[job.step]
        job.step += 1
        self.open_operations -= 1
        if job.step < len(job.job.operations):
            job.operation = job.job.operations[job.step]
        job.working, job.holds, job.last_stage, machine.job = True, machine, stage, machine.jobs[0]
        if job.split:
            self._recount(job, job.split, job.remaining)

    def _recount(self, lot: JobView, order: SplitOrder, operations: Sequence[Operation]) -> None:
        lot.rest = order.recount(lot.rest, operations)
        self.changed_orders.append(order)

    def _join_order(self, lot: JobView) -> None:
        lot.split = self._split_orders.setdefault(lot.job.lot_of, SplitOrder(self.shop))
        lot.split.lots[lot.job.id] = None
        self._recount(lot, lot.split, lot.remaining)

    def _remove(self, name: str) -> JobView:
        job = self.jobs.pop(name)
        if job.split:
            self._recount(job, job.split, ())
            del job.split.lots[name]
            if not job.split.lots:
                del self._split_orders[job.job.lot_of]
        return job

    def _move_on(self, job: JobView) -> None:
        """It counts as gone to its next buffer. If that is full, a later event says so."""
        if self.parked:
            self._park(job)
        job.ready_at = self.now + self.transport(job) if self._has_transport else self.now
        if job.ready_at == self.now:
            self._wait(job)

    def _rank_anew(self, jobs: Iterable[JobView]) -> None:
        """Their due dates or weights have changed."""
        for job in jobs:
            if self._stop_waiting(job.job.id, job.operation.stage):
                self._wait(job)

    def _run_finished(self, *_: Any) -> None:
        self.finished = True

    def _announced_job(self, name: str, _stage: str, _machine: str, job: Job) -> None:
        self._announced += 1
        self.jobs[name] = JobView(job, self._announced)
        self.open_operations += len(job.operations) - job.steps_done
        if job.lot_of:
            self._join_order(self.jobs[name])
        if self.parked:
            self._crossing.add_route(job.operations, job.steps_done)
            self.may_deadlock = self._crossing.found and not self.shop.no_wait
        if job.after or name in self.assemblies_of:
            self._rank_anew(self._urgency.join(self.jobs[name]))

    def _released(self, name: str, *_: Any) -> None:
        job = self.jobs[name]
        job.ready_at = self.now
        self._wait(job)

    def _arrived(self, name: str, *_: Any) -> None:
        self._wait(self.jobs[name])

    def _amended(self, name: str, _stage: str, _machine: str, terms: tuple[int | None, float]) -> None:
        job = self.jobs[name]
        job.own = job.own._replace(due=terms[0], weight=terms[1])
        self._rank_anew(dict.fromkeys([job, *self._urgency.revise([job])]))

    def _called(self, name: str, stage: str, machine_name: str, _: None) -> None:
        job, machine = self.jobs[name], self.machines[machine_name]
        way = max(self.transport(job) if job.holds else 0, machine.arrival() - self.now)
        machine.begin("fetch", job.job, job.step, self.shop.stage[stage], way, self.now)
        machine.asked = None
        self._take(job, stage, machine)

    def _completed(self, name: str, *_: Any) -> None:
        job = self._remove(name)
        if name in self.assemblies_of:
            self._rank_anew(self._urgency.leave(job))

    def _cancelled(self, name: str, *_: Any) -> None:
        job = self._remove(name)
        self.open_operations -= len(job.remaining)
        self.changed = dict.fromkeys(self.centres)
        self._stop_waiting(name, job.operation.stage)
        self._unpark(job)
        for machine in self.machines.values():
            machine.queue = deque(entry for entry in machine.queue if entry.job is not job)
            if job in machine.jobs:
                machine.let_go(job)
            if machine.subject and machine.subject.id == name:
                if machine.job and machine.job.working:  # the rest of its batch goes on
                    machine.subject = machine.job.job
                else:
                    machine.activity, machine.without_person = "", False
        self._rank_anew(self._urgency.leave(job))

    def _reworked(self, name: str, _stage: str, _machine: str, rework: Rework) -> None:
        job = self.jobs[name]
        self.changed = dict.fromkeys(self.centres)
        self._stop_waiting(name, job.operation.stage)  # for a step that the plant has recalled
        self.open_operations += job.step - (rework.step - 1)
        job.go_back(rework)
        if job.split:
            self._recount(job, job.split, job.remaining)
        self._move_on(job)

    def _dispatched(self, name: str, stage: str, machine: str, booking: Booking) -> None:
        job = self.jobs[name]
        index = _index_of(job, stage, booking)
        job.frozen[index] = machine
        queue, batch = self.machines[machine].queue, 0
        if self.shop.stage[stage].batch > 1:
            batch = queue[-1].batch if booking.join else next(self._serials)
        queue.append(_new(Queued, (job, index, booking.not_before, batch)))
        if index == job.step:
            self._stop_waiting(name, stage)

    def _recalled(self, name: str, stage: str, machine_name: str, booking: Booking) -> None:
        job, machine = self.jobs[name], self.machines[machine_name]
        index = _index_of(job, stage, booking)
        del job.frozen[index]
        self.changed[self.centre_of[stage]] = None
        machine.queue = deque(entry for entry in machine.queue if entry[:2] != (job, index))
        if not (job.working or job.parts) and index == job.step and (job.holds or job.ready_at <= self.now):
            self._wait(job)

    def _setup_started(self, name: str, stage_name: str, machine_name: str, _family: str | None) -> None:
        job, machine, stage = self.jobs[name], self.machines[machine_name], self.shop.stage[stage_name]
        if self.shop.no_wait:
            index = machine.queue[0].operation
        else:
            self._take(job, stage_name, machine)
            index = job.step - 1
        machine.begin("setup", job.job, index, stage, stage.setup_time(machine.family, job.job.family(index)), self.now)

    def _setup_finished(self, _job: str, _stage: str, machine_name: str, _: None) -> None:
        machine = self.machines[machine_name]
        machine.activity, machine.family = "", machine.subject_family

    def _started(self, name: str, stage: str, machine_name: str, _: None) -> None:
        job, machine = self.jobs[name], self.machines[machine_name]
        self._take(job, stage, machine)
        if job is machine.job:  # which stands for its batch
            index, is_alone = job.step - 1, len(machine.jobs) == 1
            nominal = job.job.operations[index].times[machine_name] if is_alone else machine.processing_time()
            machine.begin("process", job.job, index, self.shop.stage[stage], nominal, self.now)
            machine.family = machine.subject_family

    def _finished(self, name: str, stage: str, machine_name: str, failure: str | None) -> None:
        self.changed[self.centre_of[stage]] = None
        job, machine = self.jobs[name], self.machines[machine_name]
        machine.let_go(job)
        machine.activity, job.holds, job.working = "", None, False
        if job.step < len(job.job.operations) and not failure:
            self._move_on(job)

    def _blocked(self, name: str, _stage: str, machine_name: str, _: None) -> None:
        job = self.jobs[name]
        machine = self.machines[machine_name]
        machine.jobs.append(job)
        job.holds, job.ready_at, machine.job = machine, self.now, machine.jobs[0]
        self.blocked[job] = None
        self._unpark(job)
        self._wait(job)

    def _unblocked(self, name: str, stage: str, machine_name: str, _: None) -> None:
        """A job that has been called is at work already. Any other counts as gone to its next buffer."""
        self.changed[self.centre_of[stage]] = None
        job, machine = self.jobs[name], self.machines[machine_name]
        del self.blocked[job]
        if not (job.working and job.holds is machine):
            machine.let_go(job)
        if not job.working:
            job.holds = None
            self._park(job)
            if ticks := self.transport(job):
                job.ready_at = self.now + ticks
                self._stop_waiting(name, job.operation.stage)

    def _pause(self, name: str) -> MachineView:
        machine = self.machines[name]
        self.changed[self.centre_of[machine.stage.name]] = None
        machine.note_progress(self.now)
        return machine

    def _down(self, _job: str, _stage: str, name: str, _: None) -> None:
        machine = self._pause(name)
        machine.down_since, machine.asked = self.now, None
        if machine.spec.restarts and machine.activity == "process":
            machine.worked = 0

    def _up(self, _job: str, _stage: str, name: str, _: None) -> None:
        self._pause(name).down_since = None

    def _closed(self, _job: str, _stage: str, name: str, _: None) -> None:
        self._pause(name).closed = True

    def _opened(self, _job: str, _stage: str, name: str, _: None) -> None:
        self._pause(name).closed = False

    def _waiting_for_crew(self, _job: str, _stage: str, name: str, _crew: str) -> None:
        self._ask(self.machines[name], "")

    def _crew_assigned(self, _job: str, _stage: str, name: str, crew: str) -> None:
        self._ask(self.machines[name], crew)

    def _ask(self, machine: MachineView, attended_by: str) -> None:
        machine.note_progress(self.now)
        machine.attended_by, machine.without_person = attended_by, not attended_by
        machine.asked = machine.asked or next(self._serials)

    def _crew_released(self, _job: str, _stage: str, name: str, _crew: str) -> None:
        machine = self.machines[name]
        machine.note_progress(self.now)
        machine.attended_by, machine.without_person = "", bool(machine.activity)

    def _crew_closed(self, _job: str, _stage: str, _machine: str, crew: str) -> None:
        self.crews[crew].on_shift = False

    def _crew_opened(self, _job: str, _stage: str, _machine: str, crew: str) -> None:
        self.crews[crew].on_shift = True


def _index_of(job: JobView, stage: str, booking: Booking) -> int:
    """Of the operation that a dispatch or a recall is about."""
    if booking.step:
        return booking.step - 1
    index, operations = job.step, job.job.operations
    while operations[index].stage != stage:
        index += 1
    return index
