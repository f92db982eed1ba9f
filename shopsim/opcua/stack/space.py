"""The address space as the services see it: asyncua's store of nodes, with our variables and methods."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from asyncua import ua

from shopsim.opcua.stack.basics import errors, ns0
from shopsim.opcua.stack.parameters import Parameter
from shopsim.opcua.stack.variables import Variable, Watcher

Handler = Callable[..., Any]


class Method(NamedTuple):
    """`handler` takes the arguments' values. It returns one value, a tuple of them, or None if there are no outputs."""

    inputs: Sequence[Parameter]
    outputs: Sequence[Parameter]
    handler: Handler
    for_observers: bool = False


class Space:
    def __init__(self, store: Any) -> None:
        self.store = store
        self.variables: dict[ua.NodeId, Variable] = {}
        self.methods: dict[ua.NodeId, dict[ua.NodeId, Method]] = {}  # by method, and the object that it is called on
        self._watched: dict[Variable, None] = {}
        self._subtypes: dict[ua.NodeId, frozenset[ua.NodeId]] = {}

    def __contains__(self, nodeid: ua.NodeId) -> bool:
        return self.store.get(nodeid) is not None

    def node(self, nodeid: ua.NodeId) -> Any:
        if (found := self.store.get(nodeid)) is None:
            raise errors.BadNodeIdUnknown
        return found

    def attribute(self, nodeid: ua.NodeId, attribute: int) -> Any:
        """The bare value that is stored; None if the node or the attribute does not exist."""
        node = self.store.get(nodeid)
        stored = node and node.attributes.get(attribute)
        return stored.value.Value.Value if stored else None

    def node_class(self, nodeid: ua.NodeId) -> Any:
        return self.attribute(nodeid, ua.AttributeIds.NodeClass)

    def name(self, nodeid: ua.NodeId) -> str:
        return str(self.attribute(nodeid, ua.AttributeIds.BrowseName).Name)

    def targets(self, nodeid: ua.NodeId, link: str) -> Iterator[ua.NodeId]:
        """Of a node's forward references of just this type."""
        kind = ns0(link)
        return (own.NodeId for own in self.node(nodeid).references if own.IsForward and own.ReferenceTypeId == kind)

    def subtypes(self, kind: ua.NodeId) -> frozenset[ua.NodeId]:
        """The type itself and all below it. Ask only when all types have been added."""
        if kind not in self._subtypes:
            self._subtypes[kind] = frozenset([kind]).union(*map(self.subtypes, self.targets(kind, "HasSubtype")))
        return self._subtypes[kind]

    def is_of_type(self, variable: ua.NodeId, data_type: str) -> bool:
        return self.attribute(variable, ua.AttributeIds.DataType) in self.subtypes(ns0(data_type))

    def property(self, nodeid: ua.NodeId, name: str) -> Any:
        """The value of a standard property that never changes; None if the node has none of that name."""
        for own in self.targets(nodeid, "HasProperty"):
            if self.attribute(own, ua.AttributeIds.BrowseName) == ua.QualifiedName(name):
                return self.attribute(own, ua.AttributeIds.Value)
        return None

    def watch(self, variable: Variable, watcher: Watcher) -> None:
        variable.watchers[watcher] = self._watched[variable] = None

    def stop_watching(self, variable: Variable, watcher: Watcher) -> None:
        del variable.watchers[watcher]
        if not variable.watchers:
            del self._watched[variable]

    def refresh_watched(self) -> None:
        for variable in list(self._watched):
            variable.refresh()
