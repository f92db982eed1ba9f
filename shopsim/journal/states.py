"""What a controller knows, and can estimate, of one job, one machine and one crew. Times are ticks."""

import math
from collections import deque
from collections.abc import Iterable
from itertools import islice, takewhile
from typing import NamedTuple

from shopsim.domain.calendar import Timetable
from shopsim.domain.distributions import lognormal_sigma, normal_cdf
from shopsim.domain.job import Job, Operation, Rework
from shopsim.domain.shop import Crew, Machine, Stage
from shopsim.domain.sums import add_up
from shopsim.domain.timescale import TimeScale
from shopsim.journal.split_order import Rest, SplitOrder

_UNCOUNTED = Rest()


class JobView:
    """A job that has been announced and has not left the shop."""

    __slots__ = (
        "_mean_times", "frozen", "holds", "job", "last_stage", "number", "operation", "own", "parts", "ready_at",
        "repeats", "rest", "split", "step", "working",
    )  # fmt: skip

    def __init__(self, job: Job, number: int) -> None:
        self.own = job  # with the due date and weight that it is judged by
        self.job = job  # with those that it inherits as a part of an assembly
        self.parts = dict.fromkeys(job.after)  # the ids of those that it still waits for
        self.repeats: dict[int, int] = {}  # by the index of an operation, how often rework has asked for it
        self.last_stage = ""  # of the operation that was taken up last
        self.number = number  # in the order of announcement
        self.step = job.steps_done  # how many operations have been taken up: the index of the next
        self.operation = job.operations[self.step]  # the next to be taken up; during the last, that one
        self.frozen: dict[int, str] = {}  # the machine of each dispatched operation, by its index
        self.ready_at = job.release  # for operation `step`; not yet known while `working`
        self.working = False  # a machine has taken it up and not finished
        self.holds: MachineView | None = None  # the machine that it works on or blocks
        self.split: SplitOrder | None = None  # its order, if it is a lot
        self.rest = _UNCOUNTED  # its part of that order's sums
        self._mean_times: tuple[float, ...] = ()

    @property
    def mean_times(self) -> tuple[float, ...]:
        """Of each operation in the route. Worked out once, since only rework changes any times."""
        self._mean_times = self._mean_times or tuple([operation.mean_time for operation in self.job.operations])
        return self._mean_times

    @property
    def has_begun(self) -> bool:
        """Whether a machine has taken it up in this run."""
        return bool(self.last_stage)

    @property
    def family(self) -> str:
        """Of `operation`."""
        return self.operation.family or self.job.product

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
        return add_up(self.mean_times[self.step :])

    @property
    def work_after(self) -> float:
        """The same without the next operation."""
        return add_up(self.mean_times[self.step + 1 :])

    @property
    def share(self) -> float:
        """Its part of the work that its order has left; 1 unless it is a lot."""
        return self.rest.work / self.split.work if self.split and self.split.work else 1

    @property
    def hold_up(self) -> int:
        """Ticks that the other lots of its order should add to the time that it needs itself."""
        return self.split.pace - self.rest.pace if self.split else 0

    @property
    def order_time_left(self) -> float:
        """Ticks that its order needs if nothing else is in the way. It is `work_left` unless the job is a lot."""
        return math.ceil(self.work_left) + self.hold_up if self.split else self.work_left

    def for_order(self, ticks: float) -> float:
        """A time of this job over its `share`: what that work takes for all that is left of its order."""
        if self.split is None or self.rest.work in (0, self.split.work):
            return ticks
        return float(ticks) * self.split.work / self.rest.work

    def go_back(self, rework: Rework) -> None:
        self.own, self.job = self.own.reworked(rework), self.job.reworked(rework)
        self.step, self.operation, self._mean_times = rework.step - 1, rework.operations[0], ()
        self.repeats |= {index: self.repeats.get(index, 0) + 1 for index in range(self.step, rework.failed_step)}


class Queued(NamedTuple):
    """A dispatched operation in its machine's queue."""

    job: JobView
    operation: int  # its index in the job's route
    not_before: int
    batch: int  # a number that the operations of one batch share; 0 at a stage without batches


class MachineView:
    """A machine. `jobs` are those that it works on or is blocked by, and `queue` is its frozen work."""

    def __init__(self, spec: Machine, stages: tuple[Stage, ...], timetable: Timetable | None, scale: TimeScale) -> None:
        self.name = spec.name
        self.spec = spec
        self.stages = stages  # that it serves
        self.stage = stages[0]
        self.working_at = stages[0]  # the stage of its present or last activity
        self.timetable = timetable
        # It takes any job as it comes: it has one stage, and no calendar, setups or batches.
        self.is_plain = len(stages) == 1 and not (timetable or self.stage.setup) and self.stage.batch == 1
        self._repair = scale.ticks(spec.breakdowns.repair.mean if spec.breakdowns else scale.hour)
        self.queue: deque[Queued] = deque()
        self.jobs: list[JobView] = []  # several for a batch
        self.job: JobView | None = None  # the first of them
        self.family = spec.set_up_for  # what it is set up for
        self.attended_by = ""  # the crew of the person who is at it
        self.without_person = False  # its work needs one to go on
        self.asked: int | None = None  # its place in the order in which machines have asked for one
        self.down_since: int | None = None
        self.closed = False
        self.activity = ""  # "fetch", "setup", "process" or none
        self.subject: Job | None = None  # of the activity
        self.subject_family = ""
        self.nominal = 0  # ticks that the activity should take
        self.worked = 0  # on it, until `since`
        self.since = 0

    @property
    def product(self) -> str | None:
        """The released name of `family`."""
        return self.family

    @property
    def available(self) -> bool:
        return self.down_since is None and not self.closed

    @property
    def idle(self) -> bool:
        """Work dispatched to it now could begin now."""
        return not (self.job or self.queue or self.closed or self.activity) and self.down_since is None

    @property
    def state(self) -> str:
        """One of down, off_shift, waiting_for_crew, setup, busy, blocked and idle; the first that applies."""
        if not self.available:
            return "off_shift" if self.down_since is None else "down"
        if self.without_person:
            return "waiting_for_crew"
        if self.activity in ("setup", "process"):
            return "busy" if self.activity == "process" else "setup"
        return "blocked" if self.job and not self.job.working else "idle"

    @property
    def next_family(self) -> str | None:
        """What it will be set up for when its present activity is over."""
        return self.subject_family if self.activity else self.family

    def next_jobs(self) -> list[JobView]:
        """The first in its queue, with the rest of its batch."""
        batch = self.queue[0].batch if self.queue else 0
        entries = takewhile(lambda entry: entry.batch == batch, self.queue) if batch else islice(self.queue, 1)
        return [entry.job for entry in entries]

    def let_go(self, job: JobView) -> None:
        self.jobs.remove(job)
        self.job = self.jobs[0] if self.jobs else None

    def begin(self, activity: str, subject: Job, index: int, stage: Stage, nominal: int, now: int) -> None:
        """For the operation of `subject` with this index."""
        self.activity, self.subject, self.working_at, self.nominal = activity, subject, stage, nominal
        self.subject_family = subject.operations[index].family or subject.product
        self.worked, self.since = 0, now

    def progress(self, now: int) -> int:
        """Ticks spent on the current activity."""
        advancing = (self.available and not self.without_person) or self.activity == "fetch"
        return self.worked + (now - self.since if advancing else 0)

    def note_progress(self, now: int) -> None:
        """Before the work pauses or goes on."""
        self.worked, self.since = self.progress(now), now

    def finish(self, start: int, work: int) -> int:
        """When work that may begin at `start` is done, by the machine's calendar."""
        return self.timetable.finish(start, work) if self.timetable else start + work

    def expected_free(self, now: int) -> int:
        """When the present activity, the job taken up and any repair should be over.

        Frozen work is extra, and so is any wait for a crew.
        """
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
        return self.working_at.setup_time(self.family, self.subject_family)

    def processing_left(self, now: int) -> int:
        """Ticks that the job taken up should still be processed."""
        if self.activity == "process":
            return expected_rest(self.nominal, self.progress(now), self.working_at.noise_cv)
        if self.job and self.job.working:
            return self.processing_time()
        return 0

    def processing_time(self) -> int:
        """The nominal ticks of what it has taken up. A batch keeps those that it began with."""
        if self.activity == "process":
            return self.nominal
        return max([job.job.operations[job.step - 1].times[self.name] for job in self.jobs])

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


class CrewView:
    def __init__(self, spec: Crew, machines: Iterable[MachineView]) -> None:
        self.name = spec.name
        self.size = spec.size
        self.on_shift = True
        self._machines = [own for own in machines if any(stage.crew == spec.name for stage in own.stages)]

    @property
    def at_work(self) -> int:
        """How many of its people are at machines."""
        return sum(machine.attended_by == self.name for machine in self._machines)

    @property
    def waiting(self) -> list[MachineView]:
        """The machines that could work with one of its people, in the order in which they will get one."""
        found = (own for own in self._machines if own.state == "waiting_for_crew" and own.working_at.crew == self.name)
        return sorted(found, key=lambda machine: machine.asked or math.inf)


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
