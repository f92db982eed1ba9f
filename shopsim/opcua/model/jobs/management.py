"""The JobManagement object of each machine (OPC 40001-3)."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from asyncua import ua

from shopsim.domain import events as ev
from shopsim.domain.events import Event
from shopsim.journal.states import MachineView, WorkCentre
from shopsim.journal.tally import Tally
from shopsim.opcua.model.jobs.control import JobControl
from shopsim.opcua.model.jobs.lots import Lots
from shopsim.opcua.model.jobs.order import ACCEPTED, RefusedError, job_state
from shopsim.opcua.model.jobs.order_list import MOST_STORED, STATUS_EVENT, OrderList
from shopsim.opcua.model.jobs.orders import Orders
from shopsim.opcua.model.jobs.sequencer import Sequencer
from shopsim.opcua.model.jobs.work_masters import operation_masters, product_master, products_for
from shopsim.opcua.model.standard import STRUCTS, job_types, parameter, parameters
from shopsim.opcua.model.standard.declarations import Signature
from shopsim.opcua.names import ISA95, JOBS
from shopsim.opcua.server.access import Access
from shopsim.opcua.server.service import PlantService
from shopsim.opcua.stack.basics import Id, ns0, status
from shopsim.opcua.stack.clock import LastChange
from shopsim.opcua.stack.methods import Failed
from shopsim.opcua.stack.server import Stack
from shopsim.opcua.stack.space import Handler, Method
from shopsim.opcua.stack.variables import Variable

_MAY_BE_REJECTED = ("Store", "StoreAndStart", "Start")  # by the fault
_NEW_TERMS = (ev.JOB_AMENDED, ev.JOB_ANNOUNCED, ev.JOB_REWORKED)


class JobManagement:
    """What the job controls of all machines share."""

    def __init__(self, stack: Stack, service: PlantService, access: Access, tally: Tally) -> None:
        self.nodes, self.service, self.access, self.view = stack.nodes, service, access, tally.view
        self.orders = Orders(tally, stack.events.send)
        self.lots = Lots(service, tally.view, self.orders)
        self.sequencer = service.sequencer = Sequencer(service, tally.view, self.orders)
        self.waiting_changes = {centre: LastChange() for centre in tally.view.centres}
        self._waiting: dict[WorkCentre, tuple[int, str]] = {}  # how many jobs wait, and which came last
        self.nodes.object_type(job_types.STATUS_EVENT_TYPE, STATUS_EVENT, "JobOrderStatusEventType")

    def follow(self, event: Event) -> None:
        self.orders.follow(event)
        self.lots.follow(event)
        centres = [self.view.centre_of[event.stage]] if event.stage else []
        for centre in (*centres, *self.view.changed):
            waiting = len(centre.waiting), next(reversed(centre.waiting), "")
            if waiting != self._waiting.get(centre) or event.kind in _NEW_TERMS:
                self._waiting[centre] = waiting
                self.waiting_changes[centre].mark()


class JobManagementNodes:
    def __init__(self, shared: JobManagement, machine: MachineView, owner: ua.NodeId, blocks: ua.NodeId) -> None:
        """`owner` is the machine's object, and `blocks` its MachineryBuildingBlocks."""
        self._shared, self._machine = shared, machine
        self._list: OrderList = shared.orders.lists[machine.name]
        self._control = JobControl(
            machine.name, shared.service, shared.view, shared.orders, shared.lots, shared.sequencer
        )
        self._products = products_for(shared.service.scenario.products, shared.view.shop, machine.name)
        self._reason = ""
        self._last_refusal = Variable(parameter("LastRefusal:String"), lambda: self._reason, historized=True)
        nodes = shared.nodes
        nodes.variable(owner, self._last_refusal.spec, self._last_refusal)
        management = nodes.object(blocks, "JobManagement", JOBS, job_types.JOB_MANAGEMENT_TYPE, "HasAddIn")
        receiver = nodes.object(management, "JobOrderControl", JOBS, job_types.RECEIVER_TYPE, notifies=True)
        provider = nodes.object(management, "JobOrderResults", JOBS, job_types.PROVIDER_TYPE, notifies=True)
        nodes.link(owner, "HasNotifier", receiver)
        nodes.link(owner, "HasNotifier", provider)
        nodes.link(provider, "GeneratesEvent", STATUS_EVENT)
        self._lists = [
            self._add_list(receiver, "JobOrderList:JobOrderAndState[]", self._order_list, self._list.last_change),
            self._add_list(
                provider, "JobOrderResponseList:JobResponse[]", self._control.responses, self._list.last_change
            ),
        ]
        self._add_offers(receiver)
        self._add_commands(receiver)
        self._add_requests(provider)

    def follow(self) -> None:
        """The lists are costly, so they are worked out only for someone who looks."""
        for variable in self._lists:
            if variable.watchers:
                variable.refresh()

    def _order_list(self) -> list[Any]:
        return [STRUCTS["JobOrderAndState"](order.as_given(), job_state(order.state)) for order in self._list.listed()]

    @cached_property
    def _product_masters(self) -> list[Any]:
        shop = self._shared.view.shop
        return [product_master(product, shop, self._machine.name) for product in self._products]

    def _work_masters(self) -> list[Any]:
        return self._product_masters + operation_masters(self._shared.view, self._machine)

    def _add_list(self, parent: ua.NodeId, spec: str, read: Callable[[], Any], last_change: LastChange) -> Variable:
        variable = Variable(parameter(spec), read, last_change)
        self._shared.nodes.variable(parent, variable.spec, variable, ISA95)
        return variable

    def _add_offers(self, receiver: ua.NodeId) -> None:
        nodes, centre = self._shared.nodes, self._shared.view.centre_of[self._machine.stage.name]
        self._add_list(receiver, "WorkMaster:WorkMaster[]", self._work_masters, self._shared.waiting_changes[centre])
        # The receiver is a state machine only to define the orders' states; it has no state itself.
        state = Variable(parameter("CurrentState:LocalizedText"), lambda: None, quality=lambda: "BadStateNotActive")
        current = nodes.variable(receiver, state.spec, state, 0, ns0("FiniteStateVariableType"))
        nodes.property(current, parameter("Id:NodeId"), Id(), 0)
        nodes.property(receiver, parameter("MaxDownloadableJobOrders:UInt16"), MOST_STORED, ISA95)
        known = {"MaterialDefinitionID": [own.name for own in self._products], "EquipmentID": [self._machine.name]}
        for name in ("MaterialClassID", "MaterialDefinitionID", "EquipmentID", "PhysicalAssetID", "PersonnelID"):
            nodes.variable(receiver, parameter(f"{name}:String[]"), known.get(name, []), ISA95)

    def _add_commands(self, receiver: ua.NodeId) -> None:
        control = self._control
        commands: dict[str, Handler] = {
            "Store": control.store,
            "StoreAndStart": control.store_and_start,
            "Start": control.start,
            "RevokeStart": control.revoke_start,
            "Update": control.update,
            "Abort": control.abort,
            "Cancel": control.cancel,
            "Clear": control.clear,
        }
        for name, command in commands.items():
            handler = self._shared.access.commanding(self._with_return_status(name, command))
            self._add_method(receiver, name, job_types.RECEIVER_METHODS[name], handler, for_observers=False)

    def _add_requests(self, provider: ua.NodeId) -> None:
        def by_id(name: str) -> Any:
            try:
                return self._control.response_by_id(name), ACCEPTED
            except RefusedError as refusal:
                return _uncertain((None, refusal.return_status), name, refusal)

        handlers: tuple[Handler, Handler] = by_id, self._control.responses_by_state
        for (name, signature), handler in zip(job_types.PROVIDER_METHODS.items(), handlers, strict=True):
            self._add_method(provider, name, signature, handler, for_observers=True)

    def _add_method(self, owner: Id, name: str, signature: Signature, handler: Handler, for_observers: bool) -> None:
        method = Method(parameters(signature.inputs), parameters(signature.outputs), handler, for_observers)
        self._shared.nodes.method(owner, name, method, ISA95, declared_as=Id(signature.ids[0], ISA95))

    def _with_return_status(self, name: str, command: Handler) -> Handler:
        def call(subject: Any, _comment: Any) -> Any:
            try:
                if name in _MAY_BE_REJECTED and self._shared.access.faults.strikes("reject", command.__name__):
                    raise RefusedError("the fault reject has struck", blameless=True)
                if self._shared.service.failure:
                    raise RefusedError("the plant has failed", blameless=True)
                command(subject)
            except RefusedError as refusal:
                order = getattr(subject, "JobOrderID", subject)
                self._reason = f"{name} {order!s:.200}: {refusal!s:.1000}"
                self._last_refusal.record()
                return _uncertain(refusal.return_status, order, refusal)
            return ACCEPTED

        return call


def _uncertain(outputs: Any, order: str, refusal: RefusedError) -> Failed:
    """ISA-95 gives a failed call this status."""
    mistake = "" if refusal.blameless else f'order "{order}": {refusal} (ReturnStatus {refusal.return_status})'
    return Failed(outputs, mistake, status("Uncertain"))
