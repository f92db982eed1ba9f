"""What clients can browse, subscribe to and call. docs/opcua.md lists it."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from asyncua import Server

from shopsim.domain import events as ev
from shopsim.domain.events import Event
from shopsim.domain.scenario import Amendment
from shopsim.journal.states import CrewView
from shopsim.journal.tally import Tally
from shopsim.opcua import names
from shopsim.opcua.model import standard
from shopsim.opcua.model.job_control import JobControl
from shopsim.opcua.model.machine_nodes import MachineNodes, add_type_methods
from shopsim.opcua.model.nodes import Handler, Id, Nodes, ns0
from shopsim.opcua.model.notices import PLANT_EVENT, Notices
from shopsim.opcua.model.standard import parameter, parameters
from shopsim.opcua.server.access import Access
from shopsim.opcua.server.service import PlantService

_REFUSAL = "Refusal:String"
_Readings = dict[str, Callable[[], Any]]  # by a variable's name and type


class AddressSpace:
    def __init__(self, server: Server, service: PlantService, access: Access) -> None:
        shop = service.plant.shop
        self.nodes = nodes = Nodes(server)
        self.tally = Tally(shop, (event.job for event in service.scenario.script if isinstance(event, Amendment)))
        self._service = service
        standard.declare(nodes)
        self.notices = Notices(server, nodes, shop.scale, service.run_id)
        self._plant = nodes.object(
            ns0("ObjectsFolder"), names.PLANT, link="Organizes", nodeid=Id(names.PLANT, names.OWN), notifies=True
        )
        for notifier in (self._plant, standard.MACHINES):
            nodes.link(ns0("Server"), "HasNotifier", notifier)
        nodes.link(self._plant, "GeneratesEvent", PLANT_EVENT)
        self._add_variables(access)
        self._add_methods(access)
        type_handlers = add_type_methods(nodes)
        self._machines: dict[str, tuple[MachineNodes, JobControl]] = {}
        for name, tally in self.tally.machines.items():
            machine = MachineNodes(nodes, tally, shop.name, lambda: service.plant.floor.now, access)
            self._machines[name] = machine, JobControl(name, service, self.tally, self.notices)
            machine.add_job_management(self._machines[name][1], type_handlers)
        self._watched = False
        service.listeners.append(self._publish)

    async def _publish(self, events: Sequence[Event], lines: Sequence[str]) -> None:
        now = self.notices.remember(events, lines)
        if not self.notices.wanted:
            self.tally.update(events)
            for _, control in self._machines.values() if self._watched else ():
                control.lose_track()
            self._watched = False
            return
        self._watched = True
        for event, line in zip(events, lines, strict=True):
            self.tally.update([event])
            await self.notices.announce(now, event, line)
            for name in self._affected_by(event):
                await self._machines[name][1].follow(event)
                await self._machines[name][0].notify()
        for machine, _ in self._machines.values() if events else ():
            await machine.work_masters.notify()
        for variable in self._variables:
            await variable.notify()

    def _affected_by(self, event: Event) -> list[str]:
        """The machines whose state or orders it may have changed. A dispatch ends an order stored elsewhere."""
        if event.kind in ev.LOSSES:
            return list(self._machines)
        if event.kind == ev.DISPATCHED:
            return [n for n, (_, own) in self._machines.items() if n == event.machine or own.has_stored(event.job)]
        return [event.machine] if event.machine else []

    def _add_variables(self, access: Access) -> None:
        nodes, service, tally, view = self.nodes, self._service, self.tally, self.tally.view
        for spec, value in (
            ("Protocol:UInt32", names.PROTOCOL),
            ("RunId:String", service.run_id),
            ("Shop:String", names.shop_json(view.shop)),
            ("TimeUnit:String", view.shop.scale.unit),
        ):
            nodes.property(self._plant, parameter(spec), value)
        readings: _Readings = {
            "Time:Double": lambda: float(view.shop.scale.units(service.plant.floor.now)),
            "Speed:Double": lambda: float(service.speed),
            "Paused:Boolean": lambda: service.paused,
            "Finished:Boolean": lambda: view.finished,
            "Epoch:UInt64": lambda: service.link.epoch,
            "LastSeq:UInt64": lambda: service.journal.count,
            "Controller:String": lambda: access.controller,
            "JobsOpen:UInt64": lambda: len(view.jobs),
            "JobsCompleted:UInt64": lambda: tally.completed,
            "JobsCancelled:UInt64": lambda: tally.cancelled,
            "JobsScrapped:UInt64": lambda: tally.scrapped,
            "FaultsInjected:UInt64": lambda: access.faults.log.count,
        }
        self._variables = [nodes.live(self._plant, parameter(spec), read) for spec, read in readings.items()]
        self._add_folder(
            "Stages", {name: {"QueueLength:UInt32": partial(len, own)} for name, own in view.waiting.items()}
        )
        self._add_folder("Crews", {name: _crew_readings(crew) for name, crew in view.crews.items()})

    def _add_folder(self, title: str, members: Mapping[str, _Readings]) -> None:
        folder = self.nodes.object(self._plant, title, kind=ns0("FolderType"))
        for name, readings in members.items():
            nodeid = Id(f"{folder.Identifier}/{names.escaped(name)}", names.OWN)
            member = self.nodes.object(folder, name, link="Organizes", nodeid=nodeid)
            self._variables += [self.nodes.live(member, parameter(spec), read) for spec, read in readings.items()]

    def _add_methods(self, access: Access) -> None:
        service = self._service
        methods: dict[str, tuple[str, str, Handler]] = {
            "TakeControl": ("Name:String Token:String", "Epoch:UInt64 " + _REFUSAL, self._take_control(access)),
            "ReleaseControl": ("", "", access.operating(access.release)),
            "Step": (
                "Epoch:UInt64 Commands:String",
                "Refusals:String[] Events:String LastSeq:UInt64 Failure:String",
                access.commanding(service.step, rejection=Access.BUSY),
            ),
            "Dispatch": (
                "Job:String Stage:String Machine:String",
                _REFUSAL,
                access.commanding(service.dispatch, rejection=Access.BUSY),
            ),
            "DispatchBatch": (
                "Jobs:String[] Stage:String Machine:String",
                _REFUSAL,
                access.commanding(service.dispatch_batch, rejection=Access.BUSY),
            ),
            "Recall": ("Job:String Stage:String", _REFUSAL, access.commanding(service.recall)),
            "ReportEffort": (
                "Policy:String Replans:UInt64 CpSolves:UInt64 Fallbacks:UInt64",
                "",
                access.commanding(service.report_effort),
            ),
            "ReportDecisions": (
                "CpImproved:UInt64 CpProved:UInt64 Dispatches:UInt64 AsPlanned:UInt64",
                "",
                access.commanding(service.report_decisions),
            ),
            "ReadJournal": ("AfterSeq:UInt64", "Events:String LastSeq:UInt64", service.read_journal),
            "Pause": ("", _REFUSAL, access.operating(service.pause)),
            "Resume": ("", _REFUSAL, access.operating(service.resume)),
            "SingleStep": ("", _REFUSAL, access.operating(service.single_step)),
            "SetSpeed": ("Speed:Double", _REFUSAL, access.operating(service.set_speed)),
            "BreakMachine": ("Machine:String Duration:Double", _REFUSAL, access.operating(service.break_machine)),
            "RepairMachine": ("Machine:String", _REFUSAL, access.operating(service.repair_machine)),
            "AddOrder": ("Order:String", _REFUSAL, access.operating(service.add_order)),
        }
        for name, (inputs, outputs, handler) in methods.items():
            self.nodes.method(self._plant, name, (parameters(inputs), parameters(outputs)), {self._plant: handler})

    def _take_control(self, access: Access) -> Handler:
        async def take(name: str, token: str) -> tuple[int, str]:
            return self._service.link.epoch, access.take(name, token)

        return access.operating(take)


def _crew_readings(crew: CrewView) -> _Readings:
    return {
        "Size:UInt32": lambda: crew.size,
        "OnShift:Boolean": lambda: crew.on_shift,
        "AtWork:UInt32": lambda: crew.at_work,
        "WaitingMachines:String[]": lambda: [machine.name for machine in crew.waiting],
    }
