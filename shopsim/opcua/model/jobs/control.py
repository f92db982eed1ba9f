"""The methods of one machine's job control."""

from collections.abc import Sequence
from typing import Any

from shopsim.domain.commands import Recall
from shopsim.inputs import limits
from shopsim.journal.view import ShopView
from shopsim.opcua.model.jobs.lots import Lots
from shopsim.opcua.model.jobs.order import ACCEPTED, UNKNOWN_ORDER, WRONG_STATE, JobOrder, RefusedError, job_response
from shopsim.opcua.model.jobs.order_list import MOST_STORED
from shopsim.opcua.model.jobs.orders import Orders
from shopsim.opcua.model.jobs.sequencer import Sequencer, dispatch
from shopsim.opcua.model.standard import STRUCTS
from shopsim.opcua.model.standard.job_types import ABORTED, ENDED, INTERRUPTED, QUEUED, RUNNING, STORED
from shopsim.opcua.server.service import PlantService
from shopsim.opcua.stack.basics import StatusError
from shopsim.opcua.stack.parameters import is_text
from shopsim.plant.interventions import Scrap


class JobControl:
    """The commands raise RefusedError. Where orders share an id, they mean the last one that is in a fitting state."""

    def __init__(
        self, machine: str, service: PlantService, view: ShopView, orders: Orders, lots: Lots, sequencer: Sequencer
    ) -> None:
        self._machine, self._service, self._view = machine, service, view
        self._orders, self._lots, self._sequencer = orders, lots, sequencer
        self._list = orders.lists[machine]

    def store(self, given: Any) -> None:
        self._orders.move(self._admit(given), STORED)

    def store_and_start(self, given: Any) -> None:
        self._sequencer.hold(self._admit(given))

    def start(self, name: str) -> None:
        self._sequencer.hold(self._find(name, STORED))

    def revoke_start(self, name: str) -> None:
        order = self._find(name, QUEUED)
        was_dispatched, order.dispatched = order.dispatched, False
        order.given = order.as_given()
        self._orders.move(order, STORED)
        if was_dispatched:
            self._recall(order)

    def update(self, given: Any) -> None:
        order = self._find(_checked(given).JobOrderID, STORED, QUEUED)
        to_dispatch = self._lots.revise(order, given) if order.has_own_id else []
        order.given = given
        self._orders.move(order, order.state)
        for handed_over in to_dispatch:
            if refusal := dispatch(self._service, [handed_over]):
                raise RefusedError(refusal)

    def cancel(self, name: str) -> None:
        """The step can then be ordered again, here or elsewhere."""
        order = self._find(name, STORED, QUEUED)
        self._orders.remove(order)
        self._take_back(order)

    def abort(self, name: str) -> None:
        """Aborting work that has begun scraps the job."""
        if any(own.id == name and own.began is not None for own in self._list.open.values()):
            self._service.intervene(Scrap(self._find(name, RUNNING, INTERRUPTED).job.id))
        else:
            self._orders.close(order := self._find(name, STORED, QUEUED), ABORTED)
            self._take_back(order)

    def clear(self, name: str) -> None:
        """The order that has ended first."""
        self._list.clear(self._find(name, ENDED, ABORTED))

    def response_by_id(self, name: str) -> Any:
        """Of the first open order, or else of the last that has ended."""
        return job_response(self._named(name)[0], self._view.shop.scale)

    def responses_by_state(self, states: Sequence[Any] | None) -> tuple[list[Any], int]:
        if not all(isinstance(state, STRUCTS["State"]) for state in states or ()):
            raise StatusError("BadInvalidArgument", "the argument JobOrderState must be ISA95StateDataType[]")
        numbers = {state.StateNumber for state in states or ()}
        return [own for own in self.responses() if own.JobState[0].StateNumber in numbers], ACCEPTED

    def responses(self) -> list[Any]:
        return [job_response(order, self._view.shop.scale) for order in self._list.known()]

    def _admit(self, given: Any) -> JobOrder:
        _checked(given)
        if self._list.is_full:
            raise RefusedError(
                f"{self._machine} has {MOST_STORED:,} orders; clear those that have ended, or cancel some"
            )
        self._orders.add(order := self._lots.order_for(given, self._machine))
        return order

    def _named(self, name: str) -> list[JobOrder]:
        if not (named := self._list.named(name)):
            raise RefusedError("there is no order with this id", UNKNOWN_ORDER)
        return named

    def _find(self, name: str, *states: str) -> JobOrder:
        named = self._named(name)
        if not (fitting := [order for order in named if order.state in states]):
            raise RefusedError(f"the order is {named[0].state}, and must be {' or '.join(states)}", WRONG_STATE)
        return fitting[-1]

    def _take_back(self, order: JobOrder) -> None:
        if order.dispatched:
            self._recall(order)
        self._lots.withdraw_if_unwanted(order.job.id)

    def _recall(self, order: JobOrder) -> None:
        self._service.execute(Recall(order.job.id, order.stage, order.step))


def _checked(given: Any) -> Any:
    if not isinstance(given, STRUCTS["JobOrder"]) or not is_text(given.JobOrderID):
        raise StatusError(
            "BadInvalidArgument", "the argument JobOrder must be ISA95JobOrderDataType, with a JobOrderID"
        )
    if not given.JobOrderID:
        raise RefusedError("it has no JobOrderID", UNKNOWN_ORDER)
    if len(given.JobOrderID) > 2 * limits.NAME_LENGTH:
        raise RefusedError("its JobOrderID is too long", UNKNOWN_ORDER)
    return given
