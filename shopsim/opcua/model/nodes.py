"""Building blocks of the address space: nodes with stable ids, variables read on demand, and checked methods."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from datetime import UTC, datetime
from functools import cache
from typing import Any, NamedTuple

from asyncua import Server, ua

from shopsim.opcua.names import OWN

Id = ua.NodeId
Type = ua.VariantType
Handler = Callable[..., Awaitable[Any]]
_WHOLE = (Type.Byte, Type.SByte, Type.Int16, Type.UInt16, Type.Int32, Type.UInt32, Type.Int64, Type.UInt64)


@cache
def ns0(name: str) -> ua.NodeId:
    return Id(getattr(ua.ObjectIds, name))


def status(name: str) -> ua.StatusCode:
    return ua.StatusCode(getattr(ua.StatusCodes, name))


class Parameter(NamedTuple):
    """An argument, a field or a variable."""

    name: str
    data_type: ua.NodeId
    array: bool = False

    @property
    def kind(self) -> ua.VariantType:
        return Type.ExtensionObject if self.data_type.NamespaceIndex else Type(self.data_type.Identifier)

    def variant(self, value: Any) -> ua.Variant:
        return ua.Variant() if value is None else ua.Variant(value, self.kind, is_array=self.array)

    def accepts(self, given: ua.Variant) -> bool:
        if self.array and not given.Value:
            return given.VariantType in (Type.Null, self.kind)
        if bool(given.is_array) != self.array or given.Value is None:
            return False
        if self.kind in _WHOLE:
            return given.VariantType in _WHOLE and bool(given.Value >= 0)
        return given.VariantType in ((self.kind, Type.Float, *_WHOLE) if self.kind == Type.Double else (self.kind,))


class Live:
    """A variable that is computed when it is read. It costs nothing while nobody looks."""

    def __init__(self, attribute: Any, spec: Parameter, read: Callable[[], Any], quality: Callable[[], str]) -> None:
        self._spec, self._read, self._quality = spec, read, quality
        self._subscribers = attribute.datachange_callbacks
        self._sent: Any = self
        attribute.value_callback = lambda *_: self._as_data_value(read())

    def _as_data_value(self, value: Any) -> ua.DataValue:
        now, quality = datetime.now(UTC), self._quality()
        variant = self._spec.variant(None if quality.startswith("Bad") else value)
        return ua.DataValue(variant, status(quality), SourceTimestamp=now, ServerTimestamp=now)

    async def notify(self) -> None:
        if not self._subscribers:
            self._sent = self
        elif (value := self._read()) != self._sent:
            self._sent, data = value, self._as_data_value(value)
            for handle, callback in list(self._subscribers.items()):
                await callback(handle, data)


class Nodes:
    """Adds nodes. One without a NodeId gets its parent's, a slash and its name."""

    def __init__(self, server: Server) -> None:
        self._space = server.iserver.aspace
        self._service = server.iserver.node_mgt_service
        self.added: list[ua.NodeId] = []

    def object(
        self,
        parent: ua.NodeId,
        name: str,
        ns: int = OWN,
        kind: ua.NodeId = None,
        link: str = "HasComponent",
        nodeid: ua.NodeId = None,
        notifies: bool = False,
    ) -> ua.NodeId:
        """With `notifies`, clients can subscribe to its events and read their history."""
        attributes = ua.ObjectAttributes(EventNotifier=0b101 * notifies)
        return self._add(parent, link, nodeid, name, ns, ua.NodeClass.Object, attributes, kind or ns0("BaseObjectType"))

    def object_type(self, supertype: ua.NodeId, nodeid: ua.NodeId, name: str, abstract: bool = False) -> ua.NodeId:
        attributes = ua.ObjectTypeAttributes(IsAbstract=abstract)
        return self._add(
            supertype, "HasSubtype", nodeid, name, nodeid.NamespaceIndex, ua.NodeClass.ObjectType, attributes
        )

    def variable(
        self,
        parent: ua.NodeId,
        spec: Parameter,
        value: Any,
        ns: int = OWN,
        kind: str = "BaseDataVariableType",
        nodeid: ua.NodeId = None,
    ) -> ua.NodeId:
        attributes = ua.VariableAttributes(DataType=spec.data_type, AccessLevel=1, UserAccessLevel=1)
        attributes.Value = value if isinstance(value, ua.Variant) else spec.variant(value)
        attributes.ValueRank, attributes.ArrayDimensions = (1, [0]) if spec.array else (-1, None)
        link = "HasProperty" if kind == "PropertyType" else "HasComponent"
        return self._add(parent, link, nodeid, spec.name, ns, ua.NodeClass.Variable, attributes, ns0(kind))

    def property(
        self, parent: ua.NodeId, spec: Parameter, value: Any, ns: int = OWN, nodeid: ua.NodeId = None
    ) -> ua.NodeId:
        return self.variable(parent, spec, value, ns, "PropertyType", nodeid)

    def live(
        self,
        parent: ua.NodeId,
        spec: Parameter,
        read: Callable[[], Any],
        ns: int = OWN,
        kind: str = "BaseDataVariableType",
        quality: Callable[[], str] = lambda: "Good",
    ) -> Live:
        nodeid = self.variable(parent, spec, None, ns, kind)
        return Live(self._space[nodeid].attributes[ua.AttributeIds.Value], spec, read, quality)

    def method(
        self,
        parent: ua.NodeId,
        name: str,
        signature: tuple[Sequence[Parameter], Sequence[Parameter]],
        handlers: Mapping[ua.NodeId, Handler],
        ns: int = OWN,
        ids: Sequence[ua.NodeId] = (None, None, None),
    ) -> None:
        """`handlers` go by the object that it is called on. `ids` are for the method and its two argument lists."""
        attributes = ua.MethodAttributes(Executable=True, UserExecutable=True)
        nodeid = self._add(parent, "HasComponent", ids[0], name, ns, ua.NodeClass.Method, attributes)
        for label, own, listed in zip(("InputArguments", "OutputArguments"), ids[1:], signature, strict=True):
            arguments = [ua.Argument(p.name, p.data_type, 1 if p.array else -1, [0] if p.array else []) for p in listed]
            if arguments:
                spec = Parameter(label, ns0("Argument"), array=True)
                self.property(nodeid, spec, ua.Variant(arguments, Type.ExtensionObject), 0, own)
        self._space[nodeid].call = _checked(*signature, handlers)

    def structure(
        self, nodeid: ua.NodeId, name: str, encoding: ua.NodeId, fields: Sequence[tuple[Parameter, bool]]
    ) -> None:
        """Each field comes with whether it is optional."""
        ns, optional = nodeid.NamespaceIndex, any(optional for _, optional in fields)
        self._add(
            ns0("Structure"),
            "HasSubtype",
            nodeid,
            name,
            ns,
            ua.NodeClass.DataType,
            ua.DataTypeAttributes(IsAbstract=False),
        )
        self.object(nodeid, "Default Binary", 0, ns0("DataTypeEncodingType"), "HasEncoding", encoding)
        definition = ua.StructureDefinition(encoding, ns0("Structure"), ua.StructureType(int(optional)))
        definition.Fields = [
            ua.StructureField(
                p.name,
                DataType=p.data_type,
                ValueRank=1 if p.array else -1,
                ArrayDimensions=[0] * p.array,
                IsOptional=own,
            )
            for p, own in fields
        ]
        attributes = self._space[nodeid].attributes
        value = type(attributes[ua.AttributeIds.NodeId])(ua.DataValue(ua.Variant(definition, Type.ExtensionObject)))
        attributes[ua.AttributeIds.DataTypeDefinition] = value

    def link(self, source: ua.NodeId, link: str, target: ua.NodeId) -> None:
        ends = ((source, True, target), (target, False, source))
        items = [ua.AddReferencesItem(one, ns0(link), forward, TargetNodeId=other) for one, forward, other in ends]
        for result in self._service.add_references(items):
            result.check()

    def _add(
        self,
        parent: ua.NodeId,
        link: str,
        nodeid: ua.NodeId,
        name: str,
        ns: int,
        node_class: Any,
        attributes: Any,
        kind: ua.NodeId = None,
    ) -> ua.NodeId:
        nodeid = nodeid or Id(f"{parent.Identifier}/{name}", OWN)
        attributes.DisplayName = ua.LocalizedText(name)
        item = ua.AddNodesItem(
            parent, ns0(link), nodeid, ua.QualifiedName(name, ns), node_class, attributes, kind or Id()
        )
        self._service.add_nodes([item])[0].StatusCode.check()
        self.added.append(nodeid)
        return nodeid


def _checked(
    inputs: Sequence[Parameter], outputs: Sequence[Parameter], handlers: Mapping[ua.NodeId, Handler]
) -> Handler:
    """asyncua checks neither a call's arguments nor its object, so this does."""

    async def call(owner: ua.NodeId, *given: ua.Variant) -> Any:
        if owner not in handlers:
            return status("BadMethodInvalid")
        if len(given) != len(inputs):
            return status("BadArgumentsMissing" if len(given) < len(inputs) else "BadTooManyArguments")
        fits = [spec.accepts(value) for spec, value in zip(inputs, given, strict=True)]
        if not all(fits):
            return ua.CallMethodResult(
                status("BadInvalidArgument"), [status("Good" if fit else "BadTypeMismatch") for fit in fits]
            )
        try:
            result = await handlers[owner](*(value.Value for value in given))
        except ua.UaStatusCodeError as error:
            return ua.StatusCode(error.code)
        values = result if isinstance(result, tuple) else (result,)
        return [spec.variant(value) for spec, value in zip(outputs, values, strict=True)]

    return call
