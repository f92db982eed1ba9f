"""Adding nodes to the address space."""

from collections.abc import Sequence
from typing import Any

from asyncua import ua

from shopsim.opcua.names import OWN
from shopsim.opcua.stack.basics import Id, Type, ns0
from shopsim.opcua.stack.parameters import Parameter
from shopsim.opcua.stack.space import Method, Space
from shopsim.opcua.stack.variables import Variable

EVENTS_WITH_HISTORY = 0b101  # as an EventNotifier
_READ, _WRITE, _READ_HISTORY = 1, 2, 4
_ONE_WAY = ("HasTypeDefinition", "HasModellingRule")


class Nodes:
    """A node without a NodeId gets its parent's, a slash and its name. `ns` is the namespace of that name."""

    def __init__(self, space: Space, management: Any) -> None:
        self.added: list[ua.NodeId] = []
        self._space = space
        self._management = management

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
        attributes = ua.ObjectAttributes(EventNotifier=EVENTS_WITH_HISTORY * notifies)
        return self._add(parent, link, nodeid, name, ns, "Object", attributes, kind or ns0("BaseObjectType"))

    def variable(
        self,
        parent: ua.NodeId,
        spec: Parameter,
        value: Any,
        ns: int = OWN,
        kind: ua.NodeId = None,
        nodeid: ua.NodeId = None,
        link: str = "",
    ) -> ua.NodeId:
        """`value` is a constant, or a `Variable`."""
        live = value if isinstance(value, Variable) else None
        access = _READ | _WRITE * bool(live and live.writable) | _READ_HISTORY * bool(live and live.history)
        attributes = ua.VariableAttributes(DataType=spec.data_type, AccessLevel=access, UserAccessLevel=access)
        attributes.Value, attributes.Historizing = spec.variant(None if live else value), bool(access & _READ_HISTORY)
        attributes.ValueRank, attributes.ArrayDimensions = (1, [0]) if spec.array else (-1, None)
        kind = kind or ns0("BaseDataVariableType")
        link = link or ("HasProperty" if kind == ns0("PropertyType") else "HasComponent")
        nodeid = self._add(parent, link, nodeid, spec.name, ns, "Variable", attributes, kind)
        if live:
            self._space.variables[nodeid] = live
        return nodeid

    def property(
        self, parent: ua.NodeId, spec: Parameter, value: Any, ns: int = OWN, nodeid: ua.NodeId = None
    ) -> ua.NodeId:
        return self.variable(parent, spec, value, ns, ns0("PropertyType"), nodeid)

    def method(
        self, parent: ua.NodeId, name: str, method: Method, ns: int = OWN, declared_as: ua.NodeId = None
    ) -> ua.NodeId:
        """A client may call it by its own id, or by that of the type's method that it is `declared_as`."""
        nodeid, *_ = self.method_declaration(parent, name, method.inputs, method.outputs, ns)
        for own in filter(None, (nodeid, declared_as)):
            self.implement(own, parent, method)
        return nodeid

    def implement(self, nodeid: ua.NodeId, owner: ua.NodeId, method: Method) -> None:
        self._space.methods.setdefault(nodeid, {})[owner] = method

    def method_declaration(
        self,
        parent: ua.NodeId,
        name: str,
        inputs: Sequence[Parameter],
        outputs: Sequence[Parameter],
        ns: int,
        ids: Sequence[ua.NodeId] = (None, None, None),
    ) -> list[ua.NodeId]:
        """`ids` are for the method and its two lists of arguments. Returns those of the nodes that it has added."""
        attributes = ua.MethodAttributes(Executable=True, UserExecutable=True)
        added = [self._add(parent, "HasComponent", ids[0], name, ns, "Method", attributes)]
        for label, own, listed in (("InputArguments", ids[1], inputs), ("OutputArguments", ids[2], outputs)):
            if arguments := [ua.Argument(p.name, p.data_type, 1 if p.array else -1, [0] * p.array) for p in listed]:
                added.append(self.property(added[0], Parameter(label, ns0("Argument"), True), arguments, 0, own))
        return added

    def object_type(self, supertype: ua.NodeId, nodeid: ua.NodeId, name: str, abstract: bool = False) -> None:
        self._add_type(supertype, nodeid, name, "ObjectType", ua.ObjectTypeAttributes(IsAbstract=abstract))

    def variable_type(self, supertype: ua.NodeId, nodeid: ua.NodeId, name: str, abstract: bool = False) -> None:
        attributes = ua.VariableTypeAttributes(DataType=ns0("BaseDataType"), ValueRank=-1, IsAbstract=abstract)
        self._add_type(supertype, nodeid, name, "VariableType", attributes)

    def data_type(self, supertype: ua.NodeId, nodeid: ua.NodeId, name: str, definition: Any) -> None:
        self._add_type(supertype, nodeid, name, "DataType", ua.DataTypeAttributes(IsAbstract=False))
        self.set(nodeid, ua.AttributeIds.DataTypeDefinition, ua.Variant(definition, Type.ExtensionObject))

    def link(self, source: ua.NodeId, link: str, target: ua.NodeId) -> None:
        ends = [(source, True, target)] if link in _ONE_WAY else [(source, True, target), (target, False, source)]
        items = [ua.AddReferencesItem(one, ns0(link), forward, TargetNodeId=other) for one, forward, other in ends]
        for result in self._management.add_references(items):
            result.check()

    def set(self, nodeid: ua.NodeId, attribute: int, value: ua.Variant) -> None:
        """For an attribute that will not change while clients are there."""
        attributes = self._space.node(nodeid).attributes
        attributes[attribute] = type(attributes[ua.AttributeIds.NodeId])(ua.DataValue(value))

    def _add_type(self, supertype: ua.NodeId, nodeid: ua.NodeId, name: str, node_class: str, attributes: Any) -> None:
        self._add(supertype, "HasSubtype", nodeid, name, nodeid.NamespaceIndex, node_class, attributes)

    def _add(
        self,
        parent: ua.NodeId,
        link: str,
        nodeid: ua.NodeId,
        name: str,
        ns: int,
        node_class: str,
        attributes: Any,
        kind: ua.NodeId = None,
    ) -> ua.NodeId:
        nodeid = nodeid or Id(f"{parent.Identifier}/{name}", OWN)
        attributes.DisplayName = ua.LocalizedText(name)
        browse_name = ua.QualifiedName(name, ns)
        item = ua.AddNodesItem(
            parent, ns0(link), nodeid, browse_name, ua.NodeClass[node_class], attributes, kind or Id()
        )
        self._management.add_nodes([item])[0].StatusCode.check()
        self.added.append(nodeid)
        return nodeid
