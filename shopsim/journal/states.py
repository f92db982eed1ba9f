"""What a controller knows, and can estimate, of one job and of one machine. Times are ticks."""

import math
from collections import deque
from typing import NamedTuple

from shopsim.domain.calendar import Timetable
from shopsim.domain.distributions import lognormal_sigma, normal_cdf
from shopsim.domain.job import Job, Operation
from shopsim.domain.shop import Machine, Stage
from shopsim.domain.timescale import TimeScale


class JobView:
    """A job that has been announced and has not left the shop."""

    __slots__ = ("_mean_times", "frozen", "holds", "job", "number", "ready_at", "step", "working")

    def __init__(self, job: Job, number: int) -> None:
        self.job = job
        self.number = number  # in the order of announcement
        self.step = job.steps_done  # how many operations have been taken up: the index of the next
        self.frozen: dict[int, str] = {}  # the machine of each dispatched operation, by its index
        self.ready_at = job.release  # for operation `step`; not yet known while `working`
        self.working = False  # a machine has taken it up and not finished
        self.holds: MachineView | None = None  # the machine that it works on or blocks
        self._mean_times: tuple[float, ...] = ()

    @property
    def mean_times(self) -> tuple[float, ...]:
        """Of each operation in the route. Worked out once, since an amendment changes no times."""
        self._mean_times = self._mean_times or tuple([operation.mean_time for operation in self.job.operations])
        return self._mean_times

    @property
    def has_begun(self) -> bool:
        """Whether a machine has taken it up in this run."""
        return self.step > self.job.steps_done

    @property
    def operation(self) -> Operation:
        """The next one to be taken up; during the job's last operation, that one."""
        operations = self.job.operations
        return operations[self.step] if self.step < len(operations) else operations[-1]

    @property
    def booked(self) -> dict[str, str]:
        """By stage, the machine of the earliest visit that is dispatched and not taken up."""
        booked: dict[str, str] = {}
        for index in sorted(self.frozen):
            booked.setdefault(self.job.operations[index].stage, self.frozen[index])
        return booked

    @property
    def remaining(self) -> tuple[Operation, ...]:
        return self.job.operations[self.step :]

    @property
    def work_left(self) -> float:
        """Nominal ticks of the remaining operations, each averaged over its machines."""
        return sum(self.mean_times[self.step :])

    @property
    def work_after(self) -> float:
        """The same without the next operation."""
        return sum(self.mean_times[self.step + 1 :])


class Queued(NamedTuple):
    """A dispatched operation in its machine's queue."""

    job: JobView
    operation: int  # its index in the job's route
    not_before: int


class MachineView:
    """A machine. `job` is the one that it works on or is blocked by, and `queue` its frozen work."""

    def __init__(self, spec: Machine, stages: tuple[Stage, ...], timetable: Timetable | None, scale: TimeScale) -> None:
        self.name = spec.name
        self.spec = spec
        self.stages = stages  # that it serves
        self.stage = stages[0]
        self.working_at = stages[0]  # the stage of its present or last activity
        self.timetable = timetable
        self._repair = scale.ticks(spec.breakdowns.repair.mean if spec.breakdowns else scale.hour)
        self.queue: deque[Queued] = deque()
        self.job: JobView | None = None  # taken up, or finished and blocking
        self.product = spec.set_up_for  # what it is set up for
        self.down_since: int | None = None
        self.closed = False
        self.activity = ""  # "fetch", "setup", "process" or none
        self.subject: Job | None = None  # of the activity
        self.nominal = 0  # ticks that the activity should take
        self.worked = 0  # on it, until `since`
        self.since = 0

    @property
    def available(self) -> bool:
        return self.down_since is None and not self.closed

    @property
    def idle(self) -> bool:
        """Work dispatched to it now could begin now."""
        return not (self.job or self.queue or self.closed or self.activity) and self.down_since is None

    @property
    def state(self) -> str:
        """One of down, off_shift, setup, busy, blocked and idle; the first that applies."""
        if not self.available:
            return "off_shift" if self.down_since is None else "down"
        if self.activity in ("setup", "process"):
            return "busy" if self.activity == "process" else "setup"
        return "blocked" if self.job and not self.job.working else "idle"

    @property
    def next_product(self) -> str | None:
        """What it will be set up for when its present activity is over."""
        subject = self.job.job if self.job else self.subject if self.activity else None
        return subject.product if subject else self.product

    def begin(self, activity: str, subject: Job, stage: Stage, nominal: int, now: int) -> None:
        self.activity, self.subject, self.working_at, self.nominal = activity, subject, stage, nominal
        self.worked, self.since = 0, now

    def progress(self, now: int) -> int:
        """Ticks spent on the current activity."""
        return self.worked + (now - self.since if self.available or self.activity == "fetch" else 0)

    def finish(self, start: int, work: int) -> int:
        """When work that may begin at `start` is done, by the machine's calendar."""
        return self.timetable.finish(start, work) if self.timetable else start + work

    def expected_free(self, now: int) -> int:
        """When the present activity, the job taken up and any repair should be over. Frozen work is extra."""
        begin = max(self.expected_up(now), self.arrival())
        return self.finish(begin, self.setup_left(now) + self.processing_left(now))

    def arrival(self) -> int:
        """When the job that it has sent for will be there; 0 if there is none."""
        return self.since - self.worked + self.nominal if self.activity == "fetch" else 0

    def setup_left(self, now: int) -> int:
        """Ticks of the setup that runs, or that the job taken up will need."""
        if self.activity == "setup":
            return self.nominal - self.progress(now)
        if self.activity == "process" or not (self.job and self.job.working):
            return 0
        return self.working_at.setup_time(self.product, self.job.job.product)

    def processing_left(self, now: int) -> int:
        """Ticks that the job taken up should still be processed."""
        if self.activity == "process":
            return expected_rest(self.nominal, self.progress(now), self.working_at.noise_cv)
        if self.job and self.job.working:
            return self.job.job.operations[self.job.step - 1].times[self.name]
        return 0

    def expected_up(self, now: int) -> int:
        """When a repair should be over. It takes the mean repair time, or an hour if that is unknown.

        The estimate grows with a repair that drags on. The end of a downtime from the start is known.
        """
        if self.down_since is None:
            return now
        if now < self.spec.down_until:
            return self.spec.down_until
        elapsed = now - self.down_since
        return now + max(1, self._repair - elapsed, elapsed // 2)


class WorkCentre:
    """A stage and its machines; or several stages that share machines, and so compete for them."""

    def __init__(self) -> None:
        self.machines: list[MachineView] = []
        self.waiting: dict[str, JobView] = {}  # by id: jobs that could begin here and are not dispatched


def expected_rest(nominal: int, done: int, cv: float) -> int:
    """The mean time left of a lognormal duration that has lasted `done`: an overrun is never over yet."""
    if not cv or done <= 0 or nominal <= 0:
        return max(1, nominal - done)
    sigma = lognormal_sigma(cv)
    z = math.log(nominal / done) / sigma
    lasting = normal_cdf(z - sigma / 2)
    return max(1, round(nominal * normal_cdf(z + sigma / 2) / lasting - done)) if lasting > 1e-12 else 1
