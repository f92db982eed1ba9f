"""A crew: its people go to the machines in the order in which those asked."""

from collections.abc import Iterator
from typing import Protocol

from shopsim.domain import events as ev
from shopsim.domain.calendar import Span
from shopsim.domain.shop import Crew
from shopsim.plant.clock import Moment, Phase, Story
from shopsim.plant.floor import Floor


class Customer(Protocol):
    """A machine, as far as a crew serves it."""

    available: bool

    def nudge(self) -> None: ...

    def interrupt(self) -> None: ...

    def report_crew(self, kind: str, crew: str) -> None: ...


class CrewProcess:
    def __init__(self, floor: Floor, spec: Crew) -> None:
        self._floor = floor
        self._name = spec.name
        self._size = spec.size
        self._closed = False
        self._line: dict[Customer, None] = {}  # all that have asked and are not done, the earliest first
        self._served: set[Customer] = set()
        self._waiting: set[Customer] = set()  # of which the journal says so
        if spec.calendar:
            floor.env.process(self._keep_hours(spec.calendar.closures(floor.shop.scale)))

    def provides(self, machine: Customer) -> bool:
        """Whether a person is at the machine, or comes now. If not, it is nudged when it should ask again."""
        if machine in self._served:
            return True
        self._line.setdefault(machine)
        if self._has_turn(machine):
            self._served.add(machine)
            self._waiting.discard(machine)
            machine.report_crew(ev.CREW_ASSIGNED, self._name)
        elif machine not in self._waiting:
            self._waiting.add(machine)
            machine.report_crew(ev.WAITING_FOR_CREW, self._name)
        return machine in self._served

    def pause(self, machine: Customer) -> None:
        """The machine gives up its person, and keeps its place in the line."""
        if machine in self._served:
            self._served.remove(machine)
            machine.report_crew(ev.CREW_RELEASED, self._name)
        self._nudge_all()

    def dismiss(self, machine: Customer) -> None:
        """It gives up both."""
        self._line.pop(machine, None)
        self._waiting.discard(machine)
        self.pause(machine)

    def _has_turn(self, machine: Customer) -> bool:
        """Whether somebody is left for it, after the machines ahead that could work."""
        free = 0 if self._closed else self._size - len(self._served)
        for other in self._line:
            if other is machine or not free:
                break
            free -= other.available and other not in self._served
        return free > 0

    def _nudge_all(self) -> None:
        for machine in self._line:
            machine.nudge()

    def _keep_hours(self, closures: Iterator[Span]) -> Story:
        floor = self._floor
        for closure in closures:
            for at, kind in zip(closure, (ev.CREW_CLOSED, ev.CREW_OPENED), strict=True):
                yield Moment(floor.env, Phase.SHIFT, at - floor.now)
                self._closed = kind == ev.CREW_CLOSED
                floor.emit(kind, detail=self._name)
                for machine in [own for own in self._line if own in self._served]:
                    self.pause(machine)
                    machine.interrupt()
                self._nudge_all()
