"""The shop as a controller knows it: a fold over the events, and nothing else. Times are ticks."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from shopsim.domain import events as ev
from shopsim.domain.events import Event
from shopsim.domain.job import Job
from shopsim.domain.shop import Shop
from shopsim.journal.states import JobView, MachineView


class ShopView:
    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.now = 0
        self.finished = False
        self.timetables = shop.timetables()
        self.jobs: dict[str, JobView] = {}
        self.machines = {
            name: MachineView(spec, shop.stage_of[name], self.timetables.get(name), shop.scale)
            for name, spec in shop.machine.items()
        }
        self.stages = {s.name: [self.machines[m.name] for m in s.machines] for s in shop.stages}
        # Per stage, the jobs that could begin there and are not dispatched.
        self.waiting: dict[str, dict[str, JobView]] = {name: {} for name in shop.stage}
        self.events: Sequence[Event] = ()  # those of the last update
        self.joined: list[JobView] = []  # jobs that began to wait in it
        self.changed_stages: dict[str, None] = {}  # stages at which it changed who waits or which machines are free
        self._announced = 0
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
        self.events, self.joined, self.changed_stages, folds = events, [], {}, self._folds
        for _, self.now, kind, job, stage, machine, detail in events:
            if fold := folds.get(kind):
                fold(job, stage, machine, detail)

    @property
    def departed(self) -> int:
        """How many jobs have been completed or cancelled."""
        return self._announced - len(self.jobs)

    def show_all_as_new(self) -> None:
        """For a policy that has seen none of the earlier updates."""
        self.joined = [job for waiting in self.waiting.values() for job in waiting.values()]
        self.changed_stages = dict.fromkeys(self.waiting)

    def fastest(self, job: JobView) -> MachineView:
        """For the job's next operation."""
        times = job.operation.times
        return self.machines[min(times, key=times.__getitem__)]

    def transport(self, job: JobView) -> int:
        """Ticks from a job's last stage to its next."""
        ways = self.shop.stage[job.operation.stage].transport
        return ways.get(job.job.operations[job.step - 1].stage, 0) if ways and job.step else 0

    def _wait(self, job: JobView) -> None:
        stage = job.job.operations[job.step].stage
        if stage not in job.booked and job.job.id not in self.waiting[stage]:
            self.waiting[stage][job.job.id] = job
            self.joined.append(job)
            self.changed_stages[stage] = None

    def _take(self, job: JobView, machine: MachineView) -> None:
        if not job.working:
            machine.queue.popleft()
            del job.booked[machine.stage.name]
            job.step += 1
            job.working, job.holds, machine.job = True, machine, job

    def _run_finished(self, *_: Any) -> None:
        self.finished = True

    def _announced_job(self, name: str, _stage: str, _machine: str, job: Job) -> None:
        self._announced += 1
        self.jobs[name] = JobView(job, self._announced)

    def _arrived(self, name: str, *_: Any) -> None:
        self._wait(self.jobs[name])

    def _amended(self, name: str, _stage: str, _machine: str, terms: tuple[int | None, float]) -> None:
        job = self.jobs[name]
        job.job = job.job._replace(due=terms[0], weight=terms[1])
        if any(waiting.pop(name, None) for waiting in self.waiting.values()):
            self._wait(job)

    def _called(self, name: str, _stage: str, machine: str, _: None) -> None:
        job = self.jobs[name]
        self.machines[machine].begin("fetch", job.job, self.transport(job), self.now)
        self._take(job, self.machines[machine])

    def _completed(self, name: str, *_: Any) -> None:
        del self.jobs[name]

    def _cancelled(self, name: str, *_: Any) -> None:
        job = self.jobs.pop(name)
        self.changed_stages = dict.fromkeys(self.waiting)
        for waiting in self.waiting.values():
            waiting.pop(name, None)
        for machine in self.machines.values():
            machine.queue = deque(entry for entry in machine.queue if entry[0] is not job)
            if machine.job is job:
                machine.job = None
            if machine.subject and machine.subject.id == name:
                machine.activity = ""

    def _dispatched(self, name: str, stage: str, machine: str, not_before: int) -> None:
        job = self.jobs[name]
        job.booked[stage] = machine
        self.machines[machine].queue.append((job, not_before))
        self.waiting[stage].pop(name, None)

    def _recalled(self, name: str, stage: str, machine_name: str, _: None) -> None:
        job, machine = self.jobs[name], self.machines[machine_name]
        del job.booked[stage]
        self.changed_stages[stage] = None
        machine.queue = deque(entry for entry in machine.queue if entry[0] is not job)
        if not job.working and job.operation.stage == stage and (job.holds or job.ready_at <= self.now):
            self._wait(job)

    def _setup_started(self, name: str, _stage: str, machine_name: str, _: None) -> None:
        job, machine = self.jobs[name], self.machines[machine_name]
        machine.begin("setup", job.job, machine.stage.setup_time(machine.product, job.job.product), self.now)
        if not self.shop.no_wait:
            self._take(job, machine)

    def _setup_finished(self, _job: str, _stage: str, machine_name: str, _: None) -> None:
        machine = self.machines[machine_name]
        assert machine.subject
        machine.activity, machine.product = "", machine.subject.product

    def _started(self, name: str, _stage: str, machine_name: str, _: None) -> None:
        job, machine = self.jobs[name], self.machines[machine_name]
        self._take(job, machine)
        machine.product = job.job.product
        machine.begin("process", job.job, job.job.operations[job.step - 1].times[machine_name], self.now)

    def _finished(self, name: str, stage: str, machine_name: str, _: None) -> None:
        self.changed_stages[stage] = None
        job, machine = self.jobs[name], self.machines[machine_name]
        machine.activity, machine.job, job.holds, job.working = "", None, None, False
        if job.step < len(job.job.operations):
            job.ready_at = self.now + self.transport(job) if self._has_transport else self.now
            if job.ready_at == self.now:
                self._wait(job)

    def _blocked(self, name: str, _stage: str, machine: str, _: None) -> None:
        job = self.jobs[name]
        job.holds, job.ready_at, self.machines[machine].job = self.machines[machine], self.now, job
        self._wait(job)

    def _unblocked(self, name: str, stage: str, machine: str, _: None) -> None:
        self.changed_stages[stage] = None
        job = self.jobs[name]
        self.machines[machine].job = None
        if not job.working:
            job.holds = None
            if ticks := self.transport(job):
                job.ready_at = self.now + ticks
                self.waiting[job.operation.stage].pop(name, None)

    def _pause(self, name: str) -> MachineView:
        machine = self.machines[name]
        self.changed_stages[machine.stage.name] = None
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
