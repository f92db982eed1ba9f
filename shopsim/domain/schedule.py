"""A schedule: what a solver plans, or what a plant did. Times are ticks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from shopsim.domain.calendar import Span
from shopsim.domain.job import Job, Operation, Rework


class Task(NamedTuple):
    """An operation on its machine, which is the job's from `taken` to `left`.

    Processing runs from `start` to `end`. `step` is its position in the job's route, from 1.
    A task that is not `done` was cut short by a cancellation.
    """

    job: str
    stage: str
    machine: str
    taken: int
    start: int
    end: int
    left: int
    step: int
    done: bool = True
    batch: int = 0  # at a stage with batches, a number from 1 that it shares with the tasks of its batch
    reworks: int = 0  # how often its job had been sent back before

    @property
    def along_route(self) -> tuple[str, int, int]:
        """A key that sorts tasks by job, and then in the order in which the job did them."""
        return self.job, self.reworks, self.step


class Setup(NamedTuple):
    """A changeover of a machine for the operation of `job` at `stage`, and for the rest of its batch."""

    job: str
    stage: str
    machine: str
    start: int
    end: int
    done: bool = True
    family: str = ""  # if it is not the job's product


class Attendance(NamedTuple):
    """One person of a crew is at a machine."""

    crew: str
    machine: str
    start: int
    end: int


@dataclass(frozen=True)
class Schedule:
    """Tasks and setups, each in the order in which their machines perform them."""

    tasks: Sequence[Task]
    setups: Sequence[Setup] = ()
    downtimes: Mapping[str, Sequence[Span]] = field(default_factory=dict)
    cancelled: Mapping[str, int] = field(default_factory=dict)
    # By machine, the ticks at which a tester broke it. Unlike its own failures, that can follow a start in one tick.
    broken: Mapping[str, Sequence[int]] = field(default_factory=dict)
    attendances: Sequence[Attendance] = ()
    crew_waits: Mapping[str, Sequence[Span]] = field(default_factory=dict)  # by machine
    reworks: Mapping[str, Sequence[Rework]] = field(default_factory=dict)  # by job
    scrapped: Mapping[str, int] = field(default_factory=dict)

    def failures(self) -> dict[Task, str]:
        """The tasks that ended in rework or in scrap, with that word."""
        last = {(task.job, task.reworks): task for task in self.tasks} if self.reworks or self.scrapped else {}
        failures = {last[job, number]: "rework" for job, own in self.reworks.items() for number in range(len(own))}
        return failures | {last[job, len(self.reworks.get(job, ()))]: "scrap" for job in self.scrapped}

    def repeats(self, task: Task) -> int:
        """How often its job had done its step before."""
        earlier = self.reworks[task.job][: task.reworks] if task.reworks else ()
        return sum(rework.step <= task.step <= rework.failed_step for rework in earlier)

    def operation(self, job: Job, task: Task) -> Operation:
        """With the nominal times of the task's pass. `job` is as it was announced."""
        for rework in reversed(self.reworks[job.id][: task.reworks]) if task.reworks else ():
            if rework.step <= task.step <= rework.failed_step:
                return rework.operations[task.step - rework.step]
        return job.operations[task.step - 1]
