"""A machine's breakdown as an alarm (OPC 10000-9). It is retained while it is active or not acknowledged."""

from collections import deque
from functools import partial
from typing import Any

from asyncua import ua

from shopsim.opcua.model.plant_events import BREAKDOWN_SEVERITY, notifiers_of
from shopsim.opcua.model.standard import parameter, parameters
from shopsim.opcua.stack import clock, limits
from shopsim.opcua.stack.basics import GOOD, BlamelessError, Id, StatusError, errors, ns0
from shopsim.opcua.stack.events import CONDITION_ID, Fields, Notice, base_fields
from shopsim.opcua.stack.methods import CALLER
from shopsim.opcua.stack.server import Stack
from shopsim.opcua.stack.space import Handler, Method
from shopsim.opcua.stack.variables import Variable

_ALARM_TYPE = ns0("AlarmConditionType")
_NORMAL_SEVERITY = 100
_BASE = parameters(
    "EventId:ByteString EventType:NodeId SourceNode:NodeId SourceName:String Time:UtcTime ReceiveTime:UtcTime "
    "Message:LocalizedText Severity:UInt16"
)
_PROPERTIES = parameters(
    "ConditionClassId:NodeId ConditionClassName:LocalizedText ConditionName:String BranchId:NodeId Retain:Boolean "
    "ClientUserId:String InputNode:NodeId SuppressedOrShelved:Boolean"
)
_CONDITION_VARIABLES = parameters("Quality:StatusCode LastSeverity:UInt16 Comment:LocalizedText")
_TIMESTAMP, _ID = parameter("SourceTimestamp:UtcTime"), parameter("Id:Boolean")
# With their texts for false and true.
_TWO_STATES = {
    parameter("EnabledState:LocalizedText"): ("Disabled", "Enabled"),
    parameter("ActiveState:LocalizedText"): ("Inactive", "Active"),
    parameter("AckedState:LocalizedText"): ("Unacknowledged", "Acknowledged"),
}
_KNOWN_EVENTS = 100  # of a breakdown, by whose ids it can be acknowledged


class BreakdownAlarm:
    def __init__(self, stack: Stack, machine: str) -> None:
        self._events, self._machine, self._notifiers = stack.events, machine, notifiers_of(machine)
        self._id = stack.nodes.object(self._notifiers[0], "Breakdown", kind=_ALARM_TYPE)
        stack.nodes.link(self._notifiers[0], "HasCondition", self._id)
        self._enabled, self._active, self._acknowledged = True, False, True
        self._user = ""
        self._last_change = clock.LastChange()
        began = self._last_change()
        # Each with the moment at which it was set.
        self._stamped: dict[str, tuple[Any, int]] = {
            "Quality": (GOOD, began),
            "LastSeverity": (_NORMAL_SEVERITY, began),
            "Comment": (ua.LocalizedText(""), began),
        }
        self._fields = self._describe()
        self._event_ids: deque[bytes] = deque([self._fields["EventId"].Value], _KNOWN_EVENTS)
        self._replaced_ids: deque[bytes] = deque(maxlen=_KNOWN_EVENTS)  # of earlier breakdowns
        self._variables: list[Variable] = []
        self._add_variables(stack)
        self._add_methods(stack)

    def set_active(self, active: bool) -> None:
        self._stamped["LastSeverity"] = self._severity, clock.now()
        self._active = active
        if active:
            self._acknowledged = False
            self._replaced_ids.extend(self._event_ids)
            self._event_ids.clear()
        if self._enabled:
            self._announce()

    @property
    def _severity(self) -> int:
        return BREAKDOWN_SEVERITY if self._active else _NORMAL_SEVERITY

    @property
    def _retained(self) -> bool:
        return self._enabled and (self._active or not self._acknowledged)

    def _acknowledge(self, event_id: bytes, comment: ua.LocalizedText) -> None:
        self._check(event_id, comment)
        if self._acknowledged:
            raise errors.BadConditionBranchAlreadyAcked
        self._acknowledged = True
        self._note(comment if comment.Text or comment.Locale else None)

    def _add_comment(self, event_id: bytes, comment: ua.LocalizedText) -> None:
        self._check(event_id, comment)
        self._note(comment)

    def _set_enabled(self, enabled: bool) -> None:
        if enabled == self._enabled:
            raise errors.BadConditionAlreadyEnabled if enabled else errors.BadConditionAlreadyDisabled
        self._enabled = enabled
        self._note(None)

    def _check(self, event_id: bytes, comment: ua.LocalizedText) -> None:
        if not self._enabled:
            raise errors.BadConditionDisabled
        if event_id in self._replaced_ids:
            raise BlamelessError("BadEventIdUnknown", "the next breakdown has overtaken the client's answer")
        if event_id not in self._event_ids:
            raise errors.BadEventIdUnknown
        if len(comment.Text or "") + len(comment.Locale or "") > limits.TEXT_LENGTH:
            raise StatusError("BadInvalidArgument", f"a comment may have {limits.TEXT_LENGTH:,} characters")

    def _note(self, comment: ua.LocalizedText | None) -> None:
        """A client has done something."""
        self._user = CALLER.get().user
        if comment is not None:
            self._stamped["Comment"] = comment, clock.now()
        self._announce()

    def _announce(self) -> None:
        self._last_change.mark()
        fields = self._fields = self._describe()
        self._event_ids.append(fields["EventId"].Value)
        notice = Notice(_ALARM_TYPE, self._last_change(), self._notifiers, lambda: fields)
        self._events.retained.pop(self._id, None)
        if self._retained:
            self._events.retained[self._id] = notice
        self._events.send(notice)
        for variable in self._variables:
            variable.refresh()

    def _describe(self) -> Fields:
        source, message = self._notifiers[0], f"{self._machine} is {'down' if self._active else 'up'}"
        fields = base_fields(_ALARM_TYPE, source, self._machine, message, self._severity, self._last_change())
        kind, state = "MaintenanceConditionClassType", Id(f"{source.Identifier}/State", source.NamespaceIndex)
        values = ns0(kind), ua.LocalizedText(kind), "Breakdown", Id(), self._retained, self._user, state, False
        fields |= {spec.name: spec.variant(value) for spec, value in zip(_PROPERTIES, values, strict=True)}
        for spec in _CONDITION_VARIABLES:
            value, moment = self._stamped[spec.name]
            fields[spec.name] = spec.variant(value)
            fields[f"{spec.name}/{_TIMESTAMP.name}"] = _TIMESTAMP.variant(clock.as_date(moment))
        for (spec, texts), on in zip(
            _TWO_STATES.items(), (self._enabled, self._active, self._acknowledged), strict=True
        ):
            fields[spec.name] = spec.variant(ua.LocalizedText(texts[on]))
            fields[f"{spec.name}/{_ID.name}"] = _ID.variant(on)
        return fields | {CONDITION_ID: ua.Variant(self._id)}

    def _add_variables(self, stack: Stack) -> None:
        """Each shows a field of the last event."""

        def add(parent: ua.NodeId, spec: Any, path: str, kind: str = "PropertyType") -> ua.NodeId:
            self._variables.append(Variable(spec, lambda: self._fields[path].Value, self._last_change))
            return stack.nodes.variable(parent, spec, self._variables[-1], 0, ns0(kind))

        for spec in (*_BASE, *_PROPERTIES):
            add(self._id, spec, spec.name)
        for specs, kind, part in (
            (_CONDITION_VARIABLES, "ConditionVariableType", _TIMESTAMP),
            (_TWO_STATES, "TwoStateVariableType", _ID),
        ):
            for spec in specs:
                add(add(self._id, spec, spec.name, kind), part, f"{spec.name}/{part.name}")

    def _add_methods(self, stack: Stack) -> None:
        with_comment = "EventId:ByteString Comment:LocalizedText"
        methods: dict[str, tuple[str, Handler]] = {
            "AcknowledgeableConditionType_Acknowledge": (with_comment, self._acknowledge),
            "ConditionType_AddComment": (with_comment, self._add_comment),
            "ConditionType_Enable": ("", partial(self._set_enabled, True)),
            "ConditionType_Disable": ("", partial(self._set_enabled, False)),
        }
        for declared, (inputs, handler) in methods.items():
            method = Method(parameters(inputs), [], handler)
            stack.nodes.method(self._id, declared.partition("_")[2], method, 0, declared_as=ns0(declared))
