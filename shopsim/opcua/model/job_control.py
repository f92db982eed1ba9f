"""ISA-95 job control for one machine: its methods, its lists of orders and its status events.

Clients name only the job. A new order means the job's earliest step that is not dispatched and that the machine can do.
"""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import count, islice
from typing import Any

from asyncua import ua

from shopsim.domain import events as ev
from shopsim.domain.commands import Dispatch, Recall
from shopsim.domain.events import Event
from shopsim.journal.states import JobView
from shopsim.journal.tally import Tally
from shopsim.opcua import names
from shopsim.opcua.model import standard
from shopsim.opcua.model.job_orders import (
    ABORTED,
    ENDED,
    INTERRUPTED,
    QUEUED,
    RUNNING,
    STORED,
    Order,
    Status,
    job_response,
    job_state,
    steps_on,
    work_master,
)
from shopsim.opcua.model.nodes import Id, Type, ns0
from shopsim.opcua.model.notices import STATUS_EVENT, Notice, Notices
from shopsim.opcua.model.standard import STRUCTS
from shopsim.opcua.server.service import PlantService
from shopsim.plant.interventions import Scrap

# The bits of ReturnStatus.
ACCEPTED, UNKNOWN_ORDER, WRONG_STATE, UNABLE = 1, 2, 8, 16
MOST_STORED = 1000
_MOST_LISTED = 200
_SERIALS = count()


class JobControl:
    def __init__(self, name: str, service: PlantService, tally: Tally, notices: Notices) -> None:
        self._name = name
        self._service = service
        self._view = tally.view
        self._tally = tally.machines[name]
        self._machine = tally.view.machines[name]
        self._notices = notices
        path = names.machine_path(name)
        management = f"{path}/MachineryBuildingBlocks/JobManagement"
        own = (f"{management}/JobOrderResults", f"{management}/JobOrderControl", path)
        self._notifiers = (*(Id(node, names.OWN) for node in own), standard.MACHINES, ns0("Server"))
        self._stored: dict[str, Status] = {}  # by job: one order at most
        self._given: dict[Order, Any] = {}  # orders as clients sent them, to hand back unchanged
        self._announced: dict[Order, Status] = {}  # each open order, as its last status event had it

    async def store(self, order: Any, _comment: Any) -> int:
        admitted = self._admit(order)
        if isinstance(admitted, int):
            return admitted
        self._stored[admitted.job.id] = admitted
        await self._announce(admitted)
        return ACCEPTED

    async def store_and_start(self, order: Any, _comment: Any) -> int:
        admitted = self._admit(order)
        return admitted if isinstance(admitted, int) else await self._dispatch(admitted)

    async def start(self, job: str, _comment: Any) -> int:
        """At a stage with batches, the other stored orders that fit go with it."""
        stored = self._last_in(job, STORED)
        return await self._dispatch(stored, *self._stored_mates(stored)) if stored else self._misplaced(job)

    async def cancel(self, job: str, _comment: Any) -> int:
        """Takes back the job's last order that has not begun. It can then be given again, here or elsewhere."""
        status = self._last_in(job, STORED, QUEUED)
        if status is None:
            return self._misplaced(job)
        if status.state == QUEUED:
            recall = Recall(job, status.job.operations[status.step - 1].stage, status.step)
            return UNABLE if await self._service.execute(recall) else ACCEPTED
        del self._stored[job]
        await self._announce(status._replace(state=ABORTED))
        return ACCEPTED

    async def abort(self, job: str, comment: Any) -> int:
        """Aborting work that has begun scraps the job."""
        if self._last_in(job, RUNNING, INTERRUPTED):
            return UNABLE if await self._service.intervene(Scrap(job)) else ACCEPTED
        return await self.cancel(job, comment)

    async def response_by_id(self, job: str) -> tuple[Any, int]:
        """Of the job's first open order, or else of the last that has ended."""
        found = next((status for status in self._all() if status.job.id == job), None)
        return (self._response(found), ACCEPTED) if found else (None, UNKNOWN_ORDER)

    async def responses_by_state(self, states: Sequence[Any] | None) -> tuple[list[Any], int]:
        numbers = {getattr(state, "StateNumber", None) for state in states or ()}
        return [own for own in self.responses() if own.JobState[0].StateNumber in numbers], ACCEPTED

    def order_list(self) -> list[Any]:
        return [STRUCTS["JobOrderAndState"](self._as_given(own.order), job_state(own.state)) for own in self._open()]

    def responses(self) -> list[Any]:
        return [self._response(status) for status in self._all()]

    def work_masters(self) -> list[Any]:
        """The operations that this machine could begin now and that nobody has ordered."""
        waiting = self._view.centre_of[self._machine.stage.name].waiting.values()
        listed = islice((job for job in waiting if self._name in job.operation.times), _MOST_LISTED)
        return [work_master(job.job, job.step + 1, self._name, self._view.shop) for job in listed]

    def has_stored(self, job: str) -> bool:
        return job in self._stored

    async def follow(self, event: Event) -> None:
        """Send a status event for each order whose state the plant's event has changed."""
        still_open, subject = {status.order: status for status in self._open()}, self._subject_of(event)
        if subject and event.kind == ev.FINISHED:
            await self._announce(next(self._ended()))
        elif subject and event.kind == ev.RECALLED:
            await self._announce(_status(self._view.jobs[subject.job], subject.step, ABORTED))
        for gone in [status for order, status in self._announced.items() if order not in still_open]:
            begun = gone.state in (RUNNING, INTERRUPTED)
            await self._announce(next(self._ended()) if begun else gone._replace(state=ABORTED))
        for order, status in still_open.items():
            known = self._announced.get(order)
            if known is None and order != subject:  # it is from before anyone listened
                self._announced[order] = status
            elif known is None or known.state != status.state:
                await self._announce(status)

    def lose_track(self) -> None:
        """Nobody is listening, so nothing is owed a status event."""
        self._announced.clear()

    def _open(self) -> list[Status]:
        """The open orders, in the order in which they will run."""
        machine = self._machine
        state = RUNNING if machine.available and not machine.without_person else INTERRUPTED
        running = [_status(job, job.step, state, self._tally.began) for job in machine.jobs if job.working]
        queued = [_status(job, index + 1, QUEUED) for job, index, _, _ in machine.queue]
        self._stored = {job: own for job, own in self._stored.items() if self._may_order(job, own.step)}
        return [*running, *queued, *self._stored.values()]

    def _ended(self) -> Iterator[Status]:
        """The latest first."""
        for job, step, since, until, done, repeats, failure in reversed(self._tally.ended):
            yield Status(job, step, ENDED if done else ABORTED, since, until, repeats, failure)

    def _all(self) -> list[Status]:
        return [*self._open(), *self._ended()]

    def _last_in(self, job: str, *states: str) -> Status | None:
        return next((own for own in reversed(self._open()) if own.job.id == job and own.state in states), None)

    def _may_order(self, name: str, step: int) -> bool:
        """Whether the job is in the shop, and that step is neither begun nor dispatched."""
        job = self._view.jobs.get(name)
        return job is not None and step > job.step and step - 1 not in job.frozen

    def _subject_of(self, event: Event) -> Order | None:
        """The order on this machine that an event is about."""
        if event.machine != self._name or (job := self._view.jobs.get(event.job)) is None:
            return None
        if event.kind in (ev.DISPATCHED, ev.RECALLED):
            return Order(event.job, event.detail.step or job.job.visits(event.stage)[0] + 1)
        return Order(event.job, job.step)

    def _admit(self, order: Any) -> Status | int:
        """The operation that a client's order means, or else the ReturnStatus that refuses it."""
        if not hasattr(order, "JobOrderParameters") or not isinstance(order.JobOrderID, str):
            raise ua.uaerrors.BadInvalidArgument
        name, still_open = order.JobOrderID, {status.order for status in self._open()}
        if name not in self._view.jobs:
            return UNKNOWN_ORDER
        if name in self._stored:
            return WRONG_STATE
        job = self._view.jobs[name]
        step = next((step for step in steps_on(job.job, self._name) if self._may_order(name, step)), None)
        if step is None:
            return WRONG_STATE if any(own.job == name for own in still_open) else UNABLE
        if len(self._stored) >= MOST_STORED:
            return UNABLE
        self._given = {own: given for own, given in self._given.items() if own in still_open}
        self._given[Order(name, step)] = order
        return _status(job, step, STORED)

    def _stored_mates(self, first: Status) -> list[Status]:
        """The stored orders of its stage and family whose jobs are there, as many as its batch has room for."""
        stage, family = first.job.operations[first.step - 1].stage, first.job.family(first.step - 1)
        there = ((self._view.waiting[stage].get(name), own) for name, own in self._stored.items() if own is not first)
        mates = [own for job, own in there if job and job.step == own.step - 1 and job.family == family]
        return mates[: self._view.shop.stage[stage].batch - 1]

    async def _dispatch(self, *batch: Status) -> int:
        members = [Dispatch(job.id, job.operations[step - 1].stage, self._name, step=step) for job, step, *_ in batch]
        return UNABLE if await self._service.execute_batch(members) else ACCEPTED

    def _misplaced(self, job: str) -> int:
        return WRONG_STATE if any(status.job.id == job for status in self._all()) else UNKNOWN_ORDER

    def _as_given(self, order: Order) -> Any:
        return self._given.get(order) or STRUCTS["JobOrder"](JobOrderID=order.job)

    def _response(self, status: Status) -> Any:
        return job_response(status, self._name, self._view.shop.scale)

    async def _announce(self, status: Status) -> None:
        if not self._notices.wanted:
            return
        if status.state in (ENDED, ABORTED):
            self._announced.pop(status.order, None)
        else:
            self._announced[status.order] = status
        identity, message = self._notices.run + b"j" + next(_SERIALS).to_bytes(8), f"{status.job.id} {status.state}"
        notice = Notice(STATUS_EVENT, identity, self._notifiers[0], self._name, message, datetime.now(UTC))
        parts = {
            "JobOrder": self._as_given(status.order),
            "JobState": job_state(status.state),
            "JobResponse": self._response(status),
        }
        notice.fields |= {name: ua.Variant(value, Type.ExtensionObject) for name, value in parts.items()}
        await self._notices.send(notice, self._notifiers)


def _status(job: JobView, step: int, state: str, since: int | None = None) -> Status:
    return Status(job.job, step, state, since, repeats=job.repeats.get(step - 1, 0))
