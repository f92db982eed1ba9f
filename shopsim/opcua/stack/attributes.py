"""Read and Write (OPC 10000-4, Attribute Service Set)."""

from functools import partial
from typing import Any

from asyncua import ua

from shopsim.opcua.stack import clock
from shopsim.opcua.stack.basics import GOOD, Results, Type, each, errors
from shopsim.opcua.stack.selection import checked_timestamps, index_range, with_timestamps, within
from shopsim.opcua.stack.sessions import Session
from shopsim.opcua.stack.space import Space
from shopsim.opcua.stack.variables import WritableVariable

_Attribute = ua.AttributeIds
_WRITE_BITS = 0b0110_1010  # of an AccessLevel: the value, its history, its status and its timestamp


class Attributes:
    def __init__(self, space: Space) -> None:
        self._space = space
        self._started = clock.as_date(clock.now())

    def read(self, session: Session, request: ua.ReadParameters) -> Results:
        if not request.MaxAge >= 0:
            raise errors.BadMaxAgeInvalid
        timestamps = checked_timestamps(request.TimestampsToReturn)

        def read_one(wanted: ua.ReadValueId) -> ua.DataValue:
            self.check(wanted)
            return with_timestamps(within(self.current(session, wanted), index_range(wanted.IndexRange)), timestamps)

        return each(request.NodesToRead, read_one, ua.DataValue)

    def write(self, session: Session, request: ua.WriteParameters) -> Results:
        return each(request.NodesToWrite, partial(self._write_one, session))

    def check(self, wanted: ua.ReadValueId) -> None:
        """That the attribute exists, and can be had in that encoding."""
        self._stored(wanted.NodeId, wanted.AttributeId)
        if wanted.DataEncoding.Name:
            if wanted.AttributeId != _Attribute.Value or not self._space.is_of_type(wanted.NodeId, "Structure"):
                raise errors.BadDataEncodingInvalid
            if wanted.DataEncoding != ua.QualifiedName("Default Binary"):
                raise errors.BadDataEncodingUnsupported

    def current(self, session: Session, wanted: ua.ReadValueId) -> ua.DataValue:
        nodeid, attribute = wanted.NodeId, wanted.AttributeId
        if attribute == _Attribute.Value and (variable := self._space.variables.get(nodeid)):
            return variable.current()
        value = self._stored(nodeid, attribute)
        if attribute in (_Attribute.AccessLevel, _Attribute.UserAccessLevel):
            allowed = self._writable(nodeid) and (session.may_control or attribute == _Attribute.AccessLevel)
            value = value if allowed else ua.Variant(value.Value & ~_WRITE_BITS, Type.Byte)
        elif attribute in (_Attribute.Executable, _Attribute.UserExecutable):
            unlimited = session.may_control or attribute == _Attribute.Executable
            methods = self._space.methods.get(nodeid, {}).values()
            value = ua.Variant(any(unlimited or method.for_observers for method in methods), Type.Boolean)
        since = self._started if attribute == _Attribute.Value else None
        return ua.DataValue(value, GOOD, since, clock.as_date(clock.now()))

    def _stored(self, nodeid: ua.NodeId, attribute: int) -> Any:
        stored = self._space.node(nodeid).attributes.get(attribute)
        if stored is None or (attribute == _Attribute.DataTypeDefinition and stored.value.Value.Value is None):
            raise errors.BadAttributeIdInvalid
        return stored.value.Value

    def _writable(self, nodeid: ua.NodeId) -> WritableVariable | None:
        variable = self._space.variables.get(nodeid)
        return variable if isinstance(variable, WritableVariable) else None

    def _write_one(self, session: Session, wanted: ua.WriteValue) -> None:
        self._stored(wanted.NodeId, wanted.AttributeId)
        if wanted.AttributeId != _Attribute.Value or not (variable := self._writable(wanted.NodeId)):
            raise errors.BadNotWritable
        if not session.may_control:
            raise errors.BadUserAccessDenied
        if index_range(wanted.IndexRange):
            raise errors.BadWriteNotSupported
        variable.write(wanted.Value)
