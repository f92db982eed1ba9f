"""The scenario's signals as analogue items (OPC 10000-8), and when they are sampled."""

from collections.abc import Sequence
from functools import partial

from shopsim.domain.signals import Signal
from shopsim.domain.timescale import SECONDS
from shopsim.journal.tally import Tally
from shopsim.opcua import names
from shopsim.opcua.model.analogue import add_analogue_item, add_folder, member_id
from shopsim.opcua.server.faults import FaultInjector
from shopsim.opcua.server.service import PlantService
from shopsim.opcua.stack.basics import Id, ns0
from shopsim.opcua.stack.clock import LastChange
from shopsim.opcua.stack.nodes import Nodes
from shopsim.opcua.stack.parameters import Parameter
from shopsim.opcua.stack.variables import Variable
from shopsim.plant.sensors import Sensors

_SHORTEST_PERIOD = 1e-9  # ticks


class _Group:
    """The signals of one rate."""

    def __init__(self, signals: Sequence[Signal], service: PlantService, tally: Tally) -> None:
        self.hz = signals[0].hz
        self.sensors = Sensors(service.scenario, service.seed, signals)
        self.variables: list[Variable] = []
        self.last_change = LastChange()
        self.sampled_at = 0.0  # ticks
        self._machines = tally.machines
        self._values = self.sensors.read(0, lambda _: 0)

    def value(self, index: int) -> float:
        return self._values[index]

    def sample(self, time: float) -> None:
        self.sampled_at = time
        self._values = self.sensors.read(time, lambda machine: self._machines[machine].worked(int(time)))
        self.last_change.mark()
        for variable in self.variables:
            variable.record()


class SignalNodes:
    """A running plant is sampled at even steps of simulated time, so that a seed and a speed give the same values.

    One that is paused or in lock-step is sampled whenever it has moved.
    """

    def __init__(self, nodes: Nodes, service: PlantService, tally: Tally, faults: FaultInjector) -> None:
        signals, self._service = service.scenario.signals, service
        rates = dict.fromkeys(signal.hz for signal in signals)
        self._groups = [_Group([own for own in signals if own.hz == hz], service, tally) for hz in rates]
        self._speed, self._clock = service.speed, 0.0  # as they were at the last look
        folders = {
            machine: add_folder(nodes, Id(names.machine_path(machine), names.OWN), "Signals")
            for machine in dict.fromkeys(machine for signal in signals for machine in signal.machines)
        }
        for group in self._groups:
            for index, (signal, machine) in enumerate(group.sensors.places):
                spec, folder = Parameter(signal.name, ns0("Double")), folders[machine]
                quality = partial(faults.quality, member_id(folder, signal.name).Identifier)
                variable = Variable(spec, partial(group.value, index), group.last_change, quality, historized=True)
                add_analogue_item(nodes, folder, variable, signal.range, signal.unit)
                group.variables.append(variable)

    def follow(self, machine: str, state: str, time: int) -> None:
        for group in self._groups:
            group.sensors.follow(machine, state, time)

    def sample_until(self, time: float) -> None:
        """Before the tally takes in an event of that time."""
        service, scale = self._service, self._service.plant.shop.scale
        if not (self._groups and service.is_running):
            return
        for group in self._groups:
            if service.speed != self._speed:
                group.sampled_at = self._clock
            period = max(service.speed / group.hz / SECONDS[scale.unit] / scale.resolution, _SHORTEST_PERIOD)
            while group.sampled_at < (due := group.sampled_at + period) < time:
                group.sample(due)
        self._speed = service.speed

    def sample_present(self, has_moved: bool) -> None:
        """After the tally has taken in all events."""
        self.sample_until(self._service.clock)
        self._clock = self._service.clock
        for group in self._groups if has_moved and not self._service.is_running else ():
            group.sample(self._clock)
