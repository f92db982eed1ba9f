"""The journal's events as OPC UA events."""

from functools import partial

from shopsim.domain import events as ev
from shopsim.domain.events import Event
from shopsim.domain.shop import Shop
from shopsim.opcua import names
from shopsim.opcua.model.plant_nodes import PLANT
from shopsim.opcua.model.standard import parameters
from shopsim.opcua.model.standard.declarations import set_rule
from shopsim.opcua.model.standard.machine_types import MACHINES
from shopsim.opcua.stack.basics import Id, ns0
from shopsim.opcua.stack.events import Fields, Notice, base_fields
from shopsim.opcua.stack.server import Stack

PLANT_EVENT = Id("PlantEventType", names.OWN)
BREAKDOWN_SEVERITY = 700
_SEVERITIES = {
    ev.DOWN: BREAKDOWN_SEVERITY,
    ev.JOB_SCRAPPED: 500,
    ev.JOB_CANCELLED: 500,
    ev.JOB_REWORKED: 400,
    ev.BLOCKED: 300,
    ev.WAITING_FOR_CREW: 300,
}
_FIELDS = parameters(
    "Seq:UInt64 SimulationTime:Double Kind:String Job:String Stage:String Machine:String Record:String"
)


def notifiers_of(machine: str) -> tuple[Id, ...]:
    """Where the events of a machine, or of none, can be had. The first is their source."""
    own = (Id(names.machine_path(machine), names.OWN), MACHINES) if machine else ()
    return *own, PLANT, ns0("Server")


class PlantEvents:
    def __init__(self, stack: Stack, shop: Shop) -> None:
        self._events, self._scale = stack.events, shop.scale
        self._notifiers = {name: notifiers_of(name) for name in ("", *shop.machine)}
        stack.nodes.object_type(ns0("BaseEventType"), PLANT_EVENT, "PlantEventType")
        for spec in _FIELDS:
            set_rule(stack.nodes, stack.nodes.property(PLANT_EVENT, spec, None))
        stack.nodes.link(PLANT, "GeneratesEvent", PLANT_EVENT)
        for notifier in (PLANT, MACHINES):
            stack.nodes.link(ns0("Server"), "HasNotifier", notifier)

    def send(self, event: Event, line: str, moment: int) -> None:
        fields = partial(self._fields, event, line, moment)
        self._events.send(Notice(PLANT_EVENT, moment, self._notifiers[event.machine], fields))

    def _fields(self, event: Event, line: str, moment: int) -> Fields:
        source, message = self._notifiers[event.machine][0], f"{event.kind} {event.job}".strip()
        base = base_fields(
            PLANT_EVENT, source, event.machine or names.PLANT, message, _SEVERITIES.get(event.kind, 100), moment
        )
        values = event.seq, float(self._scale.units(event.time)), *event[2:6], line
        return base | {spec.name: spec.variant(value) for spec, value in zip(_FIELDS, values, strict=True)}
