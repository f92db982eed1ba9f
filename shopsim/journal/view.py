"""The shop as a controller knows it: a fold over the events, and nothing else. Times are ticks."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from shopsim.domain import events as ev
from shopsim.domain.crossing import Crossing
from shopsim.domain.events import Booking, Event
from shopsim.domain.job import Job
from shopsim.domain.shop import Shop
from shopsim.journal.states import JobView, MachineView, Queued, WorkCentre

_new = tuple.__new__  # half the cost of calling a NamedTuple


class ShopView:
    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.now = 0
        self.finished = False
        self.timetables = shop.timetables()
        self.jobs: dict[str, JobView] = {}
        self.machines = {
            name: MachineView(spec, shop.stages_of[name], self.timetables.get(name), shop.scale)
            for name, spec in shop.machine.items()
        }
        self.stages = {s.name: [self.machines[m.name] for m in s.machines] for s in shop.stages}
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
        self._announced = 0
        self._crossing = Crossing(shop)
        self._has_transport = any(stage.transport for stage in shop.stages)
        self._folds: dict[str, Callable[[str, str, str, Any], None]] = {
            ev.RUN_FINISHED: self._run_finished,
            ev.JOB_ANNOUNCED: self._announced_job,
            ev.JOB_RELEASED: self._arrived,
            ev.JOB_DELIVERED: self._arrived,
            ev.JOB_AMENDED: self._amended,
            ev.JOB_CALLED: self._called,
            ev.JOB_COMPLETED: self._completed,
            ev.JOB_CANCELLED: self._cancelled,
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
        }

    def update(self, events: Sequence[Event]) -> None:
        self.events, self.joined, self.changed, folds = events, [], {}, self._folds
        for _, self.now, kind, job, stage, machine, detail in events:
            if fold := folds.get(kind):
                fold(job, stage, machine, detail)

    @property
    def departed(self) -> int:
        """How many jobs have been completed or cancelled."""
        return self._announced - len(self.jobs)

    @property
    def may_deadlock(self) -> bool:
        """Whether the routes seen so far could lead into a circle of blocked jobs. Reserved no-wait routes cannot."""
        return self._crossing.found and not self.shop.no_wait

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
        ways = self.shop.stage[job.operation.stage].transport
        return ways.get(job.job.operations[job.step - 1].stage, 0) if ways and job.has_begun else 0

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
        name, stage = job.job.id, job.job.operations[job.step].stage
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

    def _take(self, job: JobView, machine: MachineView) -> None:
        if not job.working:
            if self.parked:
                self._unpark(job)
            machine.queue.popleft()
            del job.frozen[job.step]
            job.step += 1
            job.working, job.holds, machine.job = True, machine, job

    def _run_finished(self, *_: Any) -> None:
        self.finished = True

    def _announced_job(self, name: str, _stage: str, _machine: str, job: Job) -> None:
        self._announced += 1
        self.jobs[name] = JobView(job, self._announced)
        if self.parked:
            self._crossing.add_route(operation.stage for operation in job.operations[job.steps_done :])

    def _arrived(self, name: str, *_: Any) -> None:
        self._wait(self.jobs[name])

    def _amended(self, name: str, _stage: str, _machine: str, terms: tuple[int | None, float]) -> None:
        job = self.jobs[name]
        job.job = job.job._replace(due=terms[0], weight=terms[1])
        if self._stop_waiting(name, job.operation.stage):
            self._wait(job)

    def _called(self, name: str, stage: str, machine: str, _: None) -> None:
        job = self.jobs[name]
        self.machines[machine].begin("fetch", job.job, self.shop.stage[stage], self.transport(job), self.now)
        self._take(job, self.machines[machine])

    def _completed(self, name: str, *_: Any) -> None:
        del self.jobs[name]

    def _cancelled(self, name: str, *_: Any) -> None:
        job = self.jobs.pop(name)
        self.changed = dict.fromkeys(self.centres)
        self._stop_waiting(name, job.operation.stage)
        self._unpark(job)
        for machine in self.machines.values():
            machine.queue = deque(entry for entry in machine.queue if entry.job is not job)
            if machine.job is job:
                machine.job = None
            if machine.subject and machine.subject.id == name:
                machine.activity = ""

    def _dispatched(self, name: str, stage: str, machine: str, booking: Booking) -> None:
        job = self.jobs[name]
        index = _index_of(job, stage, booking)
        job.frozen[index] = machine
        self.machines[machine].queue.append(_new(Queued, (job, index, booking.not_before)))
        if index == job.step:
            self._stop_waiting(name, stage)

    def _recalled(self, name: str, stage: str, machine_name: str, booking: Booking) -> None:
        job, machine = self.jobs[name], self.machines[machine_name]
        index = _index_of(job, stage, booking)
        del job.frozen[index]
        self.changed[self.centre_of[stage]] = None
        machine.queue = deque(entry for entry in machine.queue if entry[:2] != (job, index))
        if not job.working and index == job.step and (job.holds or job.ready_at <= self.now):
            self._wait(job)

    def _setup_started(self, name: str, stage_name: str, machine_name: str, _: None) -> None:
        job, machine, stage = self.jobs[name], self.machines[machine_name], self.shop.stage[stage_name]
        machine.begin("setup", job.job, stage, stage.setup_time(machine.product, job.job.product), self.now)
        if not self.shop.no_wait:
            self._take(job, machine)

    def _setup_finished(self, _job: str, _stage: str, machine_name: str, _: None) -> None:
        machine = self.machines[machine_name]
        assert machine.subject
        machine.activity, machine.product = "", machine.subject.product

    def _started(self, name: str, stage: str, machine_name: str, _: None) -> None:
        job, machine = self.jobs[name], self.machines[machine_name]
        self._take(job, machine)
        machine.product = job.job.product
        nominal = job.job.operations[job.step - 1].times[machine_name]
        machine.begin("process", job.job, self.shop.stage[stage], nominal, self.now)

    def _finished(self, name: str, stage: str, machine_name: str, _: None) -> None:
        """The job counts as gone to its next buffer. If that is full, the next event says so."""
        self.changed[self.centre_of[stage]] = None
        job, machine = self.jobs[name], self.machines[machine_name]
        machine.activity, machine.job, job.holds, job.working = "", None, None, False
        if job.step < len(job.job.operations):
            if self.parked:
                self._park(job)
            job.ready_at = self.now + self.transport(job) if self._has_transport else self.now
            if job.ready_at == self.now:
                self._wait(job)

    def _blocked(self, name: str, _stage: str, machine: str, _: None) -> None:
        job = self.jobs[name]
        job.holds, job.ready_at, self.machines[machine].job = self.machines[machine], self.now, job
        self.blocked[job] = None
        self._unpark(job)
        self._wait(job)

    def _unblocked(self, name: str, stage: str, machine_name: str, _: None) -> None:
        """A job that has been called is at work already. Any other counts as gone to its next buffer."""
        self.changed[self.centre_of[stage]] = None
        job, machine = self.jobs[name], self.machines[machine_name]
        del self.blocked[job]
        if not (job.working and job.holds is machine):
            machine.job = None
        if not job.working:
            job.holds = None
            self._park(job)
            if ticks := self.transport(job):
                job.ready_at = self.now + ticks
                self._stop_waiting(name, job.operation.stage)

    def _pause(self, name: str) -> MachineView:
        machine = self.machines[name]
        self.changed[self.centre_of[machine.stage.name]] = None
        machine.worked, machine.since = machine.progress(self.now), self.now
        return machine

    def _down(self, _job: str, _stage: str, name: str, _: None) -> None:
        machine = self._pause(name)
        machine.down_since = self.now
        if machine.spec.restarts and machine.activity == "process":
            machine.worked = 0

    def _up(self, _job: str, _stage: str, name: str, _: None) -> None:
        self._pause(name).down_since = None

    def _closed(self, _job: str, _stage: str, name: str, _: None) -> None:
        self._pause(name).closed = True

    def _opened(self, _job: str, _stage: str, name: str, _: None) -> None:
        self._pause(name).closed = False


def _index_of(job: JobView, stage: str, booking: Booking) -> int:
    """Of the operation that a dispatch or a recall is about."""
    if booking.step:
        return booking.step - 1
    index, operations = job.step, job.job.operations
    while operations[index].stage != stage:
        index += 1
    return index
