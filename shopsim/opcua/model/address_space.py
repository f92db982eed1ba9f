"""All that clients can see of the shop, and how it follows the plant's events. docs/opcua.md lists it."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from shopsim.domain import events as ev
from shopsim.domain.events import Event
from shopsim.domain.scenario import Amendment
from shopsim.journal.states import CrewView
from shopsim.journal.tally import MachineTally, Tally
from shopsim.opcua.model import standard
from shopsim.opcua.model.alarm import BreakdownAlarm
from shopsim.opcua.model.analogue import add_folder, member_id
from shopsim.opcua.model.jobs.management import JobManagement, JobManagementNodes
from shopsim.opcua.model.machine_nodes import MachineNodes
from shopsim.opcua.model.plant_events import PlantEvents
from shopsim.opcua.model.plant_nodes import PLANT, Readings, add_plant, add_readings
from shopsim.opcua.model.present import Present
from shopsim.opcua.model.signal_nodes import SignalNodes
from shopsim.opcua.model.tags import add_tags
from shopsim.opcua.server.access import Access
from shopsim.opcua.server.service import PlantService
from shopsim.opcua.stack.server import Stack


class _Machine(NamedTuple):
    tally: MachineTally
    nodes: MachineNodes
    jobs: JobManagementNodes
    alarm: BreakdownAlarm


class AddressSpace:
    def __init__(self, stack: Stack, service: PlantService, access: Access) -> None:
        shop = service.plant.shop
        self.tally = Tally(shop, (event.job for event in service.scenario.script if isinstance(event, Amendment)))
        self._stack, self._service, self._present = stack, service, Present()
        standard.declare(stack.nodes)
        self._of_service = add_plant(stack.nodes, service, access)
        self._of_shop = add_readings(stack.nodes, PLANT, self._counters())
        view = self.tally.view
        self._add_members(
            "Stages", {name: {"QueueLength:UInt32": partial(len, own)} for name, own in view.waiting.items()}
        )
        self._add_members("Crews", {name: _crew_readings(crew) for name, crew in view.crews.items()})
        self._events = PlantEvents(stack, shop)
        self._jobs = JobManagement(stack, service, access, self.tally)
        self._machines = {name: self._add_machine(own, access) for name, own in self.tally.machines.items()}
        self._signals = SignalNodes(stack.nodes, service, self.tally, access.faults)
        add_tags(stack.nodes, service.scenario.tags)
        service.listeners.append(self._publish)
        stack.chores.append(self._record_service)

    def _publish(self, events: Sequence[Event], lines: Sequence[str]) -> None:
        for event, line in zip(events, lines, strict=True):
            self._follow(event, line)
        clock_moved = self._present.now != self._service.plant.floor.now
        self._signals.sample_present(has_moved=clock_moved or bool(events))
        if clock_moved:
            self._present.move_to(self._service.plant.floor.now)
        for variable in self._of_shop if events else ():
            variable.record()
        self._record_service()
        self._stack.space.refresh_watched()

    def _follow(self, event: Event, line: str) -> None:
        self._signals.sample_until(event.time)
        self._present.move_to(event.time)
        self.tally.update([event])
        self._events.send(event, line, self._present.last_change())
        self._jobs.follow(event)
        if event.kind in (ev.DOWN, ev.UP):
            self._machines[event.machine].alarm.set_active(event.kind == ev.DOWN)
        for name in self._machines if event.kind in ev.LOSSES else [event.machine] if event.machine else ():
            machine = self._machines[name]
            machine.nodes.follow()
            machine.jobs.follow()
            self._signals.follow(name, machine.tally.machine.state, event.time)

    def _record_service(self) -> None:
        for variable in self._of_service:
            variable.record()

    def _counters(self) -> Readings:
        tally = self.tally
        return {
            "JobsOpen:UInt64": lambda: len(tally.view.jobs),
            "JobsCompleted:UInt64": lambda: tally.completed,
            "JobsCancelled:UInt64": lambda: tally.cancelled,
            "JobsScrapped:UInt64": lambda: tally.scrapped,
        }

    def _add_members(self, title: str, members: Mapping[str, Readings]) -> None:
        nodes = self._stack.nodes
        folder = add_folder(nodes, PLANT, title)
        for name, readings in members.items():
            member = nodes.object(folder, name, link="Organizes", nodeid=member_id(folder, name))
            self._of_shop += add_readings(nodes, member, readings)

    def _add_machine(self, tally: MachineTally, access: Access) -> _Machine:
        nodes = MachineNodes(self._stack.nodes, tally, self.tally.view.shop.name, self._present, access.faults)
        jobs = JobManagementNodes(self._jobs, tally.machine, nodes.id, nodes.blocks)
        return _Machine(tally, nodes, jobs, BreakdownAlarm(self._stack, tally.machine.name))


def _crew_readings(crew: CrewView) -> Readings:
    return {
        "Size:UInt32": lambda: crew.size,
        "OnShift:Boolean": lambda: crew.on_shift,
        "AtWork:UInt32": lambda: crew.at_work,
        "WaitingMachines:String[]": lambda: [machine.name for machine in crew.waiting],
    }
