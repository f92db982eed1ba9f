"""The nodes of one machine: those of OPC 40001-1, and shopsim's own."""

from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from typing import Any

from asyncua import ua

from shopsim.journal.tally import MachineTally
from shopsim.opcua import names
from shopsim.opcua.model.plant_events import PLANT_EVENT
from shopsim.opcua.model.plant_nodes import Readings
from shopsim.opcua.model.present import Present
from shopsim.opcua.model.standard import machine_types, parameter
from shopsim.opcua.names import DI, MACHINERY
from shopsim.opcua.server.faults import FaultInjector
from shopsim.opcua.stack.basics import Id, ns0
from shopsim.opcua.stack.nodes import Nodes
from shopsim.opcua.stack.variables import Variable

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
VERSION = version("shopsim")


class MachineNodes:
    def __init__(self, nodes: Nodes, tally: MachineTally, shop: str, present: Present, faults: FaultInjector) -> None:
        self._of_state: list[Variable] = []
        self._of_work: list[Variable] = []
        self._totals: list[Variable] = []
        self._tally, self._state, self._ends = tally, tally.machine.state, 0
        self._nodes, self._present, self._faults = nodes, present, faults
        self._machine = machine = tally.machine
        self.id = Id(names.machine_path(machine.name), names.OWN)
        nodes.object(machine_types.MACHINES, machine.name, link="Organizes", nodeid=self.id, notifies=True)
        nodes.link(machine_types.MACHINES, "HasNotifier", self.id)
        nodes.link(self.id, "GeneratesEvent", PLANT_EVENT)
        self.blocks = nodes.object(self.id, "MachineryBuildingBlocks", MACHINERY, ns0("FolderType"))
        self._add_identification(shop)
        self._add_state_machine("MachineryItemState", machine_types.ITEM_STATE_TYPE, 0)
        self._add_state_machine("MachineryOperationMode", machine_types.OPERATION_MODE_TYPE, 1)
        nodes.property(self.id, parameter("Stage:String"), machine.stage.name)
        nodes.property(self.id, parameter("Stages:String[]"), [stage.name for stage in machine.stages])
        of_work: Readings = {
            "Job:String": lambda: machine.job.job.id if machine.job else "",
            "Jobs:String[]": lambda: [job.job.id for job in machine.jobs],
            "QueueLength:UInt32": lambda: len(machine.queue),
        }
        totals: Readings = {
            "OperationsCompleted:UInt64": lambda: tally.completed,
            "OperationsAborted:UInt64": lambda: tally.aborted,
            "OperationsRejected:UInt64": lambda: tally.rejected,
            "Failures:UInt64": lambda: tally.failures,
            "Availability:Double": lambda: tally.availability(present.now),
            "Performance:Double": lambda: tally.performance,
            "Quality:Double": lambda: tally.quality,
            "OEE:Double": lambda: tally.oee(present.now),
        }
        for group, readings in (
            (self._of_state, {"State:String": lambda: machine.state}),
            (self._of_work, of_work),
            (self._totals, totals),
        ):
            for spec, read in readings.items():
                self._add_reading(group, self.id, spec, read)

    def follow(self) -> None:
        """Records what an event may have changed. The totals are recorded at each end of work and each failure."""
        tally, variables = self._tally, self._of_work
        if self._machine.state != self._state:
            self._state, variables = self._machine.state, variables + self._of_state
        if (ends := tally.completed + tally.aborted + tally.failures) != self._ends:
            self._ends, variables = ends, variables + self._totals
        for variable in variables:
            variable.record()

    def _add_reading(
        self,
        group: list[Variable],
        parent: Id,
        spec: str,
        read: Callable[[], Any],
        ns: int = names.OWN,
        kind: str = "BaseDataVariableType",
    ) -> ua.NodeId:
        quality = partial(self._faults.quality, f"{parent.Identifier}/{parameter(spec).name}")
        variable = Variable(parameter(spec), read, self._present.last_change, quality, kind != "PropertyType")
        group.append(variable)
        return self._nodes.variable(parent, variable.spec, variable, ns, ns0(kind))

    def _add_identification(self, shop: str) -> None:
        nodes, machine = self._nodes, self._machine
        node = nodes.object(self.id, "Identification", DI, machine_types.IDENTIFICATION_TYPE, "HasAddIn")
        nodes.link(self.blocks, "HasAddIn", node)
        for spec, value, ns in (
            ("Manufacturer:LocalizedText", ua.LocalizedText("shopsim"), DI),
            ("Model:LocalizedText", ua.LocalizedText(f"Simulated {machine.stage.name}"), DI),
            ("SerialNumber:String", machine.name, DI),
            ("ProductInstanceUri:String", f"{names.NAMESPACE}:{names.escaped(shop)}:{names.escaped(machine.name)}", DI),
            ("SoftwareRevision:String", VERSION, DI),
            ("Location:String", machine.stage.name, MACHINERY),
        ):
            nodes.property(node, parameter(spec), value, ns)

    def _add_state_machine(self, name: str, kind: ua.NodeId, column: int) -> None:
        states, machine = machine_types.STATES[kind], self._machine
        texts = {own: ua.LocalizedText(standard[column]) for own, standard in _STANDARD_STATES.items()}
        ids = {own: Id(states[text.Text].identifier, MACHINERY) for own, text in texts.items()}
        numbers = {own: states[text.Text].number for own, text in texts.items()}
        node = self._nodes.object(self.blocks, name, MACHINERY, kind, "HasAddIn")
        add = partial(self._add_reading, self._of_state)
        current = add(node, "CurrentState:LocalizedText", lambda: texts[machine.state], 0, "FiniteStateVariableType")
        add(current, "Id:NodeId", lambda: ids[machine.state], 0, "PropertyType")
        add(current, "Number:UInt32", lambda: numbers[machine.state], 0, "PropertyType")
