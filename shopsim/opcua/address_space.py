"""What clients can browse and subscribe to: the plant, its machines and its events."""

from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial

from asyncua import Node, Server, ua
from asyncua.common.events import get_event_obj_from_type_node

from shopsim.control.view import ShopView
from shopsim.domain.events import Event
from shopsim.domain.records import event_lines
from shopsim.domain.shop import Shop
from shopsim.opcua import names
from shopsim.opcua.nodes import Live, Type, add_live, child_id

_EVENT_FIELDS = [
    ("Seq", Type.UInt64),
    ("SimulationTime", Type.Double),
    ("Kind", Type.String),
    ("Job", Type.String),
    ("Stage", Type.String),
    ("Machine", Type.String),
    ("Record", Type.String),
]


class AddressSpace:
    def __init__(self, server: Server, shop: Shop) -> None:
        self._server = server
        self._view = ShopView(shop)
        self._machines: dict[str, tuple[Node, list[Live]]] = {}
        self._clock: list[Live] = []
        self.last_seq = 0

    async def build(self) -> Node:
        """Returns the Plant object, for its methods to be added."""
        server, view, shop = self._server, self._view, self._view.shop
        ns = await server.register_namespace(names.NAMESPACE)
        objects = server.nodes.objects
        self._plant = plant = await objects.add_object(ua.NodeId(names.PLANT, ns), ua.QualifiedName(names.PLANT, ns))
        await plant.set_event_notifier([ua.EventNotifier.SubscribeToEvents])
        for name, value in (("Shop", names.SHOP_JSON.dump_json(shop).decode()), ("Protocol", names.PROTOCOL)):
            await plant.add_property(child_id(plant, name), ua.QualifiedName(name, ns), value)
        self._clock = [
            await add_live(server, plant, "Time", Type.Double, lambda: float(shop.scale.units(view.now))),
            await add_live(server, plant, "LastSeq", Type.UInt64, lambda: self.last_seq),
            await add_live(server, plant, "Finished", Type.Boolean, lambda: view.finished),
        ]
        folder = await objects.add_folder(ua.NodeId("Machines", ns), ua.QualifiedName("Machines", ns))
        for name, machine in view.machines.items():
            node = await folder.add_object(ua.NodeId(names.machine_path(name), ns), ua.QualifiedName(name, ns))
            await node.set_event_notifier([ua.EventNotifier.SubscribeToEvents])
            await node.add_property(child_id(node, "Stage"), ua.QualifiedName("Stage", ns), machine.stage.name)
            self._machines[name] = (
                node,
                [
                    await add_live(server, node, "State", Type.String, partial(getattr, machine, "state")),
                    await add_live(server, node, "Job", Type.String, lambda m=machine: m.job.job.id if m.job else ""),
                ],
            )
        event_type = await server.nodes.base_event_type.add_object_type(
            ua.NodeId("PlantEventType", ns), ua.QualifiedName("PlantEventType", ns)
        )
        for name, kind in _EVENT_FIELDS:
            await event_type.add_property(
                child_id(event_type, name), ua.QualifiedName(name, ns), ua.get_default_value(kind), kind
            )
        self._event = await get_event_obj_from_type_node(event_type)
        return plant

    async def publish(self, events: Sequence[Event]) -> None:
        if not self._server.iserver.subscription_service.subscriptions:
            self._view.update(events)
            self.last_seq += len(events)
            return
        for event, line in zip(events, event_lines(events, self._view.shop), strict=True):
            self._view.update([event])
            self.last_seq = event.seq
            await self._emit(event, line)
            for name in [event.machine] if event.machine else self._machines:
                for variable in self._machines[name][1]:
                    await variable.notify()
        for variable in self._clock:
            await variable.notify()

    async def _emit(self, event: Event, line: str) -> None:
        source = self._machines[event.machine][0] if event.machine else self._plant
        out = self._event
        out.EventId, out.SourceNode, out.SourceName = (
            event.seq.to_bytes(16),
            source.nodeid,
            event.machine or names.PLANT,
        )
        out.Time = out.ReceiveTime = datetime.now(UTC)
        out.Message = ua.LocalizedText(f"{event.kind} {event.job}".strip())
        out.Seq, out.SimulationTime = event.seq, float(self._view.shop.scale.units(event.time))
        out.Kind, out.Job, out.Stage, out.Machine, out.Record = (
            event.kind,
            event.job,
            event.stage,
            event.machine,
            line,
        )
        # asyncua does not pass events up the notifier hierarchy by itself.
        for out.emitting_node in dict.fromkeys([source.nodeid, self._plant.nodeid, ua.NodeId(ua.ObjectIds.Server)]):
            await self._server.iserver.subscription_service.trigger_event(out)
