"""The subset of the companion specifications that shopsim uses, with their official NodeIds and names.

DI 1.04, Machinery 1.03 (OPC 40001-1), ISA-95 Job Control 2.0 and Machinery Jobs 1.0.1 (OPC 40001-3).
"""

from dataclasses import field, make_dataclass
from typing import Any, Optional

from asyncua import ua

from shopsim.opcua.model.nodes import Id, Nodes, Parameter, ns0
from shopsim.opcua.names import DI, ISA95, JOBS, MACHINERY

MACHINES = Id(1001, MACHINERY)
IDENTIFICATION_TYPE = Id(1012, MACHINERY)
ITEM_STATE_TYPE, OPERATION_MODE_TYPE = Id(1002, MACHINERY), Id(1008, MACHINERY)
JOB_MANAGEMENT_TYPE = Id(1003, JOBS)
RECEIVER_TYPE, PROVIDER_TYPE, STATUS_EVENT_TYPE = Id(1002, ISA95), Id(1003, ISA95), Id(1006, ISA95)

# NodeId, name, supertype, abstract
_OBJECT_TYPES = (
    (Id(1005, DI), "FunctionalGroupType", ns0("FolderType"), False),
    (Id(1004, MACHINERY), "MachineryItemIdentificationType", Id(1005, DI), True),
    (IDENTIFICATION_TYPE, "MachineIdentificationType", Id(1004, MACHINERY), False),
    (ITEM_STATE_TYPE, "MachineryItemState_StateMachineType", ns0("FiniteStateMachineType"), False),
    (OPERATION_MODE_TYPE, "MachineryOperationModeStateMachineType", ns0("FiniteStateMachineType"), False),
    (RECEIVER_TYPE, "ISA95JobOrderReceiverObjectType", ns0("FiniteStateMachineType"), False),
    (PROVIDER_TYPE, "ISA95JobResponseProviderObjectType", ns0("BaseObjectType"), False),
    (STATUS_EVENT_TYPE, "ISA95JobOrderStatusEventType", ns0("BaseEventType"), True),
    (JOB_MANAGEMENT_TYPE, "JobManagementType", ns0("BaseObjectType"), False),
)

# By state machine and name: the state's identifier, that of its StateNumber, and the number.
STATES = {
    ITEM_STATE_TYPE: {
        "NotAvailable": (5005, 6039, 0),
        "OutOfService": (5004, 6038, 1),
        "NotExecuting": (5007, 6041, 2),
        "Executing": (5006, 6040, 3),
    },
    OPERATION_MODE_TYPE: {
        "None": (5024, 6059, 0),
        "Maintenance": (5025, 6060, 1),
        "Setup": (5027, 6062, 2),
        "Processing": (5026, 6061, 3),
    },
    RECEIVER_TYPE: {
        "NotAllowedToStart": (5035, 6071, 1),
        "AllowedToStart": (5036, 6072, 2),
        "Running": (5037, 6073, 3),
        "Interrupted": (5038, 6074, 4),
        "Ended": (5039, 6075, 5),
        "Aborted": (5040, 6076, 6),
    },
}

# ISA95<name>DataType: its identifier, that of its binary encoding, and its fields ([] array, ? optional).
_RESOURCE = (
    "Description:LocalizedText[]? {}Use:String? Quantity:DecimalString? EngineeringUnits:EUInformation? "
    "Properties:Property[]?"
)
_DETAIL = "ID:String Value:BaseDataType Description:LocalizedText[]? EngineeringUnits:EUInformation? {}[]?"
_RESOURCES = (
    "Personnel{0}:Personnel[]? Equipment{0}:Equipment[]? PhysicalAsset{0}:PhysicalAsset[]? Material{0}:Material[]?"
)
_STRUCTURES = {
    "Property": (3002, 5002, _DETAIL.format("Subproperties:Property")),
    "Parameter": (3003, 5005, _DETAIL.format("Subparameters:Parameter")),
    "Equipment": (3005, 5008, "ID:String " + _RESOURCE.format("Equipment")),
    "Personnel": (3011, 5020, "ID:String " + _RESOURCE.format("Personnel")),
    "PhysicalAsset": (3012, 5023, "ID:String " + _RESOURCE.format("PhysicalAsset")),
    "Material": (
        3010,
        5017,
        "MaterialClassID:String? MaterialDefinitionID:String? MaterialLotID:String? MaterialSublotID:String? "
        + _RESOURCE.format("Material"),
    ),
    "WorkMaster": (3007, 5011, "ID:String Description:LocalizedText? Parameters:Parameter[]?"),
    "State": (3006, 5029, "BrowsePath:RelativePath StateText:LocalizedText StateNumber:UInt32"),
    "JobOrder": (
        3008,
        5014,
        "JobOrderID:String Description:LocalizedText[]? WorkMasterID:WorkMaster[]? StartTime:DateTime? "
        "EndTime:DateTime? Priority:Int16? JobOrderParameters:Parameter[]? " + _RESOURCES.format("Requirements"),
    ),
    "JobResponse": (
        3013,
        5026,
        "JobResponseID:String Description:LocalizedText? JobOrderID:String StartTime:DateTime? EndTime:DateTime? "
        "JobState:State[] JobResponseData:Parameter[]? " + _RESOURCES.format("Actuals"),
    ),
    "JobOrderAndState": (3015, 5032, "JobOrder:JobOrder State:State[]"),
}
DATA_TYPES = {name: Id(identifier, ISA95) for name, (identifier, _, _) in _STRUCTURES.items()}


def data_type(name: str) -> ua.NodeId:
    return DATA_TYPES.get(name) or ns0(name)


def parameter(text: str) -> Parameter:
    """From `Name:Type` or `Name:Type[]`."""
    name, _, kind = text.rstrip("?").partition(":")
    return Parameter(name, data_type(kind.removesuffix("[]")), kind.endswith("[]"))


def parameters(text: str) -> list[Parameter]:
    return [parameter(item) for item in text.split()]


# Name: the type that has it, its identifier, those of its two argument lists, and the lists.
_BY_ORDER, _BY_ID = "JobOrder:JobOrder Comment:LocalizedText[]", "JobOrderID:String Comment:LocalizedText[]"
_STATUS = "ReturnStatus:UInt64"
METHODS = {
    "Store": (RECEIVER_TYPE, 7001, 6040, 6041, _BY_ORDER, _STATUS),
    "StoreAndStart": (RECEIVER_TYPE, 7004, 6051, 6052, _BY_ORDER, _STATUS),
    "Start": (RECEIVER_TYPE, 7005, 6053, 6054, _BY_ID, _STATUS),
    "Abort": (RECEIVER_TYPE, 7010, 6063, 6064, _BY_ID, _STATUS),
    "Cancel": (RECEIVER_TYPE, 7011, 6065, 6066, _BY_ID, _STATUS),
    "RequestJobResponseByJobOrderID": (
        PROVIDER_TYPE,
        7002,
        6042,
        6043,
        "JobOrderID:String",
        f"JobResponse:JobResponse {_STATUS}",
    ),
    "RequestJobResponseByJobOrderState": (
        PROVIDER_TYPE,
        7014,
        6016,
        6017,
        "JobOrderState:State[]",
        f"JobResponses:JobResponse[] {_STATUS}",
    ),
}
_EVENT_FIELDS = {6047: "JobOrder:JobOrder", 6048: "JobState:State[]", 6049: "JobResponse:JobResponse"}


def _structure_classes() -> dict[str, Any]:
    """Dataclasses in the form that asyncua encodes. It keeps them for the whole process, by NodeId."""
    classes: dict[str, Any] = {}
    for name, (_, encoding, listed) in _STRUCTURES.items():
        items = listed.split()
        fields: list[Any] = (
            [("Encoding", ua.UInt32, field(default=0, init=True, compare=False))] if "?" in listed else []
        )
        fields += [(parameter(item).name, Any, field(default=None)) for item in items]
        own = classes[name] = make_dataclass(f"ISA95{name}DataType", fields)
        for item in items:
            kind = item.partition(":")[2].rstrip("[]?")
            hint = classes.get(kind) or getattr(
                ua, {"BaseDataType": "Variant", "DecimalString": "String"}.get(kind, kind)
            )
            hint = list[hint] if "[]" in item else hint  # type: ignore[valid-type]
            own.__annotations__[parameter(item).name] = Optional[hint] if "?" in item else hint  # noqa: UP045
        ua.extension_objects_by_typeid[Id(encoding, ISA95)] = own
        ua.typeid_by_extension_objects[own] = Id(encoding, ISA95)
    return classes


STRUCTS = _structure_classes()


def declare(nodes: Nodes) -> None:
    """Add the types, and the Machines folder."""
    for nodeid, name, supertype, abstract in _OBJECT_TYPES:
        nodes.object_type(supertype, nodeid, name, abstract)
    for machine, states in STATES.items():
        ns = machine.NamespaceIndex
        for name, (state, number_id, number) in states.items():
            nodes.object(machine, name, ns, ns0("StateType"), nodeid=Id(state, ns))
            nodes.property(Id(state, ns), parameter("StateNumber:UInt32"), number, 0, nodeid=Id(number_id, ns))
    for name, (_, encoding, listed) in _STRUCTURES.items():
        fields = [(parameter(item), item.endswith("?")) for item in listed.split()]
        nodes.structure(DATA_TYPES[name], f"ISA95{name}DataType", Id(encoding, ISA95), fields)
    for identifier, item in _EVENT_FIELDS.items():
        nodes.property(STATUS_EVENT_TYPE, parameter(item), None, ISA95, nodeid=Id(identifier, ISA95))
    nodes.object(ns0("ObjectsFolder"), "Machines", MACHINERY, ns0("FolderType"), "Organizes", MACHINES, notifies=True)
