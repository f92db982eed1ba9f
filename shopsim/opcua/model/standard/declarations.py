"""Adding the members of a type: instance declarations, states and transitions."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from asyncua import ua

from shopsim.opcua.model.standard.data_types import is_optional, parameter, parameters
from shopsim.opcua.stack.basics import Id, ns0
from shopsim.opcua.stack.nodes import Nodes


class State(NamedTuple):
    identifier: int
    number_id: int  # the identifier of its StateNumber
    number: int


class Transition(NamedTuple):
    identifier: int
    number_id: int
    number: int
    source: str
    target: str
    cause: str = ""  # the name of a method


class Signature(NamedTuple):
    ids: Sequence[int]  # of the method and of its two lists of arguments
    inputs: str
    outputs: str


def set_rule(nodes: Nodes, nodeid: ua.NodeId, rule: str = "Mandatory") -> None:
    nodes.link(nodeid, "HasModellingRule", ns0(f"ModellingRule_{rule}"))


def add_members(
    nodes: Nodes, owner: ua.NodeId, ns: int, members: Mapping[int, str], kind: str = "PropertyType"
) -> None:
    """By identifier in the owner's namespace. `ns` is that of their names."""
    for identifier, text in members.items():
        nodeid = nodes.variable(owner, parameter(text), None, ns, ns0(kind), Id(identifier, owner.NamespaceIndex))
        set_rule(nodes, nodeid, "Optional" if is_optional(text) else "Mandatory")


def add_method(nodes: Nodes, owner: ua.NodeId, ns: int, name: str, signature: Signature, rule: str) -> None:
    ids = [Id(identifier, owner.NamespaceIndex) for identifier in signature.ids]
    inputs, outputs = parameters(signature.inputs), parameters(signature.outputs)
    method, *arguments = nodes.method_declaration(owner, name, inputs, outputs, ns, ids)
    set_rule(nodes, method, rule)
    for nodeid in arguments:
        set_rule(nodes, nodeid)


def add_instance_name(nodes: Nodes, owner: ua.NodeId, identifier: int, name: str, ns: int) -> None:
    spec = parameter("DefaultInstanceBrowseName:QualifiedName")
    nodes.property(owner, spec, ua.QualifiedName(name, ns), 0, Id(identifier, owner.NamespaceIndex))


def add_states(nodes: Nodes, owner: ua.NodeId, states: Mapping[str, State], transitions: Sequence[Transition]) -> None:
    ns = owner.NamespaceIndex

    def add(name: str, kind: str, own: State | Transition) -> ua.NodeId:
        nodeid = nodes.object(owner, name, ns, ns0(f"{kind}Type"), nodeid=Id(own.identifier, ns))
        set_rule(nodes, nodes.property(nodeid, parameter(f"{kind}Number:UInt32"), own.number, 0, Id(own.number_id, ns)))
        return nodeid

    added = {name: add(name, "State", state) for name, state in states.items()}
    for transition in transitions:
        nodeid = add(f"From{transition.source}To{transition.target}", "Transition", transition)
        nodes.link(nodeid, "FromState", added[transition.source])
        nodes.link(nodeid, "ToState", added[transition.target])
