"""The types of DI and Machinery: a machine's identification and its two state machines."""

from shopsim.opcua.model.standard.data_types import parameter
from shopsim.opcua.model.standard.declarations import (
    State,
    Transition,
    add_instance_name,
    add_members,
    add_states,
    set_rule,
)
from shopsim.opcua.names import DI, MACHINERY
from shopsim.opcua.stack.basics import Id, ns0
from shopsim.opcua.stack.nodes import Nodes

MACHINES = Id(1001, MACHINERY)
IDENTIFICATION_TYPE = Id(1012, MACHINERY)
ITEM_STATE_TYPE, OPERATION_MODE_TYPE = Id(1002, MACHINERY), Id(1008, MACHINERY)
_GROUP_TYPE, _UI_ELEMENT_TYPE, _ITEM_IDENTIFICATION_TYPE = Id(1005, DI), Id(6246, DI), Id(1004, MACHINERY)
_VENDOR_PLATE, _TAG_PLATE = Id(15035, DI), Id(15048, DI)
_ITEM_VENDOR_PLATE, _MACHINE_VENDOR_PLATE, _MACHINE_TAG_PLATE = (Id(own, MACHINERY) for own in (1003, 1010, 1011))

STATES = {
    ITEM_STATE_TYPE: {
        "NotAvailable": State(5005, 6039, 0),
        "OutOfService": State(5004, 6038, 1),
        "NotExecuting": State(5007, 6041, 2),
        "Executing": State(5006, 6040, 3),
    },
    OPERATION_MODE_TYPE: {
        "None": State(5024, 6059, 0),
        "Maintenance": State(5025, 6060, 1),
        "Setup": State(5027, 6062, 2),
        "Processing": State(5026, 6061, 3),
    },
}
# Every state leads to the three others, in the order above, and then to itself. The identifiers of these transitions
# and of their TransitionNumbers count up from these.
_FIRST_TRANSITION = {ITEM_STATE_TYPE: (5008, 6042), OPERATION_MODE_TYPE: (5028, 6063)}
_TRANSITION_NUMBERS = 0, 2, 1, 12, 3, 5, 4, 13, 9, 10, 11, 15, 6, 7, 8, 14


def declare(nodes: Nodes) -> None:
    _add_functional_group(nodes)
    _add_nameplates(nodes)
    _add_identification(nodes)
    for kind, name, name_id, instance in (
        (ITEM_STATE_TYPE, "MachineryItemState_StateMachineType", 6021, "MachineryItemState"),
        (OPERATION_MODE_TYPE, "MachineryOperationModeStateMachineType", 6058, "MachineryOperationMode"),
    ):
        nodes.object_type(ns0("FiniteStateMachineType"), kind, name)
        add_instance_name(nodes, kind, name_id, instance, MACHINERY)
        add_states(nodes, kind, STATES[kind], _transitions(kind))
    nodes.object(ns0("ObjectsFolder"), "Machines", MACHINERY, ns0("FolderType"), "Organizes", MACHINES, notifies=True)


def _transitions(kind: Id) -> list[Transition]:
    (first, first_number_id), states = _FIRST_TRANSITION[kind], list(STATES[kind])
    pairs = [(source, target) for source in states for target in (*(own for own in states if own != source), source)]
    return [
        Transition(first + index, first_number_id + index, number, *pairs[index])
        for index, number in enumerate(_TRANSITION_NUMBERS)
    ]


def _add_functional_group(nodes: Nodes) -> None:
    nodes.variable_type(ns0("BaseDataVariableType"), _UI_ELEMENT_TYPE, "UIElementType", abstract=True)
    nodes.object_type(ns0("FolderType"), _GROUP_TYPE, "FunctionalGroupType")
    subgroup = nodes.object(_GROUP_TYPE, "<GroupIdentifier>", DI, _GROUP_TYPE, nodeid=Id(6027, DI))
    set_rule(nodes, subgroup, "OptionalPlaceholder")
    for owner, identifier in ((_GROUP_TYPE, 6243), (subgroup, 6242)):
        spec = parameter("UIElement:BaseDataType")
        set_rule(nodes, nodes.variable(owner, spec, None, DI, _UI_ELEMENT_TYPE, Id(identifier, DI)), "Optional")


def _add_nameplates(nodes: Nodes) -> None:
    for supertype, nodeid, name in (
        (ns0("BaseInterfaceType"), _VENDOR_PLATE, "IVendorNameplateType"),
        (ns0("BaseInterfaceType"), _TAG_PLATE, "ITagNameplateType"),
        (_VENDOR_PLATE, _ITEM_VENDOR_PLATE, "IMachineryItemVendorNameplateType"),
        (_ITEM_VENDOR_PLATE, _MACHINE_VENDOR_PLATE, "IMachineVendorNameplateType"),
        (_TAG_PLATE, _MACHINE_TAG_PLATE, "IMachineTagNameplateType"),
    ):
        nodes.object_type(supertype, nodeid, name, abstract=True)
    of_vendor = {
        15036: "Manufacturer:LocalizedText?",
        15037: "ManufacturerUri:String?",
        15038: "Model:LocalizedText?",
        15039: "HardwareRevision:String?",
        15040: "SoftwareRevision:String?",
        15041: "DeviceRevision:String?",
        15042: "ProductCode:String?",
        15043: "DeviceManual:String?",
        15044: "DeviceClass:String?",
        15045: "SerialNumber:String?",
        15046: "ProductInstanceUri:String?",
        15047: "RevisionCounter:Int32?",
        23: "SoftwareReleaseDate:DateTime?",
        24: "PatchIdentifiers:String[]?",
    }
    add_members(nodes, _VENDOR_PLATE, DI, of_vendor)
    add_members(nodes, _TAG_PLATE, DI, {15049: "AssetId:String?", 15050: "ComponentName:LocalizedText?"})
    add_members(nodes, _ITEM_VENDOR_PLATE, DI, {6022: "Manufacturer:LocalizedText", 6024: "SerialNumber:String"})
    add_members(nodes, _ITEM_VENDOR_PLATE, MACHINERY, _dates(6025))
    add_members(nodes, _MACHINE_VENDOR_PLATE, DI, {6023: "ProductInstanceUri:String"})
    add_members(nodes, _MACHINE_TAG_PLATE, MACHINERY, {6028: "Location:String?"})


def _add_identification(nodes: Nodes) -> None:
    of_item, of_machine = _ITEM_IDENTIFICATION_TYPE, IDENTIFICATION_TYPE
    nodes.object_type(_GROUP_TYPE, of_item, "MachineryItemIdentificationType", abstract=True)
    nodes.object_type(of_item, of_machine, "MachineIdentificationType")
    from_di = {
        6001: "ProductInstanceUri:String?",
        6002: "Manufacturer:LocalizedText",
        6003: "SerialNumber:String",
        6007: "ManufacturerUri:String?",
        6008: "Model:LocalizedText?",
        6009: "ProductCode:String?",
        6010: "HardwareRevision:String?",
        6011: "SoftwareRevision:String?",
        6012: "DeviceClass:String?",
        6013: "AssetId:String?",
        6014: "ComponentName:LocalizedText?",
    }
    add_members(nodes, of_item, DI, from_di)
    add_members(nodes, of_item, MACHINERY, _dates(6004))
    add_members(nodes, of_machine, DI, {6015: "ProductInstanceUri:String"})
    add_members(nodes, of_machine, MACHINERY, {6029: "Location:String?"})
    for kind, name_id, interfaces in (
        (of_item, 6088, (_ITEM_VENDOR_PLATE, _TAG_PLATE)),
        (of_machine, 6030, (_MACHINE_VENDOR_PLATE, _MACHINE_TAG_PLATE)),
    ):
        add_instance_name(nodes, kind, name_id, "Identification", DI)
        for interface in interfaces:
            nodes.link(kind, "HasInterface", interface)


def _dates(first: int) -> dict[int, str]:
    members = "YearOfConstruction:UInt16?", "MonthOfConstruction:Byte?", "InitialOperationDate:DateTime?"
    return dict(enumerate(members, first))
