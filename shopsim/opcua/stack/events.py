"""Events: their fields, their way to those who listen, and their history."""

import heapq
import secrets
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import NamedTuple

from asyncua import ua

from shopsim.opcua.stack import clock, limits
from shopsim.opcua.stack.basics import Type, ns0

Fields = dict[str, ua.Variant]  # by browse path, as in "AckedState/Id"
CONDITION_ID = ""  # the path of a condition's own NodeId
Listener = Callable[[Fields], None]
_PROCESS = secrets.token_bytes(8)  # keeps the EventIds of two plants apart


class Notice(NamedTuple):
    """An event. Most are never looked at, so their fields are made on demand."""

    kind: ua.NodeId
    moment: int
    notifiers: tuple[ua.NodeId, ...]  # the objects at which it can be had
    fields: Callable[[], Fields]


def base_fields(kind: ua.NodeId, source: ua.NodeId, name: str, message: str, severity: int, moment: int) -> Fields:
    """Those that every event has. Severities run from 1 to 1000. No two events may have the same moment."""
    time = ua.Variant(clock.as_date(moment), Type.DateTime)
    return {
        "EventId": ua.Variant(_PROCESS + moment.to_bytes(8), Type.ByteString),
        "EventType": ua.Variant(kind, Type.NodeId),
        "SourceNode": ua.Variant(source, Type.NodeId),
        "SourceName": ua.Variant(name, Type.String),
        "Message": ua.Variant(ua.LocalizedText(message), Type.LocalizedText),
        "Severity": ua.Variant(severity, Type.UInt16),
        "Time": time,
        "ReceiveTime": time,
    }


def system_event(kind: str, source_name: str, message: str, severity: int) -> Fields:
    """One that tells a single client about its own subscription."""
    return base_fields(ns0(kind), ns0("Server"), source_name, message, severity, clock.now())


class Events:
    def __init__(self) -> None:
        self.retained: dict[ua.NodeId, Notice] = {}  # by condition that still matters: its last event
        self._listeners: dict[ua.NodeId, dict[Listener, None]] = {}
        self._kept: dict[ua.NodeId, deque[Notice]] = defaultdict(lambda: deque(maxlen=limits.KEPT_EVENTS))

    def listen(self, notifier: ua.NodeId, listener: Listener) -> None:
        self._listeners.setdefault(notifier, {})[listener] = None

    def stop_listening(self, notifier: ua.NodeId, listener: Listener) -> None:
        del self._listeners[notifier][listener]
        if not self._listeners[notifier]:
            del self._listeners[notifier]

    def send(self, notice: Notice) -> None:
        self._kept[notice.kind].append(notice)
        if self._listeners and (listeners := [own for at in notice.notifiers for own in self._listeners.get(at, ())]):
            fields = notice.fields()
            for listener in listeners:
                listener(fields)

    def history(self) -> Iterator[Notice]:
        """The oldest first."""
        return heapq.merge(*self._kept.values(), key=attrgetter("moment"))
