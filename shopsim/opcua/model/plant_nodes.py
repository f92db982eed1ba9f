"""The Plant object: its clock, its protocol and its methods. A controller needs no more than this."""

from collections.abc import Callable, Mapping
from typing import Any

from asyncua import ua

from shopsim.opcua import names
from shopsim.opcua.model.standard import parameter, parameters
from shopsim.opcua.server.access import Access, with_status_codes
from shopsim.opcua.server.service import BLAMELESS_REFUSALS, PlantService
from shopsim.opcua.server.steps import Steps
from shopsim.opcua.stack.basics import Id, ns0
from shopsim.opcua.stack.methods import Failed
from shopsim.opcua.stack.nodes import Nodes
from shopsim.opcua.stack.space import Handler, Method
from shopsim.opcua.stack.variables import Variable

PLANT = Id(names.PLANT, names.OWN)
Readings = Mapping[str, Callable[[], Any]]  # by a variable's name and type
_REFUSAL = "Refusal:String"


def add_readings(nodes: Nodes, parent: ua.NodeId, readings: Readings) -> list[Variable]:
    variables = [Variable(parameter(spec), read, historized=True) for spec, read in readings.items()]
    for variable in variables:
        nodes.variable(parent, variable.spec, variable)
    return variables


def add_plant(nodes: Nodes, service: PlantService, access: Access) -> list[Variable]:
    """Returns its variables."""
    shop = service.plant.shop
    nodes.object(ns0("ObjectsFolder"), names.PLANT, link="Organizes", nodeid=PLANT, notifies=True)
    for spec, value in (
        ("Protocol:UInt32", names.PROTOCOL),
        ("RunId:String", service.run_id),
        ("Shop:String", names.shop_json(shop)),
        ("TimeUnit:String", shop.scale.unit),
    ):
        nodes.property(PLANT, parameter(spec), value)
    for name, (inputs, outputs, handler) in _methods(service, access).items():
        call = with_status_codes(_failing_on_refusal(handler) if outputs.endswith(_REFUSAL) else handler)
        method = Method(parameters(inputs), parameters(outputs), call, name == "ReadJournal")
        nodes.method(PLANT, name, method)
    readings: Readings = {
        "Time:Double": lambda: float(shop.scale.units(service.plant.floor.now)),
        "Speed:Double": lambda: float(service.speed),
        "Paused:Boolean": lambda: service.paused,
        "Finished:Boolean": lambda: service.plant.finished,
        "Epoch:UInt64": lambda: service.link.epoch,
        "LastSeq:UInt64": lambda: service.journal.count,
        "Controller:String": lambda: access.controller,
        "FaultsInjected:UInt64": lambda: access.faults.log.count,
    }
    return add_readings(nodes, PLANT, readings)


def _failing_on_refusal(handler: Handler) -> Handler:
    """For a method whose last output is a Refusal."""

    def call(*arguments: Any) -> Any:
        outputs = handler(*arguments)
        refusal = outputs if isinstance(outputs, str) else outputs[-1]
        return Failed(outputs, refusal) if refusal and refusal not in BLAMELESS_REFUSALS else outputs

    return call


def _methods(service: PlantService, access: Access) -> dict[str, tuple[str, str, Handler]]:
    """By name: inputs, outputs and handler."""
    steps = Steps(service, access)

    def take_control(name: str, token: str) -> tuple[int, str]:
        return service.link.epoch, access.take(name, token)

    return {
        "TakeControl": ("Name:String Token:String", "Epoch:UInt64 " + _REFUSAL, take_control),
        "ReleaseControl": ("", "", access.release),
        "Step": (
            "Epoch:UInt64 Commands:String",
            "Refusals:String[] Events:String LastSeq:UInt64 Failure:String",
            access.commanding(steps.step, may_be_rejected=True),
        ),
        "Dispatch": (
            "Job:String Stage:String Machine:String",
            _REFUSAL,
            access.commanding(service.dispatch, may_be_rejected=True),
        ),
        "DispatchBatch": (
            "Jobs:String[] Stage:String Machine:String",
            _REFUSAL,
            access.commanding(service.dispatch_batch, may_be_rejected=True),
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
        "ReadJournal": ("AfterSeq:UInt64", "Events:String LastSeq:UInt64", steps.read_journal),
        "Pause": ("", _REFUSAL, service.pause),
        "Resume": ("", _REFUSAL, service.resume),
        "SingleStep": ("", _REFUSAL, service.single_step),
        "SetSpeed": ("Speed:Double", _REFUSAL, service.set_speed),
        "BreakMachine": ("Machine:String Duration:Double", _REFUSAL, service.break_machine),
        "RepairMachine": ("Machine:String", _REFUSAL, service.repair_machine),
        "AddOrder": ("Order:String", _REFUSAL, service.add_order),
    }
