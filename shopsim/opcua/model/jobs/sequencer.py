"""A free machine takes the first of its orders whose job is there (OPC 40001-3, 6.4)."""

from collections.abc import Sequence

from shopsim.domain.commands import Dispatch
from shopsim.journal.view import ShopView
from shopsim.opcua.model.jobs.order import JobOrder
from shopsim.opcua.model.jobs.order_list import OrderList
from shopsim.opcua.model.jobs.orders import Orders
from shopsim.opcua.model.standard.job_types import ABORTED, QUEUED
from shopsim.opcua.server.service import PlantService


def dispatch(service: PlantService, batch: Sequence[JobOrder]) -> str:
    """Returns the refusal."""
    return service.execute_batch([Dispatch(own.job.id, own.stage, own.machine, step=own.step) for own in batch])


def _batch_with(first: JobOrder, others: Sequence[JobOrder], view: ShopView) -> list[JobOrder]:
    """It, and as many of the others as are of its stage and family and find room."""
    kind = first.stage, first.job.family(first.step - 1)
    mates = [own for own in others if own.job.id != first.job.id and (own.stage, own.job.family(own.step - 1)) == kind]
    return [first, *mates[: view.shop.stage[first.stage].batch - 1]]


class Sequencer:
    """Orders are held back until then, as one that stood in a machine's queue would keep all others waiting."""

    def __init__(self, service: PlantService, view: ShopView, orders: Orders) -> None:
        self._service, self._view, self._orders = service, view, orders
        self._holding: dict[OrderList, None] = {}

    @property
    def holds_orders(self) -> bool:
        return bool(self._holding)

    def hold(self, order: JobOrder) -> None:
        self._orders.move(order, QUEUED)
        self._holding[self._orders.lists[order.machine]] = None

    def dispatch_ready(self) -> None:
        """A start may free another machine, or be over at once, so this goes on until nothing more can start."""
        while not self._service.has_ended and any([self._feed(own) for own in list(self._holding)]):  # noqa: C419
            pass

    def _feed(self, own: OrderList) -> bool:
        """Returns whether it has dispatched anything."""
        machine = own.machine
        if machine.queue or machine.activity or not machine.available or len(machine.jobs) > 1:
            return False
        if not (held := own.held()):
            del self._holding[own]
        ready = [order for order in held if own.is_ready(order)]
        for order in ready:
            blocked_by_another = machine.job and machine.job.job.id != order.job.id
            if not blocked_by_another and (batches := self._batches(order, ready)):
                for batch in batches:
                    self._dispatch(batch)
                return True
        return False

    def _batches(self, first: JobOrder, ready: list[JobOrder]) -> list[list[JobOrder]]:
        """What is dispatched when an order starts. A job that may not wait needs orders for its whole route."""
        if not self._view.shop.no_wait:
            return [_batch_with(first, ready, self._view)]
        allowed = {own.step: own for own in self._orders.of_job(first.job.id) if own.state == QUEUED}
        route = range(first.step, len(first.job.operations) + 1)
        if not all(step in allowed for step in route):
            return []
        return [[allowed[step]] for step in route if not allowed[step].dispatched]

    def _dispatch(self, batch: list[JobOrder]) -> None:
        if dispatch(self._service, batch) and batch[0].state == QUEUED:
            self._orders.close(batch[0], ABORTED)
