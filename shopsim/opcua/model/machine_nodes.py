"""The nodes of one machine: those of OPC 40001-1 and -3, and shopsim's own."""

from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import version
from typing import Any

from asyncua import ua

from shopsim.journal.tally import MachineTally
from shopsim.opcua import names
from shopsim.opcua.model import standard
from shopsim.opcua.model.job_control import MOST_STORED, UNABLE, JobControl
from shopsim.opcua.model.nodes import Handler, Id, Live, Nodes, ns0
from shopsim.opcua.model.notices import PLANT_EVENT, STATUS_EVENT
from shopsim.opcua.model.standard import parameter, parameters
from shopsim.opcua.names import DI, ISA95, JOBS, MACHINERY
from shopsim.opcua.server.access import Access

# By shopsim's state: MachineryItemState and MachineryOperationMode.
_STANDARD_STATES = {
    "idle": ("NotExecuting", "Processing"),
    "busy": ("Executing", "Processing"),
    "setup": ("Executing", "Setup"),
    "blocked": ("NotExecuting", "Processing"),
    "waiting_for_crew": ("NotExecuting", "Processing"),
    "down": ("OutOfService", "Maintenance"),
    "off_shift": ("NotAvailable", "None"),
}
_VERSION = version("shopsim")


def add_type_methods(nodes: Nodes) -> dict[str, dict[ua.NodeId, Handler]]:
    """A client may call a type's method on an instance. Returns each method's handlers, for machines to join."""
    handlers: dict[str, dict[ua.NodeId, Handler]] = {name: {} for name in standard.METHODS}
    for name, (owner, *ids, inputs, outputs) in standard.METHODS.items():
        nodes.method(
            owner, name, (parameters(inputs), parameters(outputs)), handlers[name], ISA95, [Id(i, ISA95) for i in ids]
        )
    return handlers


class MachineNodes:
    def __init__(self, nodes: Nodes, tally: MachineTally, shop: str, now: Callable[[], int], access: Access) -> None:
        self.variables: list[Live] = []
        self._nodes, self._access = nodes, access
        self._machine = machine = tally.machine
        path = names.machine_path(machine.name)
        self._id = own = nodes.object(
            standard.MACHINES, machine.name, link="Organizes", nodeid=Id(path, names.OWN), notifies=True
        )
        nodes.link(standard.MACHINES, "HasNotifier", own)
        nodes.link(own, "GeneratesEvent", PLANT_EVENT)
        self._blocks = nodes.object(own, "MachineryBuildingBlocks", MACHINERY, ns0("FolderType"))
        self._add_identification(shop)
        self._add_state_machine("MachineryItemState", standard.ITEM_STATE_TYPE, 0)
        self._add_state_machine("MachineryOperationMode", standard.OPERATION_MODE_TYPE, 1)
        nodes.property(own, parameter("Stage:String"), machine.stage.name)
        nodes.property(own, parameter("Stages:String[]"), [stage.name for stage in machine.stages])
        readings: dict[str, Callable[[], Any]] = {
            "State:String": lambda: machine.state,
            "Job:String": lambda: machine.job.job.id if machine.job else "",
            "Jobs:String[]": lambda: [job.job.id for job in machine.jobs],
            "QueueLength:UInt32": lambda: len(machine.queue),
            "OperationsCompleted:UInt64": lambda: tally.completed,
            "OperationsAborted:UInt64": lambda: tally.aborted,
            "OperationsRejected:UInt64": lambda: tally.rejected,
            "Failures:UInt64": lambda: tally.failures,
        }
        for factor in tally.oee(0):
            readings[f"{factor}:Double"] = partial(lambda name: float(tally.oee(now())[name]), factor)
        for spec, read in readings.items():
            self._add_reading(own, spec, read)

    def add_job_management(self, control: JobControl, type_handlers: Mapping[str, dict[ua.NodeId, Handler]]) -> None:
        nodes = self._nodes
        management = nodes.object(self._blocks, "JobManagement", JOBS, standard.JOB_MANAGEMENT_TYPE, "HasAddIn")
        receiver = nodes.object(management, "JobOrderControl", JOBS, standard.RECEIVER_TYPE, notifies=True)
        provider = nodes.object(management, "JobOrderResults", JOBS, standard.PROVIDER_TYPE, notifies=True)
        nodes.link(self._id, "HasNotifier", provider)
        nodes.link(provider, "GeneratesEvent", STATUS_EVENT)
        # The receiver is a state machine only to define the orders' states; it has no state itself.
        nodes.live(
            receiver,
            parameter("CurrentState:LocalizedText"),
            lambda: None,
            0,
            "FiniteStateVariableType",
            lambda: "BadStateNotActive",
        )
        nodes.property(nodes.added[-1], parameter("Id:NodeId"), Id(), 0)
        nodes.property(receiver, parameter("MaxDownloadableJobOrders:UInt16"), MOST_STORED, ISA95)
        for name in ("MaterialClassID", "MaterialDefinitionID", "EquipmentID", "PhysicalAssetID", "PersonnelID"):
            nodes.variable(receiver, parameter(f"{name}:String[]"), [], ISA95)
        self.variables += [
            nodes.live(receiver, parameter("JobOrderList:JobOrderAndState[]"), control.order_list, ISA95),
            nodes.live(provider, parameter("JobOrderResponseList:JobResponse[]"), control.responses, ISA95),
        ]
        self.work_masters = nodes.live(receiver, parameter("WorkMaster:WorkMaster[]"), control.work_masters, ISA95)
        handlers: dict[str, Handler] = {
            "Store": self._access.commanding(self._notifying(control.store), rejection=UNABLE),
            "StoreAndStart": self._access.commanding(control.store_and_start, rejection=UNABLE),
            "Start": self._access.commanding(control.start, rejection=UNABLE),
            "Abort": self._access.commanding(self._notifying(control.abort)),
            "Cancel": self._access.commanding(self._notifying(control.cancel)),
            "RequestJobResponseByJobOrderID": control.response_by_id,
            "RequestJobResponseByJobOrderState": control.responses_by_state,
        }
        for name, (kind, *_, inputs, outputs) in standard.METHODS.items():
            owner = receiver if kind == standard.RECEIVER_TYPE else provider
            type_handlers[name][owner] = handlers[name]
            nodes.method(owner, name, (parameters(inputs), parameters(outputs)), {owner: handlers[name]}, ISA95)

    async def notify(self) -> None:
        for variable in self.variables:
            await variable.notify()

    def _notifying(self, handler: Handler) -> Handler:
        """For methods that can change the order list without an event of the plant."""

        async def call(*arguments: Any) -> Any:
            result = await handler(*arguments)
            await self.notify()
            return result

        return call

    def _add_reading(
        self,
        parent: ua.NodeId,
        spec: str,
        read: Callable[[], Any],
        ns: int = names.OWN,
        kind: str = "BaseDataVariableType",
    ) -> None:
        quality = partial(self._access.faults.quality, f"{parent.Identifier}/{parameter(spec).name}")
        self.variables.append(self._nodes.live(parent, parameter(spec), read, ns, kind, quality))

    def _add_identification(self, shop: str) -> None:
        nodes, machine = self._nodes, self._machine
        node = nodes.object(self._id, "Identification", DI, standard.IDENTIFICATION_TYPE, "HasAddIn")
        nodes.link(self._blocks, "HasAddIn", node)
        for spec, value, ns in (
            ("Manufacturer:LocalizedText", ua.LocalizedText("shopsim"), DI),
            ("Model:LocalizedText", ua.LocalizedText(f"Simulated {machine.stage.name}"), DI),
            ("SerialNumber:String", machine.name, DI),
            ("ProductInstanceUri:String", f"{names.NAMESPACE}:{names.escaped(shop)}:{names.escaped(machine.name)}", DI),
            ("SoftwareRevision:String", _VERSION, DI),
            ("Location:String", machine.stage.name, MACHINERY),
        ):
            nodes.property(node, parameter(spec), value, ns)

    def _add_state_machine(self, name: str, kind: ua.NodeId, column: int) -> None:
        def state() -> str:
            return _STANDARD_STATES[self._machine.state][column]

        node, states = self._nodes.object(self._blocks, name, MACHINERY, kind, "HasAddIn"), standard.STATES[kind]
        self._add_reading(
            node, "CurrentState:LocalizedText", lambda: ua.LocalizedText(state()), 0, "FiniteStateVariableType"
        )
        current = self._nodes.added[-1]
        self._add_reading(current, "Id:NodeId", lambda: Id(states[state()][0], MACHINERY), 0, "PropertyType")
        self._add_reading(current, "Number:UInt32", lambda: states[state()][2], 0, "PropertyType")
