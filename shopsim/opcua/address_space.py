"""What clients can browse, subscribe to and call. docs/opcua.md lists it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from asyncua import Server

from shopsim.control.tally import Tally
from shopsim.domain import events as ev
from shopsim.domain.events import Event
from shopsim.opcua import names, standard
from shopsim.opcua.gate import Gate
from shopsim.opcua.job_control import JobControl
from shopsim.opcua.machine_nodes import MachineNodes, add_type_methods
from shopsim.opcua.nodes import Handler, Id, Nodes, ns0
from shopsim.opcua.notices import PLANT_EVENT, Notices
from shopsim.opcua.standard import parameter, parameters
from shopsim.opcua.station import Station

_REFUSAL = "Refusal:String"


class AddressSpace:
    def __init__(self, server: Server, station: Station, gate: Gate) -> None:
        shop = station.plant.shop
        self.nodes = nodes = Nodes(server)
        self.tally = Tally(shop)
        self._station = station
        standard.declare(nodes)
        self.notices = Notices(server, nodes, shop.scale, station.run_id)
        self._plant = nodes.object(
            ns0("ObjectsFolder"), names.PLANT, link="Organizes", nodeid=Id(names.PLANT, names.OWN), notifies=True
        )
        for notifier in (self._plant, standard.MACHINES):
            nodes.link(ns0("Server"), "HasNotifier", notifier)
        nodes.link(self._plant, "GeneratesEvent", PLANT_EVENT)
        self._add_variables(gate)
        self._add_methods(gate)
        type_handlers = add_type_methods(nodes)
        self._machines: dict[str, tuple[MachineNodes, JobControl]] = {}
        for name, tally in self.tally.machines.items():
            machine = MachineNodes(nodes, tally, shop.name, lambda: station.plant.floor.now, gate)
            self._machines[name] = machine, JobControl(name, station, self.tally, self.notices)
            machine.add_job_management(self._machines[name][1], type_handlers)
        self._watched = False
        station.listeners.append(self._publish)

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
            for name in self._machines if event.kind == ev.JOB_CANCELLED else filter(None, [event.machine]):
                await self._machines[name][1].follow(event)
                await self._machines[name][0].notify()
        for machine, _ in self._machines.values() if events else ():
            await machine.work_masters.notify()
        for variable in self._variables:
            await variable.notify()

    def _add_variables(self, gate: Gate) -> None:
        nodes, station, tally, view = self.nodes, self._station, self.tally, self.tally.view
        for spec, value in (
            ("Protocol:UInt32", names.PROTOCOL),
            ("RunId:String", station.run_id),
            ("Shop:String", names.SHOP_JSON.dump_json(view.shop).decode()),
            ("TimeUnit:String", view.shop.scale.unit),
        ):
            nodes.property(self._plant, parameter(spec), value)
        readings: dict[str, Callable[[], Any]] = {
            "Time:Double": lambda: float(view.shop.scale.units(station.plant.floor.now)),
            "Speed:Double": lambda: float(station.speed),
            "Paused:Boolean": lambda: station.paused,
            "Finished:Boolean": lambda: view.finished,
            "Epoch:UInt64": lambda: station.link.epoch,
            "LastSeq:UInt64": lambda: station.journal.count,
            "Controller:String": lambda: gate.controller,
            "JobsOpen:UInt64": lambda: len(view.jobs),
            "JobsCompleted:UInt64": lambda: tally.completed,
            "JobsCancelled:UInt64": lambda: tally.cancelled,
            "FaultsInjected:UInt64": lambda: gate.faults.log.count,
        }
        self._variables = [nodes.live(self._plant, parameter(spec), read) for spec, read in readings.items()]
        stages = nodes.object(self._plant, "Stages", kind=ns0("FolderType"))
        for name, waiting in view.waiting.items():
            stage = nodes.object(
                stages, name, link="Organizes", nodeid=Id(f"{stages.Identifier}/{names.escaped(name)}", names.OWN)
            )
            self._variables.append(nodes.live(stage, parameter("QueueLength:UInt32"), partial(len, waiting)))

    def _add_methods(self, gate: Gate) -> None:
        station = self._station
        methods: dict[str, tuple[str, str, Handler]] = {
            "TakeControl": ("Name:String Token:String", "Epoch:UInt64 " + _REFUSAL, self._take_control(gate)),
            "ReleaseControl": ("", "", gate.operating(gate.release)),
            "Step": (
                "Epoch:UInt64 Commands:String",
                "Refusals:String[] Events:String LastSeq:UInt64 Failure:String",
                gate.commanding(station.step, rejection=Gate.BUSY),
            ),
            "Dispatch": (
                "Job:String Stage:String Machine:String",
                _REFUSAL,
                gate.commanding(station.dispatch, rejection=Gate.BUSY),
            ),
            "Recall": ("Job:String Stage:String", _REFUSAL, gate.commanding(station.recall)),
            "ReportEffort": (
                "Policy:String Replans:UInt64 CpSolves:UInt64 Fallbacks:UInt64",
                "",
                gate.commanding(station.report_effort),
            ),
            "ReadJournal": ("AfterSeq:UInt64", "Events:String LastSeq:UInt64", station.read_journal),
            "Pause": ("", _REFUSAL, gate.operating(station.pause)),
            "Resume": ("", _REFUSAL, gate.operating(station.resume)),
            "SingleStep": ("", _REFUSAL, gate.operating(station.single_step)),
            "SetSpeed": ("Speed:Double", _REFUSAL, gate.operating(station.set_speed)),
            "BreakMachine": ("Machine:String Duration:Double", _REFUSAL, gate.operating(station.break_machine)),
            "RepairMachine": ("Machine:String", _REFUSAL, gate.operating(station.repair_machine)),
            "AddOrder": ("Order:String", _REFUSAL, gate.operating(station.add_order)),
        }
        for name, (inputs, outputs, handler) in methods.items():
            self.nodes.method(self._plant, name, (parameters(inputs), parameters(outputs)), {self._plant: handler})

    def _take_control(self, gate: Gate) -> Handler:
        async def take(name: str, token: str) -> tuple[int, str]:
            return self._station.link.epoch, gate.take(name, token)

        return gate.operating(take)
