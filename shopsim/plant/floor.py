"""The state that a plant's processes share: its clock, its journal and where every job is."""

from collections.abc import Callable, Iterable
from typing import Any, Protocol

import simpy

from shopsim.domain import events as ev
from shopsim.domain.events import Booking, Event
from shopsim.domain.job import Rework
from shopsim.domain.shop import Shop
from shopsim.plant.assemblies import Assemblies
from shopsim.plant.clock import Moment, Phase
from shopsim.plant.orders import Order
from shopsim.plant.passes import Passes

# These leave a controller nothing to decide, so a lock-step plant runs on past them.
_CONFIRMATIONS = (ev.DISPATCHED, ev.RECALLED, ev.JOB_CALLED, ev.SETUP_STARTED, ev.SETUP_FINISHED, ev.STARTED)
_ROUTINE = frozenset({*_CONFIRMATIONS, ev.COMPLETED_JOB_AMENDED, ev.WAITING_FOR_CREW, ev.CREW_ASSIGNED})
_KEPT_EVENTS = 5000
_new = tuple.__new__  # half the cost of calling a NamedTuple


class Workplace(Protocol):
    """A machine, as far as the floor moves jobs on and off it."""

    name: str
    pieces: "list[Piece]"

    def nudge(self) -> None: ...

    def withdraw(self, piece: "Piece", index: int) -> None: ...

    def drop(self, piece: "Piece") -> None: ...

    def abandon(self, piece: "Piece") -> None: ...


class Piece:
    """A job on the floor."""

    __slots__ = (
        "awaited", "booked", "completed", "gone", "holder", "job", "last_stage", "order", "parked", "ready", "repeats",
        "stages", "step",
    )  # fmt: skip

    def __init__(self, order: Order) -> None:
        self.order = order
        self.job = order.job
        self.stages = [operation.stage for operation in order.job.operations]
        self.step = order.job.steps_done  # the first operation that no machine has taken up
        self.booked: dict[int, Workplace] = {}  # dispatched operations from `step` on
        self.ready = False  # a machine may take up operation `step` now
        self.holder: Workplace | None = None  # the machine that it occupies
        self.parked = False  # it has a place in a finite buffer
        self.gone = False  # completed, cancelled or scrapped
        self.completed = False
        self.last_stage = ""
        self.awaited = 1 + len(order.job.after)  # before it can start: its release, and its parts
        self.repeats: dict[int, int] = {}  # by the index of an operation, how often rework has asked for it

    @property
    def next_stage(self) -> str:
        return self.stages[self.step]


class Floor:
    def __init__(self, shop: Shop, parts: Iterable[str] = ()) -> None:
        """`parts` are the jobs that the scenario's assemblies wait for."""
        self.shop = shop
        self.machines: list[Workplace] = []
        self.assemblies = Assemblies[Piece](parts)
        self.env = simpy.Environment()
        self.now = 0
        self.journal: list[Event] = []
        self.last_seq = 0
        self.pieces: dict[str, Piece] = {}
        self.news = False  # something has happened that a controller may want to answer
        self.underway = 0  # jobs that will move on without another command
        self.preparing = 0  # machines that wait for a start time, or set up ahead; a recall can undo either
        places = {stage.name: shop.places(stage.name) for stage in shop.stages}
        self._room = {name: count for name, count in places.items() if count is not None}
        self._blocked: dict[str, list[Piece]] = {name: [] for name in self._room}

    def emit(self, kind: str, job: str = "", stage: str = "", machine: str = "", detail: Any = None) -> None:
        self.last_seq = seq = self.last_seq + 1
        self.journal.append(_new(Event, (seq, self.now, kind, job, stage, machine, detail)))
        if kind not in _ROUTINE:
            self.news = True

    def events_after(self, seq: int) -> list[Event]:
        """As far as they have not been forgotten."""
        return self.journal[seq - self.last_seq :] if seq < self.last_seq else []

    def forget_old_events(self) -> None:
        """For a plant whose journal is kept elsewhere."""
        if len(self.journal) > 2 * _KEPT_EVENTS:
            del self.journal[:-_KEPT_EVENTS]

    def later(self, delay: int, phase: int, action: Callable[[], None]) -> None:
        """Do something after a delay during which the run counts as moving."""

        def act(_: simpy.Event) -> None:
            self.underway -= 1
            action()

        self.underway += 1
        Moment(self.env, phase, delay).callbacks.append(act)

    def offer(self, piece: Piece) -> None:
        """The job's next operation may begin."""
        piece.ready = True
        if machine := piece.booked.get(piece.step):
            machine.nudge()

    def release(self, piece: Piece) -> None:
        """One of the things that a job awaits has come. After the last, it may start."""
        piece.awaited -= 1
        if not (piece.awaited or piece.gone):
            self.emit(ev.JOB_RELEASED, piece.job.id, piece.next_stage)
            self.offer(piece)

    def recall(self, piece: Piece, index: int) -> None:
        """Take a dispatched operation out of its machine's queue."""
        machine, stage = piece.booked.pop(index), piece.job.operations[index].stage
        machine.withdraw(piece, index)
        step = index + 1 if len(piece.job.visits(stage)) > 1 else None
        self.emit(ev.RECALLED, piece.job.id, stage, machine.name, Booking(0, step))

    def transport(self, piece: Piece) -> int:
        """Ticks from the job's last stage to its next."""
        return self.shop.stage[piece.next_stage].transport.get(piece.last_stage, 0)

    def finish(self, piece: Piece, machine: Workplace) -> None:
        """An operation ends. The job leaves its machine if it has somewhere to go."""
        passes, operations = piece.order.passes, piece.job.operations
        failure = passes and passes.failure(piece.step - 1, piece.repeats.get(piece.step - 1, 0))
        self.emit(ev.FINISHED, piece.job.id, piece.last_stage, machine.name, failure)
        if passes and failure == "rework":
            self._send_back(piece, passes, machine)
        if failure == "scrap" or piece.step == len(operations):
            machine.pieces.remove(piece)
            piece.completed = not failure
            self._retire(piece, ev.JOB_SCRAPPED if failure else ev.JOB_COMPLETED)
        elif self._room.get(stage := operations[piece.step].stage, 1):
            machine.pieces.remove(piece)
            piece.holder = None
            self._park(piece, stage)
        else:
            self._blocked[stage].append(piece)
            self.emit(ev.BLOCKED, piece.job.id, piece.last_stage, machine.name)
            self.offer(piece)

    def collect(self, piece: Piece) -> None:
        """Take a waiting job off the machine that it blocks, or out of its buffer place."""
        if piece.holder:
            self._unblock(piece, piece.holder)
        elif piece.parked:
            piece.parked = False
            stage = piece.next_stage
            self._room[stage] += 1
            if self._blocked[stage]:
                follower = self._blocked[stage][0]
                self.collect(follower)
                self._park(follower, stage)

    def cancel(self, piece: Piece) -> None:
        """Remove a job from wherever it is. Work on it stops at once."""
        if piece.holder and not piece.ready:
            piece.holder.drop(piece)
        else:
            self.collect(piece)
        self._retire(piece, ev.JOB_CANCELLED)

    def _send_back(self, piece: Piece, passes: Passes, machine: Workplace) -> None:
        """Its dispatched operations are recalled, or it would wait behind its own later steps."""
        for index in sorted(piece.booked, reverse=True):
            self.recall(piece, index)
        inspection = piece.job.operations[piece.step - 1].inspection
        assert inspection
        again = range(piece.step - 1 - inspection.back, piece.step)
        piece.repeats |= {index: piece.repeats.get(index, 0) + 1 for index in again}
        rework = Rework(again[0] + 1, tuple(passes.operation(index, piece.repeats[index]) for index in again))
        piece.job, piece.step = piece.job.reworked(rework), again[0]
        self.emit(ev.JOB_REWORKED, piece.job.id, piece.last_stage, machine.name, rework)

    def _retire(self, piece: Piece, kind: str) -> None:
        """An assembly that can no longer get one of its parts is cancelled, and so on up."""
        leaving = [(piece, kind)]
        for own, its_kind in leaving:
            if not own.gone:
                self._remove(own, its_kind)
                for assembly in self.assemblies.leave(own.job.id, own.completed):
                    if own.completed:
                        self.release(assembly)
                    else:
                        leaving.append((assembly, ev.JOB_CANCELLED))

    def _remove(self, piece: Piece, kind: str) -> None:
        piece.gone = True
        del self.pieces[piece.job.id]
        if kind == ev.JOB_SCRAPPED and piece.holder:
            self.emit(kind, piece.job.id, piece.last_stage, piece.holder.name)
        else:
            self.emit(kind, piece.job.id)
        if not piece.completed:
            for index, machine in piece.booked.items():
                machine.withdraw(piece, index)
            for machine in self.machines:
                machine.abandon(piece)

    def _unblock(self, piece: Piece, machine: Workplace) -> None:
        self._blocked[piece.next_stage].remove(piece)
        self.emit(ev.UNBLOCKED, piece.job.id, piece.last_stage, machine.name)
        machine.pieces.remove(piece)
        piece.holder = None
        machine.nudge()

    def _park(self, piece: Piece, stage: str) -> None:
        if stage in self._room:
            self._room[stage] -= 1
            piece.parked = True
        if self.shop.stage[stage].transport and (ticks := self.transport(piece)):
            piece.ready = False
            self.later(ticks, Phase.DELIVERY, lambda: self._deliver(piece))
        else:
            self.offer(piece)

    def _deliver(self, piece: Piece) -> None:
        if not piece.gone:
            self.emit(ev.JOB_DELIVERED, piece.job.id, piece.next_stage)
            self.offer(piece)
