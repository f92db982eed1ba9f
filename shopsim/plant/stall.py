"""Noticing that a run cannot go on, and saying who waits for what."""

import math
from collections.abc import Iterator, Mapping
from itertools import islice, pairwise

from shopsim.domain import events as ev
from shopsim.domain.errors import RunError
from shopsim.plant.floor import Floor, Piece
from shopsim.plant.machine import MachineProcess

# Failures, shifts and timers never run out, so a stalled shop may keep producing events.
_PATIENCE = 1000
_MOST_LINES = 12
_MOVES = (ev.JOB_RELEASED, ev.JOB_DELIVERED, ev.JOB_CANCELLED, ev.STARTED, ev.FINISHED)


class StallError(RunError):
    """No job can move. The plant itself is sound, and other commands may get it going again."""


class StallWatch:
    def __init__(self, floor: Floor, machines: Mapping[str, MachineProcess]) -> None:
        self._floor = floor
        self._machines = machines
        self._read = 0
        self._moved_at = 0
        self._chances = 0
        self._awaited = set(machines)

    def idle(self, timer_set: bool) -> None:
        """Called before the clock moves on although no job is moving. Raises StallError on a stall.

        The controller has had a chance when it was called after every machine had been available, so
        nights, weekends and repairs use up none. Nor does waiting for a start that it has ordered.
        """
        floor = self._floor
        events = floor.events_after(self._read)
        kinds = {event.kind for event in events}
        self._moved_at = next((event.time for event in reversed(events) if event.kind in _MOVES), self._moved_at)
        self._read = floor.last_seq
        if ev.FINISHED in kinds or ev.JOB_RELEASED in kinds:
            self._chances, self._awaited = 0, set(self._machines)
        self._awaited = {name for name in self._awaited if not self._machines[name].available}
        called = ev.RECALLED in kinds or (kinds and not floor.preparing and (ev.TIMER in kinds or not timer_set))
        if called and not self._awaited:
            self._chances += 1
            self._awaited = set(self._machines)
        if self._chances > _PATIENCE or floor.env.peek() == math.inf:
            raise StallError(self._report())

    def _report(self) -> str:
        floor = self._floor
        heading = f"the run cannot go on: no job has moved since time {floor.shop.scale.units(self._moved_at)}"
        if circle := self._circle():
            lines = [
                f"{machine.pieces[0].job.id} blocks {machine.name} and waits for {wanted.name}"
                for machine, wanted in pairwise(circle)
            ]
            return "\n  ".join([f"{heading}, and these blocked jobs form a circle", *lines])
        lines = list(islice(self._waits(), _MOST_LINES + 1))
        if len(lines) > _MOST_LINES:
            lines[-1] = "and more"
        return "\n  ".join([heading, *lines])

    def _circle(self) -> list[MachineProcess]:
        """Blocked machines of which each one's job waits for the next, the first again at the end; or none."""
        wants = {name: _wanted(machine.pieces[0]) for name, machine in self._machines.items() if machine.pieces}
        while free := [name for name, wanted in wants.items() if any(other not in wants for other in wanted)]:
            for name in free:
                del wants[name]
        if not wants:
            return []
        path = [next(iter(wants))]
        while path[-1] not in path[:-1]:
            path.append(wants[path[-1]][0])
        return [self._machines[name] for name in path[path.index(path[-1]) :]]

    def _waits(self) -> Iterator[str]:
        for machine in self._machines.values():
            if machine.pieces:
                yield f"{machine.name} is blocked by {' and '.join(piece.job.id for piece in machine.pieces)}"
            elif machine.queue:
                awaited = " and ".join(entry.piece.job.id for entry in machine.next_entries())
                yield f"{machine.name} waits for {awaited}, the next in its frozen order"
        for piece in self._floor.pieces.values():
            yield f"{piece.job.id} waits {self._need(piece)}"

    def _need(self, piece: Piece) -> str:
        if parts := [name for name in piece.job.after if name in self._floor.pieces]:
            return f"for its parts: {', '.join(parts)}"
        if piece.step not in piece.booked:
            return f"to be dispatched at {piece.next_stage}"
        machine = self._machines[piece.booked[piece.step].name]
        ahead, index, _, _ = machine.queue[0]
        if others := [own for own in machine.pieces if own is not piece]:
            ahead = others[0]
        elif (piece, piece.step) in [entry[:2] for entry in machine.next_entries() if entry.batch]:
            return f"for the rest of its batch on {machine.name}"
        if ahead is not piece:
            return f"for {machine.name}, behind {ahead.job.id}"
        if index != piece.step:
            return f"for {machine.name}, behind its own step {index + 1}"
        return "for its whole route to be dispatched"


def _wanted(piece: Piece) -> list[str]:
    """The machine that a job is dispatched to, or else all that could take it."""
    machine = piece.booked.get(piece.step)
    return [machine.name] if machine else list(piece.job.operations[piece.step].times)
