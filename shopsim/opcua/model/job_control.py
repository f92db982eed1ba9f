"""ISA-95 job control for one machine. A job order is one operation, and its JobOrderID is the job's id."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import count, islice
from typing import Any

from asyncua import ua

from shopsim.domain import events as ev
from shopsim.domain.commands import Dispatch, Recall
from shopsim.domain.events import Event
from shopsim.journal.tally import Tally
from shopsim.opcua import names
from shopsim.opcua.model import standard
from shopsim.opcua.model.nodes import Id, Type, ns0
from shopsim.opcua.model.notices import STATUS_EVENT, Notice, Notices
from shopsim.opcua.model.standard import STRUCTS
from shopsim.opcua.server.service import PlantService
from shopsim.plant.interventions import Scrap

# The bits of ReturnStatus.
ACCEPTED, UNKNOWN_ORDER, WRONG_STATE, UNABLE = 1, 2, 8, 16
MOST_STORED = 1000
_MOST_LISTED = 200
_STATE_AFTER = {ev.DISPATCHED: "AllowedToStart", ev.RECALLED: "Aborted", ev.FINISHED: "Ended"}
_SERIALS = count()


class JobControl:
    def __init__(self, name: str, service: PlantService, tally: Tally, notices: Notices) -> None:
        self._service = service
        self._view = tally.view
        self._tally = tally.machines[name]
        self._machine = tally.view.machines[name]
        self._stage = self._machine.stage.name
        self._notices = notices
        path = names.machine_path(name)
        management = f"{path}/MachineryBuildingBlocks/JobManagement"
        own = (f"{management}/JobOrderResults", f"{management}/JobOrderControl", path)
        self._notifiers = (*(Id(node, names.OWN) for node in own), standard.MACHINES, ns0("Server"))
        self._stored: dict[str, None] = {}
        self._given: dict[str, Any] = {}  # orders as clients sent them, to hand back unchanged
        self._announced: dict[str, str] = {}  # the state in the last status event of each open order

    async def store(self, order: Any, _comment: Any) -> int:
        if (result := self._admit(order)) == ACCEPTED:
            self._stored[order.JobOrderID] = None
            await self._announce(order.JobOrderID, "NotAllowedToStart")
        return result

    async def store_and_start(self, order: Any, _comment: Any) -> int:
        return await self._dispatch(order.JobOrderID) if (result := self._admit(order)) == ACCEPTED else result

    async def start(self, job: str, _comment: Any) -> int:
        return await self._dispatch(job) if self.states().get(job) == "NotAllowedToStart" else self._misplaced(job)

    async def cancel(self, job: str, _comment: Any) -> int:
        """Takes back an order that has not begun. The operation can then be ordered again, here or elsewhere."""
        state = self.states().get(job)
        if state == "NotAllowedToStart":
            del self._stored[job]
            await self._announce(job, "Aborted")
            return ACCEPTED
        if state == "AllowedToStart":
            return UNABLE if await self._service.execute(Recall(job, self._stage)) else ACCEPTED
        return self._misplaced(job)

    async def abort(self, job: str, comment: Any) -> int:
        """Aborting work that has begun scraps the job."""
        if self.states().get(job) in ("Running", "Interrupted"):
            return UNABLE if await self._service.intervene(Scrap(job)) else ACCEPTED
        return await self.cancel(job, comment)

    async def response_by_id(self, job: str) -> tuple[Any, int]:
        found = next((response for response in self.responses() if response.JobOrderID == job), None)
        return (found, ACCEPTED) if found else (None, UNKNOWN_ORDER)

    async def responses_by_state(self, states: Sequence[Any] | None) -> tuple[list[Any], int]:
        numbers = {getattr(state, "StateNumber", None) for state in states or ()}
        return [own for own in self.responses() if own.JobState[0].StateNumber in numbers], ACCEPTED

    def states(self) -> dict[str, str]:
        """Of the open orders, in the order in which they will run."""
        machine, states = self._machine, {}
        if machine.job and machine.job.working:
            states[machine.job.job.id] = "Running" if machine.available else "Interrupted"
        states.update((job.job.id, "AllowedToStart") for job, _, _ in machine.queue)
        for job in list(self._stored):
            if self._refusal(job):  # started, here or elsewhere, or cancelled
                del self._stored[job]
        return states | dict.fromkeys(self._stored, "NotAllowedToStart")

    def order_list(self) -> list[Any]:
        return [STRUCTS["JobOrderAndState"](self._order(job), _state(state)) for job, state in self.states().items()]

    def responses(self) -> list[Any]:
        """Of the open orders, and then of the latest that have ended."""
        ended = (
            self._response(job, state.title(), since, until) for state, job, since, until in reversed(self._tally.ended)
        )
        return [*(self._response(job, state) for job, state in self.states().items()), *ended]

    def work_masters(self) -> list[Any]:
        """The operations that this machine could begin now and that nobody has ordered."""
        name, units = self._machine.name, self._view.shop.scale.units
        waiting = (job for job in self._view.waiting[self._stage].values() if name in job.operation.times)
        masters = []
        for job in islice(waiting, _MOST_LISTED):
            due = {} if job.job.due is None else {"Due": units(job.job.due)}
            facts = _parameters(NominalTime=units(job.operation.times[name]), Weight=job.job.weight, **due)
            masters.append(
                STRUCTS["WorkMaster"](ID=job.job.id, Description=ua.LocalizedText(job.job.product), Parameters=facts)
            )
        return masters

    async def follow(self, event: Event) -> None:
        """Send a status event for each order whose state the plant's event has changed."""
        states = self.states()
        if event.kind in _STATE_AFTER:
            await self._announce(event.job, _STATE_AFTER[event.kind])
        for job in [job for job in self._announced if job not in states]:
            await self._announce(job, "Aborted")
        for job, state in states.items():
            if self._announced.setdefault(job, state if job != event.job else "") != state:
                await self._announce(job, state)

    def lose_track(self) -> None:
        """Nobody is listening, so nothing is owed a status event."""
        self._announced.clear()

    def _admit(self, order: Any) -> int:
        if not hasattr(order, "JobOrderParameters") or not isinstance(order.JobOrderID, str):
            raise ua.uaerrors.BadInvalidArgument
        states = self.states()
        if order.JobOrderID in states:
            return WRONG_STATE
        if order.JobOrderID not in self._view.jobs:
            return UNKNOWN_ORDER
        if self._refusal(order.JobOrderID) or len(self._stored) >= MOST_STORED:
            return UNABLE
        self._given = {job: own for job, own in self._given.items() if job in states} | {order.JobOrderID: order}
        return ACCEPTED

    def _refusal(self, job: str) -> str:
        return self._service.plant.execute(Dispatch(job, self._stage, self._machine.name), dry_run=True)

    async def _dispatch(self, job: str) -> int:
        return UNABLE if await self._service.dispatch(job, self._stage, self._machine.name) else ACCEPTED

    def _misplaced(self, job: str) -> int:
        return WRONG_STATE if any(response.JobOrderID == job for response in self.responses()) else UNKNOWN_ORDER

    def _order(self, job: str) -> Any:
        return self._given.get(job) or STRUCTS["JobOrder"](JobOrderID=job)

    def _response(self, job: str, state: str, since: int | None = None, until: int | None = None) -> Any:
        scale = self._view.shop.scale
        since = self._tally.began if state in ("Running", "Interrupted") else since
        times = {name: ticks for name, ticks in (("Start", since), ("End", until)) if ticks is not None}
        return STRUCTS["JobResponse"](
            JobResponseID=job,
            JobOrderID=job,
            JobState=_state(state),
            JobResponseData=_parameters(**{f"Simulation{name}": scale.units(ticks) for name, ticks in times.items()}),
            **{f"{name}Time": scale.date(ticks).astimezone(UTC) for name, ticks in times.items()},
        )

    async def _announce(self, job: str, state: str) -> None:
        times: Sequence[int] = ()
        if state in ("Ended", "Aborted"):
            self._announced.pop(job, None)
            times = next((spell[2:] for spell in _last(self._tally.ended) if spell.job == job), ())
        else:
            self._announced[job] = state
        identity = self._notices.run + b"j" + next(_SERIALS).to_bytes(8)
        notice = Notice(
            STATUS_EVENT, identity, self._notifiers[0], self._machine.name, f"{job} {state}", datetime.now(UTC)
        )
        parts = {
            "JobOrder": self._order(job),
            "JobState": _state(state),
            "JobResponse": self._response(job, state, *times),
        }
        notice.fields |= {name: ua.Variant(value, Type.ExtensionObject) for name, value in parts.items()}
        await self._notices.send(notice, self._notifiers)


def _last(items: Any) -> Iterator[Any]:
    return islice(reversed(items), 1)


def _state(name: str) -> list[Any]:
    number = standard.STATES[standard.RECEIVER_TYPE][name][2]
    return [STRUCTS["State"](ua.RelativePath(), ua.LocalizedText(name), number)]


def _parameters(**values: float) -> list[Any]:
    return [
        STRUCTS["Parameter"](ID=name, Value=ua.Variant(float(value), Type.Double)) for name, value in values.items()
    ]
