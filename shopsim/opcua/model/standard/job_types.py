"""The object types of ISA-95 Job Control and Machinery Jobs."""

from shopsim.opcua.model.standard.declarations import (
    Signature,
    State,
    Transition,
    add_instance_name,
    add_members,
    add_method,
    add_states,
    set_rule,
)
from shopsim.opcua.names import ISA95, JOBS
from shopsim.opcua.stack.basics import Id, ns0
from shopsim.opcua.stack.nodes import Nodes

JOB_MANAGEMENT_TYPE = Id(1003, JOBS)
RECEIVER_TYPE, PROVIDER_TYPE, STATUS_EVENT_TYPE = Id(1002, ISA95), Id(1003, ISA95), Id(1006, ISA95)

STORED, QUEUED, RUNNING, INTERRUPTED = "NotAllowedToStart", "AllowedToStart", "Running", "Interrupted"
ENDED, ABORTED = "Ended", "Aborted"
ORDER_STATES = {
    STORED: State(5035, 6071, 1),
    QUEUED: State(5036, 6072, 2),
    RUNNING: State(5037, 6073, 3),
    INTERRUPTED: State(5038, 6074, 4),
    ENDED: State(5039, 6075, 5),
    ABORTED: State(5040, 6076, 6),
}
_TRANSITIONS = (
    Transition(5041, 6077, 1, STORED, STORED, "Update"),
    Transition(5042, 6078, 2, STORED, QUEUED, "Start"),
    Transition(5043, 6079, 3, QUEUED, STORED, "RevokeStart"),
    Transition(5044, 6080, 4, QUEUED, QUEUED, "Update"),
    Transition(5045, 6081, 5, QUEUED, RUNNING),
    Transition(5046, 6082, 6, RUNNING, INTERRUPTED, "Pause"),
    Transition(5047, 6083, 7, RUNNING, ENDED, "Stop"),
    Transition(5048, 6084, 8, RUNNING, ABORTED, "Abort"),
    Transition(5049, 6085, 9, INTERRUPTED, ABORTED, "Abort"),
    Transition(5050, 6086, 10, INTERRUPTED, RUNNING, "Resume"),
    Transition(5051, 6087, 11, INTERRUPTED, ENDED, "Stop"),
    Transition(5084, 6009, 12, STORED, ABORTED, "Abort"),
    Transition(5085, 6010, 13, QUEUED, ABORTED, "Abort"),
)

_BY_ORDER, _BY_ID = "JobOrder:JobOrder Comment:LocalizedText[]", "JobOrderID:String Comment:LocalizedText[]"
_STATUS = "ReturnStatus:UInt64"
RECEIVER_METHODS = {
    "Store": Signature((7001, 6040, 6041), _BY_ORDER, _STATUS),
    "StoreAndStart": Signature((7004, 6051, 6052), _BY_ORDER, _STATUS),
    "Start": Signature((7005, 6053, 6054), _BY_ID, _STATUS),
    "Stop": Signature((7006, 6055, 6056), _BY_ID, _STATUS),
    "Pause": Signature((7007, 6057, 6058), _BY_ID, _STATUS),
    "Resume": Signature((7008, 6059, 6060), _BY_ID, _STATUS),
    "Update": Signature((7009, 6061, 6062), _BY_ORDER, _STATUS),
    "Abort": Signature((7010, 6063, 6064), _BY_ID, _STATUS),
    "Cancel": Signature((7011, 6065, 6066), _BY_ID, _STATUS),
    "Clear": Signature((7012, 6067, 6068), _BY_ID, _STATUS),
    "RevokeStart": Signature((7013, 6069, 6070), _BY_ID, _STATUS),
}
PROVIDER_METHODS = {
    "RequestJobResponseByJobOrderID": Signature(
        (7002, 6042, 6043), "JobOrderID:String", f"JobResponse:JobResponse {_STATUS}"
    ),
    "RequestJobResponseByJobOrderState": Signature(
        (7014, 6016, 6017), "JobOrderState:State[]", f"JobResponses:JobResponse[] {_STATUS}"
    ),
}
# With their identifiers in the receiver's type, and in JobManagementType.
_LISTS = {
    "JobOrderList:JobOrderAndState[]": (6033, 6002),
    "WorkMaster:WorkMaster[]": (6034, 6008),
    "MaterialClassID:String[]": (6035, 6003),
    "MaterialDefinitionID:String[]": (6036, 6004),
    "EquipmentID:String[]": (6037, 6001),
    "PhysicalAssetID:String[]": (6038, 6007),
    "PersonnelID:String[]": (6039, 6006),
}
_CAPACITY = "MaxDownloadableJobOrders:UInt16"
_DATA = "BaseDataVariableType"


def declare(nodes: Nodes) -> None:
    nodes.object_type(ns0("BaseEventType"), STATUS_EVENT_TYPE, "ISA95JobOrderStatusEventType", abstract=True)
    fields = {6047: "JobOrder:JobOrder", 6048: "JobState:State[]", 6049: "JobResponse:JobResponse"}
    add_members(nodes, STATUS_EVENT_TYPE, ISA95, fields)
    _add_receiver(nodes)
    _add_provider(nodes)
    _add_job_management(nodes)


def _add_receiver(nodes: Nodes) -> None:
    nodes.object_type(ns0("FiniteStateMachineType"), RECEIVER_TYPE, "ISA95JobOrderReceiverObjectType")
    add_members(nodes, RECEIVER_TYPE, ISA95, {ids[0]: text for text, ids in _LISTS.items()}, _DATA)
    add_members(nodes, RECEIVER_TYPE, ISA95, {6088: _CAPACITY})
    for name, signature in RECEIVER_METHODS.items():
        add_method(nodes, RECEIVER_TYPE, ISA95, name, signature, "Optional")
    add_states(nodes, RECEIVER_TYPE, ORDER_STATES, _TRANSITIONS)
    for transition in _TRANSITIONS:
        nodeid = Id(transition.identifier, ISA95)
        nodes.link(nodeid, "HasEffect", STATUS_EVENT_TYPE)
        if transition.cause:
            nodes.link(nodeid, "HasCause", Id(RECEIVER_METHODS[transition.cause].ids[0], ISA95))


def _add_provider(nodes: Nodes) -> None:
    nodes.object_type(ns0("BaseObjectType"), PROVIDER_TYPE, "ISA95JobResponseProviderObjectType")
    nodes.link(PROVIDER_TYPE, "GeneratesEvent", STATUS_EVENT_TYPE)
    add_members(nodes, PROVIDER_TYPE, ISA95, {6050: "JobOrderResponseList:JobResponse[]?"}, _DATA)
    for name, signature in PROVIDER_METHODS.items():
        add_method(nodes, PROVIDER_TYPE, ISA95, name, signature, "Mandatory")


def _add_job_management(nodes: Nodes) -> None:
    nodes.object_type(ns0("BaseObjectType"), JOB_MANAGEMENT_TYPE, "JobManagementType")
    add_instance_name(nodes, JOB_MANAGEMENT_TYPE, 6013, "JobManagement", JOBS)
    control = nodes.object(JOB_MANAGEMENT_TYPE, "JobOrderControl", JOBS, RECEIVER_TYPE, nodeid=Id(5001, JOBS))
    results = nodes.object(JOB_MANAGEMENT_TYPE, "JobOrderResults", JOBS, PROVIDER_TYPE, nodeid=Id(5002, JOBS))
    set_rule(nodes, control)
    set_rule(nodes, results)
    add_members(nodes, control, 0, {6009: "CurrentState:LocalizedText"}, "FiniteStateVariableType")
    add_members(nodes, Id(6009, JOBS), 0, {6010: "Id:NodeId"})
    add_members(nodes, control, ISA95, {ids[1]: text for text, ids in _LISTS.items()}, _DATA)
    add_members(nodes, control, ISA95, {6005: _CAPACITY})
    for (name, signature), ids in zip(PROVIDER_METHODS.items(), ((7001, 6011, 6012), (7002, 6037, 6038)), strict=True):
        add_method(nodes, results, ISA95, name, signature._replace(ids=ids), "Mandatory")
