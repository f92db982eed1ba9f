"""The layout of a shop: everything that a controller may know before the first event."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from shopsim.domain.calendar import Calendar, Timetable
from shopsim.domain.demand import Demand, Step
from shopsim.domain.distributions import Distribution
from shopsim.domain.timescale import TimeScale

Objective = Literal["makespan", "weighted-tardiness", "flow-time"]


@dataclass(frozen=True)
class Breakdowns:
    """`between` runs from a repair to the next failure, on the calendar or while busy."""

    between: Distribution
    repair: Distribution
    clock: Literal["calendar", "busy"] = "calendar"


@dataclass(frozen=True)
class Machine:
    name: str
    breakdowns: Breakdowns | None = None
    restarts: bool = False
    calendar: Calendar | None = None
    down_until: int = 0  # the tick until which it is known to be down from the start
    set_up_for: str | None = None  # the family, at the start


@dataclass(frozen=True)
class Crew:
    """A pool of people. A machine that needs it takes one of them."""

    name: str
    size: int
    calendar: Calendar | None = None


@dataclass(frozen=True)
class Stage:
    """Parallel machines, which may serve other stages too.

    Times are ticks; `transport` is keyed by the stage that a job comes from.
    """

    name: str
    machines: tuple[Machine, ...]
    noise_cv: float = 0
    setup: int | dict[str, dict[str, int]] = 0
    buffer: int | None = None
    transport: dict[str, int] = field(default_factory=dict)
    batch: int = 1  # the most jobs that a machine processes together
    crew: str = ""  # which does the setups
    attended: bool = False  # the crew is needed for processing too

    def setup_time(self, mounted: str | None, product: str) -> int:
        """Ticks to change over from the `mounted` family, which is None if the machine has none yet, to another."""
        if mounted is None or mounted == product:
            return 0
        if isinstance(self.setup, int):
            return self.setup
        return self.setup.get(mounted, {}).get(product, 0)


@dataclass(frozen=True)
class Shop:
    name: str
    stages: tuple[Stage, ...]
    scale: TimeScale = field(default_factory=TimeScale)
    no_wait: bool = False
    objective: Objective = "makespan"
    demand: Demand | None = None
    crews: tuple[Crew, ...] = ()

    @cached_property
    def crew(self) -> dict[str, Crew]:
        return {crew.name: crew for crew in self.crews}

    @cached_property
    def crews_at_work(self) -> list[str]:
        """The crews that some stage needs."""
        return list(dict.fromkeys(stage.crew for stage in self.stages if stage.crew))

    @cached_property
    def has_batches(self) -> bool:
        return any(stage.batch > 1 for stage in self.stages)

    @cached_property
    def stage(self) -> dict[str, Stage]:
        return {stage.name: stage for stage in self.stages}

    @cached_property
    def machine(self) -> dict[str, Machine]:
        """Machines by name, in the order in which the stages first list them."""
        return {machine.name: machine for stage in self.stages for machine in stage.machines}

    @cached_property
    def stages_of(self) -> dict[str, tuple[Stage, ...]]:
        """By machine, the stages that it serves."""
        served: dict[str, tuple[Stage, ...]] = dict.fromkeys(self.machine, ())
        for stage in self.stages:
            for machine in stage.machines:
                served[machine.name] += (stage,)
        return served

    @cached_property
    def stage_of(self) -> dict[str, Stage]:
        """By machine, the first stage that it serves. Tables and charts list it there."""
        return {machine: stages[0] for machine, stages in self.stages_of.items()}

    @cached_property
    def centre_of(self) -> dict[str, int]:
        """By stage, its work centre, numbered from 0. Stages that share machines are one work centre."""
        labels = {name: index for index, name in enumerate(self.stage)}
        for stages in self.stages_of.values():
            if len(joined := {labels[stage.name] for stage in stages}) > 1:
                labels = {name: min(joined) if label in joined else label for name, label in labels.items()}
        numbers = {label: number for number, label in enumerate(dict.fromkeys(labels.values()))}
        return {name: numbers[label] for name, label in labels.items()}

    def stages_in(self, centre: int) -> list[Stage]:
        return [stage for stage in self.stages if self.centre_of[stage.name] == centre]

    def eligible(self, step: Step) -> Sequence[str]:
        """The machines that can do a step: those that it has times for, or else all of its stage."""
        return step.machines or [machine.name for machine in self.stage[step.stage].machines]

    def places(self, stage: str) -> int | None:
        """How many jobs may wait in front of a stage between two of their operations; None for any number."""
        return 0 if self.no_wait else self.stage[stage].buffer

    def timetables(self) -> dict[str, Timetable]:
        """A timetable for each machine that has a calendar."""
        calendars = {name: m.calendar for name, m in self.machine.items() if m.calendar}
        shared = {calendar: Timetable([calendar], self.scale) for calendar in calendars.values()}
        return {name: shared[calendar] for name, calendar in calendars.items()}

    def crewed_timetables(self) -> dict[tuple[str, str], Timetable]:
        """By machine and crew, when both work. Pairs without any calendar are left out."""
        shared: dict[frozenset[Calendar], Timetable] = {}
        timetables = {}
        for stage in self.stages:
            for machine in stage.machines if stage.crew else ():
                if both := frozenset(filter(None, (machine.calendar, self.crew[stage.crew].calendar))):
                    timetables[machine.name, stage.crew] = shared.setdefault(both, Timetable(both, self.scale))
        return timetables
