"""The metadata of each namespace."""

from asyncua import ua

from shopsim.opcua import names
from shopsim.opcua.model.standard.data_types import parameter
from shopsim.opcua.names import DI, ISA95, JOBS, MACHINERY, OWN
from shopsim.opcua.stack.basics import Id, ns0
from shopsim.opcua.stack.nodes import Nodes

# By namespace: the identifier of its object, and those of the properties in the order in which `declare` has them.
_IDENTIFIERS = {
    DI: (15001, [15005, 15004, 15002, 15003, 15006, 15007, 15008]),
    MACHINERY: (5001, range(6031, 6038)),
    ISA95: (5001, range(6023, 6030)),
    JOBS: (5011, range(6029, 6036)),
}


def declare(nodes: Nodes) -> None:
    for ns, (uri, version, published) in names.NAMESPACES.items():
        values = {
            "IsNamespaceSubset:Boolean": ns != OWN,
            "NamespacePublicationDate:DateTime": published,
            "NamespaceUri:String": uri,
            "NamespaceVersion:String": version,
            "StaticNodeIdTypes:IdType[]": [] if ns == OWN else [ua.IdType.Numeric.value],
            "StaticNumericNodeIdRange:NumericRange[]": [],
            "StaticStringNodeIdPattern:String": "",
        }
        identifier, members = _IDENTIFIERS.get(ns, ("NamespaceMetadata", [0] * len(values)))
        owner = nodes.object(ns0("Server_Namespaces"), uri, ns, ns0("NamespaceMetadataType"), nodeid=Id(identifier, ns))
        for member, (spec, value) in zip(members, values.items(), strict=True):
            nodes.property(owner, parameter(spec), value, 0, Id(member, ns) if member else None)
