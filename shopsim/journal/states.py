"""What a controller knows, and can estimate, of one job and of one machine. Times are ticks."""

import math
from collections import deque

from shopsim.domain.calendar import Timetable
from shopsim.domain.distributions import lognormal_sigma, normal_cdf
from shopsim.domain.job import Job, Operation
from shopsim.domain.shop import Machine, Stage
from shopsim.domain.timescale import TimeScale


class JobView:
    """A job that has been announced and has not left the shop."""

    __slots__ = ("booked", "holds", "job", "number", "ready_at", "step", "working")

    def __init__(self, job: Job, number: int) -> None:
        self.job = job
        self.number = number  # in the order of announcement
        self.step = 0  # the first operation that no machine has taken up
        self.booked: dict[str, str] = {}  # stage: machine, for frozen operations
        self.ready_at = job.release  # for operation `step`; not yet known while `working`
        self.working = False  # a machine has taken it up and not finished
        self.holds: MachineView | None = None  # the machine that it works on or blocks

    @property
    def operation(self) -> Operation:
        """The next one to be taken up."""
        return self.job.operations[self.step]

    @property
    def remaining(self) -> tuple[Operation, ...]:
        return self.job.operations[self.step :]

    @property
    def work_left(self) -> float:
        """Nominal ticks of the remaining operations, each averaged over its machines."""
        return sum([operation.mean_time for operation in self.job.operations[self.step :]])

    @property
    def work_after(self) -> float:
        """The same without the next operation."""
        return sum([operation.mean_time for operation in self.job.operations[self.step + 1 :]])


class MachineView:
    """A machine. `job` is the one that it works on or is blocked by, and `queue` its frozen work."""

    def __init__(self, spec: Machine, stage: Stage, timetable: Timetable | None, scale: TimeScale) -> None:
        self.name = spec.name
        self.spec = spec
        self.stage = stage
        self.timetable = timetable
        self._repair = scale.ticks(spec.breakdowns.repair.mean if spec.breakdowns else scale.hour)
        self.queue: deque[tuple[JobView, int]] = deque()  # frozen work, and not before when
        self.job: JobView | None = None  # taken up, or finished and blocking
        self.product: str | None = None  # what it is set up for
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

    def begin(self, activity: str, subject: Job, nominal: int, now: int) -> None:
        self.activity, self.subject, self.nominal = activity, subject, nominal
        self.worked, self.since = 0, now

    def progress(self, now: int) -> int:
        """Ticks spent on the current activity."""
        return self.worked + (now - self.since if self.available or self.activity == "fetch" else 0)

    def finish(self, start: int, work: int) -> int:
        """When work that may begin at `start` is done, by the machine's calendar."""
        return self.timetable.finish(start, work) if self.timetable else start + work

    def expected_free(self, now: int) -> int:
        """When the present activity, the job taken up and any repair should be over. Frozen work is extra."""
        begin, work = self.expected_up(now), 0
        if self.activity == "process":
            return self.finish(begin, _expected_rest(self.nominal, self.progress(now), self.stage.noise_cv))
        if self.activity == "setup":
            work = self.nominal - self.progress(now)
        elif self.activity == "fetch":
            begin = max(begin, now + self.nominal - self.progress(now))
        if self.job and self.job.working:
            job = self.job.job
            work += job.operations[self.job.step - 1].times[self.name]
            work += 0 if self.activity == "setup" else self.stage.setup_time(self.product, job.product)
        return self.finish(begin, work)

    def expected_up(self, now: int) -> int:
        """When a repair should be over. It takes the mean repair time, or an hour if that is unknown.

        The estimate grows with a repair that drags on.
        """
        if self.down_since is None:
            return now
        elapsed = now - self.down_since
        return now + max(1, self._repair - elapsed, elapsed // 2)


def _expected_rest(nominal: int, done: int, cv: float) -> int:
    """The mean time left of a lognormal duration that has lasted `done`: an overrun is never over yet."""
    if not cv or done <= 0 or nominal <= 0:
        return max(1, nominal - done)
    sigma = lognormal_sigma(cv)
    z = math.log(nominal / done) / sigma
    lasting = normal_cdf(z - sigma / 2)
    return max(1, round(nominal * normal_cdf(z + sigma / 2) / lasting - done)) if lasting > 1e-12 else 1
