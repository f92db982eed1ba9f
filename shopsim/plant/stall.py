"""Noticing that a run cannot go on, and saying who waits for what."""

import math
from collections.abc import Iterator, Mapping
from itertools import islice

from shopsim.domain import events as ev
from shopsim.domain.errors import RunError
from shopsim.plant.floor import Floor, Piece
from shopsim.plant.machine import MachineProcess

# Failures, shifts and timers never run out, so a stalled shop may keep producing events.
_PATIENCE = 1000
_MOST_LINES = 12


class StallWatch:
    def __init__(self, floor: Floor, machines: Mapping[str, MachineProcess]) -> None:
        self._floor = floor
        self._machines = machines
        self._read = 0
        self._chances = 0
        self._awaited = set(machines)

    def idle(self, timer_set: bool) -> None:
        """Called before the clock moves on although no job is moving. Raises RunError on a stall.

        The controller's chances count only once every machine has been available since the last progress.
        """
        floor = self._floor
        kinds = {event.kind for event in floor.events_after(self._read)}
        self._read = floor.last_seq
        if ev.FINISHED in kinds or ev.JOB_RELEASED in kinds:
            self._chances, self._awaited = 0, set(self._machines)
        self._awaited = {name for name in self._awaited if not self._machines[name].available}
        if kinds and not self._awaited and (ev.TIMER in kinds or not timer_set):
            self._chances += 1
        if self._chances > _PATIENCE or floor.env.peek() == math.inf:
            raise RunError(self._report())

    def _report(self) -> str:
        lines = list(islice(self._waits(), _MOST_LINES + 1))
        if len(lines) > _MOST_LINES:
            lines[-1] = "and more"
        floor = self._floor
        moved = (e.time for e in reversed(floor.journal) if e.job)
        since = floor.shop.scale.units(next(moved, 0))
        return "\n  ".join([f"the run cannot go on: no job has moved since time {since}", *lines])

    def _waits(self) -> Iterator[str]:
        for machine in self._machines.values():
            if machine.piece:
                yield f"{machine.name} is blocked by {machine.piece.job.id}"
            elif machine.queue:
                yield f"{machine.name} waits for {machine.queue[0][0].job.id}, the next in its frozen order"
        for piece in self._floor.pieces.values():
            yield f"{piece.job.id} waits {_need(piece)}"


def _need(piece: Piece) -> str:
    machine = piece.booked.get(piece.step)
    if machine is None:
        return f"to be dispatched at {piece.next_stage}"
    ahead = machine.piece or machine.queue[0][0]
    if ahead is piece:
        return "for its whole route to be dispatched"
    return f"for {machine.name}, behind {ahead.job.id}"
