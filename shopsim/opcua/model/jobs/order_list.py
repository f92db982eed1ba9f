"""One machine's job orders: which it has, in which order, and the status event at each change."""

from collections import deque
from collections.abc import Callable
from copy import copy
from datetime import UTC, datetime
from functools import partial
from operator import attrgetter

from asyncua import ua

from shopsim.journal.tally import MachineTally
from shopsim.journal.view import ShopView
from shopsim.opcua import names
from shopsim.opcua.model.jobs.order import JobOrder, job_response, job_state
from shopsim.opcua.model.standard.job_types import ABORTED, INTERRUPTED, QUEUED, STORED
from shopsim.opcua.model.standard.machine_types import MACHINES
from shopsim.opcua.stack.basics import Id, Type, ns0
from shopsim.opcua.stack.clock import LastChange, as_moment
from shopsim.opcua.stack.events import Fields, Notice, base_fields

STATUS_EVENT = Id("JobOrderStatusEventType", names.OWN)  # the standard's own is abstract
MOST_STORED = 1000
_RECENT = 100  # ended orders of plain dispatches, which nobody has to clear
_SEVERITIES = {INTERRUPTED: 300, ABORTED: 500}
_NO_START_TIME = as_moment(datetime.max.replace(tzinfo=UTC)) or 0


class OrderList:
    def __init__(self, tally: MachineTally, view: ShopView, send: Callable[[Notice], None]) -> None:
        self.tally = tally
        self.machine = tally.machine
        self.open: dict[tuple[str, int], JobOrder] = {}  # by job and step
        self.ended: dict[JobOrder, None] = {}
        self.last_change = LastChange()
        self._view, self._send = view, send
        self._recent: deque[JobOrder] = deque()
        path = names.machine_path(self.machine.name)
        management = f"{path}/MachineryBuildingBlocks/JobManagement"
        own = (f"{management}/JobOrderResults", f"{management}/JobOrderControl", path)
        self._notifiers = (*(Id(node, names.OWN) for node in own), MACHINES, ns0("Server"))

    @property
    def is_full(self) -> bool:
        return sum(order.given is not None for order in (*self.open.values(), *self.ended)) >= MOST_STORED

    def in_turn(self) -> list[JobOrder]:
        """The open orders, in the order in which they will run."""
        running = [self.open[job.job.id, job.step] for job in self.machine.jobs if job.working]
        queued = [self.open.get((job.job.id, index + 1)) for job, index, _, _ in self.machine.queue]
        stored = [order for order in self.open.values() if order.state == STORED]
        return [*running, *(order for order in queued if order and order.dispatched), *self.held(), *stored]

    def listed(self) -> list[JobOrder]:
        """As JobOrderList has them."""
        return [*self.ended, *self.in_turn()]

    def known(self) -> list[JobOrder]:
        """All that have a response: the open ones, and then the ended ones from the latest on."""
        return [*self.in_turn(), *reversed(self.ended)]

    def named(self, name: str) -> list[JobOrder]:
        """A job's visits may share an id: the open ones along its route, then the ended ones from the latest on."""
        visits = sorted((order for order in self.open.values() if order.id == name), key=attrgetter("step"))
        return [*visits, *(order for order in reversed(self.ended) if order.id == name)]

    def held(self) -> list[JobOrder]:
        """Those that may start and are not dispatched yet: by whether their job is there, StartTime and Priority."""
        return sorted((own for own in self.open.values() if own.state == QUEUED and not own.dispatched), key=self._rank)

    def is_ready(self, order: JobOrder) -> bool:
        """Whether its job waits for just this step."""
        job = self._view.waiting[order.stage].get(order.job.id)
        return job is not None and job.step == order.step - 1

    def keep(self, order: JobOrder) -> None:
        """An order that has ended or been aborted. A client's stays until it is cleared."""
        if order.given is not None:
            self.ended[order] = None
        elif order.began is not None:
            self.ended[order] = None
            self._recent.append(order)
            if len(self._recent) > _RECENT:
                self.ended.pop(self._recent.popleft(), None)

    def clear(self, order: JobOrder) -> None:
        del self.ended[order]
        self.last_change.mark()

    def announce(self, order: JobOrder) -> None:
        self.last_change.mark()
        moment = self.last_change()
        self._send(Notice(STATUS_EVENT, moment, self._notifiers, partial(self._event_fields, copy(order), moment)))

    def _rank(self, order: JobOrder) -> tuple[bool, int, int]:
        start = as_moment(order.given.StartTime)
        return not self.is_ready(order), _NO_START_TIME if start is None else start, -(order.given.Priority or 0)

    def _event_fields(self, order: JobOrder, moment: int) -> Fields:
        message, severity = f"{order.id} {order.state}", _SEVERITIES.get(order.state, 100)
        parts = {
            "JobOrder": order.as_given(),
            "JobState": job_state(order.state),
            "JobResponse": job_response(order, self._view.shop.scale),
        }
        base = base_fields(STATUS_EVENT, self._notifiers[0], order.machine, message, severity, moment)
        return base | {name: ua.Variant(value, Type.ExtensionObject) for name, value in parts.items()}
