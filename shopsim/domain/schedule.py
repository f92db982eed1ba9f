"""A schedule: what a solver plans, or what a plant did. Times are ticks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from shopsim.domain.calendar import Span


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


class Setup(NamedTuple):
    """A changeover of a machine to the product of `job`, for its operation at `stage`."""

    job: str
    stage: str
    machine: str
    start: int
    end: int
    done: bool = True


@dataclass(frozen=True)
class Schedule:
    """Tasks and setups, each in the order in which their machines perform them."""

    tasks: Sequence[Task]
    setups: Sequence[Setup] = ()
    downtimes: Mapping[str, Sequence[Span]] = field(default_factory=dict)
    cancelled: Mapping[str, int] = field(default_factory=dict)
    # By machine, the ticks at which a tester broke it. Unlike its own failures, that can follow a start in one tick.
    broken: Mapping[str, Sequence[int]] = field(default_factory=dict)
