"""OPC UA events: their types, their delivery up the notifier hierarchy, their filters and their history."""

from collections import deque
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from asyncua import Server, ua
from asyncua.server.monitored_item_service import WhereClauseEvaluator

from shopsim.domain.events import Event
from shopsim.domain.timescale import TimeScale
from shopsim.opcua import names
from shopsim.opcua.model import standard
from shopsim.opcua.model.nodes import Id, Nodes, Type, ns0, status

PLANT_EVENT = Id("PlantEventType", names.OWN)
STATUS_EVENT = Id("JobOrderStatusEventType", names.OWN)  # the standard's own is abstract
HISTORY = 10_000
_HISTORY_PAGE = 1000
_FIELDS = standard.parameters(
    "Seq:UInt64 SimulationTime:Double Kind:String Job:String Stage:String Machine:String Record:String"
)
_LINEAGE = {
    PLANT_EVENT: (PLANT_EVENT, ns0("BaseEventType")),
    STATUS_EVENT: (STATUS_EVENT, standard.STATUS_EVENT_TYPE, ns0("BaseEventType")),
}
_PLANT = Id(names.PLANT, names.OWN)
_NO_VALUE = ua.Variant()


class Notice:
    """An event in the form that asyncua's subscriptions read."""

    emitting_node: ua.NodeId = None

    def __init__(
        self, kind: ua.NodeId, identity: bytes, source: ua.NodeId, name: str, message: str, time: datetime
    ) -> None:
        self.fields = {
            "EventId": ua.Variant(identity, Type.ByteString),
            "EventType": ua.Variant(kind, Type.NodeId),
            "SourceNode": ua.Variant(source, Type.NodeId),
            "SourceName": ua.Variant(name, Type.String),
            "Message": ua.Variant(ua.LocalizedText(message), Type.LocalizedText),
            "Severity": ua.Variant(100, Type.UInt16),
            "Time": ua.Variant(time, Type.DateTime),
            "ReceiveTime": ua.Variant(time, Type.DateTime),
        }

    def __getattr__(self, name: str) -> Any:
        if name not in self.fields:
            raise AttributeError(name)
        return self.fields[name].Value

    def to_event_fields(self, clauses: Sequence[ua.SimpleAttributeOperand]) -> list[ua.Variant]:
        paths = (clause.BrowsePath or [] for clause in clauses)
        return [self.fields.get(path[0].Name, _NO_VALUE) if len(path) == 1 else _NO_VALUE for path in paths]


class Filter(WhereClauseEvaluator):  # type: ignore[misc]
    """asyncua's OfType misses subtypes."""

    def _eval_el(self, index: int, event: Any) -> Any:
        element = self.elements[index]
        if element.FilterOperator != ua.FilterOperator.OfType:
            return super()._eval_el(index, event)
        return self._eval_op(element.FilterOperands[0], event) in _LINEAGE.get(event.EventType, (event.EventType,))


class Notices:
    def __init__(self, server: Server, nodes: Nodes, scale: TimeScale, run_id: str) -> None:
        self._server = server
        self._scale = scale
        self.run = bytes.fromhex(run_id)[:7]
        self._history: deque[tuple[datetime, Event, str]] = deque(maxlen=HISTORY)
        nodes.object_type(ns0("BaseEventType"), PLANT_EVENT, "PlantEventType")
        nodes.object_type(standard.STATUS_EVENT_TYPE, STATUS_EVENT, "JobOrderStatusEventType")
        for spec in _FIELDS:
            nodes.property(PLANT_EVENT, spec, None)

    @property
    def wanted(self) -> bool:
        return bool(self._server.iserver.subscription_service.subscriptions)

    def remember(self, events: Sequence[Event], lines: Sequence[str]) -> datetime:
        now = datetime.now(UTC)
        self._history.extend(zip([now] * len(events), events, lines, strict=True))
        return now

    async def announce(self, time: datetime, event: Event, line: str) -> None:
        await self.send(self._notice(time, event, line), _notifiers(event))

    async def send(self, notice: Notice, notifiers: Sequence[ua.NodeId]) -> None:
        """asyncua does not pass events up the notifier hierarchy by itself."""
        for notice.emitting_node in notifiers:
            for subscription in list(self._server.iserver.subscription_service.subscriptions.values()):
                await subscription.monitored_item_srv.trigger_event(notice)

    def read_history(self, details: Any, request: ua.HistoryReadValueId) -> ua.HistoryReadResult:
        """Plant events from the start to the end time; newest first if those are reversed or only the end is set."""
        if not isinstance(details, ua.ReadEventDetails):
            return ua.HistoryReadResult(status("BadHistoryOperationUnsupported"))
        since, until = (
            None if time is None or time.year <= 1601 else time for time in (details.StartTime, details.EndTime)
        )
        backwards = bool(until and (not since or since > until))
        low, high = (until, since) if since and backwards else (since, until)
        resume, step = int.from_bytes(request.ContinuationPoint or b""), -1 if backwards else 1
        keep = Filter(None, self._server.iserver.aspace, details.Filter.WhereClause)
        found: list[ua.HistoryEventFieldList] = []
        for time, event, line in list(self._history)[::step]:
            if (low and time < low) or (high and time > high) or (resume and step * (event.seq - resume) < 0):
                continue
            if request.NodeId in _notifiers(event) and keep.eval(notice := self._notice(time, event, line)):
                if len(found) == min(details.NumValuesPerNode or _HISTORY_PAGE, _HISTORY_PAGE):
                    return ua.HistoryReadResult(status("Good"), event.seq.to_bytes(8), ua.HistoryEvent(found))
                found.append(ua.HistoryEventFieldList(notice.to_event_fields(details.Filter.SelectClauses)))
        return ua.HistoryReadResult(status("Good" if found else "GoodNoData"), None, ua.HistoryEvent(found))

    def _notice(self, time: datetime, event: Event, line: str) -> Notice:
        identity, message = self.run + b"p" + event.seq.to_bytes(8), f"{event.kind} {event.job}".strip()
        notice = Notice(PLANT_EVENT, identity, _notifiers(event)[0], event.machine or names.PLANT, message, time)
        values = event.seq, float(self._scale.units(event.time)), *event[2:6], line
        notice.fields |= {spec.name: spec.variant(value) for spec, value in zip(_FIELDS, values, strict=True)}
        return notice


def _notifiers(event: Event) -> tuple[ua.NodeId, ...]:
    machine = (Id(names.machine_path(event.machine), names.OWN), standard.MACHINES) if event.machine else ()
    return *machine, _PLANT, ns0("Server")
