"""A plant as a service: what each of its methods does, whoever calls it. All of it runs on one event loop."""

import asyncio
import json
import math
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from shopsim.domain.commands import Command, Dispatch, Recall
from shopsim.domain.errors import InputError
from shopsim.domain.events import Event
from shopsim.domain.records import event_lines, read_command
from shopsim.domain.scenario import Scenario
from shopsim.domain.timescale import SECONDS
from shopsim.inputs.scenario.document import read_order
from shopsim.opcua import names
from shopsim.opcua.server.line_buffer import LineBuffer
from shopsim.plant.interventions import AddOrder, Break, Intervention, Repair
from shopsim.plant.lockstep import LockStep
from shopsim.plant.plant import Plant
from shopsim.plant.stall import StallError

Listener = Callable[[Sequence[Event], Sequence[str]], None]
_BEAT_SECONDS = 0.02
_LAST_TICK = 10**14  # later times would not be exact in the journal
_NOT_PACED = "the plant is in lock-step, where only Step moves the clock"
_FAILED = "the plant has failed"
_NOTHING_DUE = "nothing is due to happen"
BLAMELESS_REFUSALS = (_FAILED, _NOTHING_DUE)  # a correct client gets these too


class OutOfTurnError(InputError):
    """A step is neither the next nor a repeat of the last."""


class Sequencer(Protocol):
    """Holds job orders back until their machines are free."""

    @property
    def holds_orders(self) -> bool: ...

    def dispatch_ready(self) -> None: ...


class PlantService:
    """Methods that can be refused return the reason, or an empty text."""

    def __init__(self, scenario: Scenario, seed: int, speed: float | None = None, paused: bool = False) -> None:
        """`speed` is simulated seconds per real second; None for lock-step."""
        if (speed is not None and not 0 < speed < math.inf) or (paused and speed is None):
            raise InputError("speed must be a number above 0, and only a plant with a speed can be paused")
        self.scenario = scenario
        self.seed = seed
        self.plant = Plant(scenario, seed)
        self.link = LockStep(self.plant, paced=speed is not None)
        self.run_id = uuid.uuid4().hex
        self.journal = LineBuffer()
        self.listeners: list[Listener] = []
        self.sequencer: Sequencer | None = None
        self.report: Callable[[str], None] = lambda _: None  # to whoever has started the plant
        self.speed, self.paused = speed or 0.0, paused
        self.over = threading.Event()  # the run has finished or failed
        self.failure: Exception | None = None
        self.effort: dict[str, Any] = {}  # what the controller has said of itself
        self._anchor = time.monotonic(), 0.0  # a moment on both clocks
        self._reached = 0.0  # by the wall clock
        self._unpublished: tuple[list[Event], list[str]] = [], []  # events of the journal, and their lines
        self._last_reply = 0, 0  # the span of sequence numbers

    @property
    def has_ended(self) -> bool:
        return self.plant.finished or self.failure is not None

    @property
    def is_running(self) -> bool:
        """Whether the wall clock moves it."""
        return self.link.paced and not self.paused

    @property
    def clock(self) -> float:
        """The time in ticks, with the part of a tick that has passed."""
        return max(self._reached, self.plant.floor.now)

    def step(self, epoch: int, listed: str) -> tuple[list[str], str, int, str]:
        """The caller must `publish` afterwards, which it can do while the reply is on its way.

        After a stall the plant stays up, so that this controller or another can do better.
        """
        commands, repeat = self._read_commands(listed), epoch == self.link.epoch
        if self.sequencer and not self.link.paced and epoch == self.link.epoch + 1:
            self.sequencer.dispatch_ready()
        try:
            if self.failure:
                raise self.failure
            refusals, _ = self.link.step(epoch, commands)
        except InputError as error:
            raise OutOfTurnError(str(error)) from None
        except Exception as failure:
            if not isinstance(failure, StallError):
                self.failure = failure
            elif not repeat:
                self.report(f"{failure}\nThe plant waits for a controller that does better.")
            self.publish()
            return [], "[]", self.journal.count, str(failure) or _FAILED
        self._write_journal()
        if self.has_ended:
            self.publish()
        if not repeat:
            self._last_reply = self._last_reply[1], self.journal.count
        return refusals, self._page(*self._last_reply), self._last_reply[1], ""

    def read_journal(self, after: int) -> tuple[str, int]:
        return self._page(after, self.journal.count), self.journal.count

    def dispatch(self, job: str, stage: str, machine: str) -> str:
        return self.execute(Dispatch(job, stage, machine))

    def dispatch_batch(self, jobs: Sequence[str] | None, stage: str, machine: str) -> str:
        return self.execute_batch([Dispatch(job, stage, machine) for job in jobs or ()])

    def execute_batch(self, members: Sequence[Dispatch]) -> str:
        """All or none: if one is refused, those before it are recalled before the machine can take them up."""
        for count, member in enumerate(members):
            if refusal := _FAILED if self.failure else self.plant.execute(member._replace(join=count > 0)):
                for job, stage, _, _, step, _ in reversed(members[:count]):
                    self.plant.execute(Recall(job, stage, step))
                return self._settle(refusal)
        return self._settle("" if members else "a batch needs a job")

    def recall(self, job: str, stage: str) -> str:
        return self.execute(Recall(job, stage))

    def execute(self, command: Command) -> str:
        return _FAILED if self.failure else self._settle(self.plant.execute(command))

    def intervene(self, action: Intervention) -> str:
        return _FAILED if self.failure else self._settle(self.plant.intervene(action))

    def break_machine(self, machine: str, duration: float) -> str:
        scale = self.plant.shop.scale
        if not 0 <= duration <= scale.units(10**12):
            return "the duration must be a time from 0 on"
        return self.intervene(Break(machine, max(1, scale.ticks(duration)) if duration else 0))

    def repair_machine(self, machine: str) -> str:
        return self.intervene(Repair(machine))

    def add_order(self, order: str) -> str:
        try:
            return self.intervene(AddOrder(read_order(order, self.scenario)))
        except InputError as error:
            return str(error)

    def report_effort(self, policy: str, replans: int, cp_solves: int, fallbacks: int) -> None:
        self.effort |= {"policy": policy[:500], "replans": replans, "cp_solves": cp_solves, "fallbacks": fallbacks}

    def report_decisions(self, cp_improved: int, cp_proved: int, dispatches: int, as_planned: int) -> None:
        followed = min(1, as_planned / dispatches) if dispatches else None
        self.effort |= {"cp_improved": cp_improved, "cp_proved": cp_proved, "plan_followed": followed}

    def pause(self) -> str:
        return self._set_pace(self.speed, True)

    def resume(self) -> str:
        return self._set_pace(self.speed, False)

    def set_speed(self, speed: float) -> str:
        return self._set_pace(speed, self.paused) if 0 < speed < math.inf else "the speed must be above 0"

    def single_step(self) -> str:
        """Run a paused plant to the end of the next tick in which something happens."""
        floor = self.plant.floor
        if not self.paused:
            return "the plant is not paused" if self.link.paced else _NOT_PACED
        while floor.last_seq == self.journal.count and not self.has_ended and floor.env.peek() < math.inf:
            self._run_until(int(floor.env.peek()))
        return self._settle("" if floor.last_seq > self.journal.count else _NOTHING_DUE)

    def start_held_orders(self) -> None:
        """In lock-step, the next step does."""
        if self.sequencer and self.sequencer.holds_orders and self.link.paced:
            self.publish()
            try:
                self.sequencer.dispatch_ready()
            except Exception as failure:
                self.failure = failure
                self.publish()

    async def keep_pace(self) -> None:
        """Follow the wall clock until the run ends. A plant that cannot keep up runs as fast as it can."""
        self._anchor = time.monotonic(), 0
        try:
            self._run_until(0)
            while not self.has_ended:
                is_behind = not self.paused and self._catch_up()
                is_eventful = self.plant.floor.last_seq > self.journal.count
                self.publish()
                await asyncio.sleep(_BEAT_SECONDS / 4 if is_behind or is_eventful else _BEAT_SECONDS)
        except Exception as failure:
            self.failure = failure
        self.publish()

    def publish(self) -> None:
        """If a listener fails, clients would be shown a wrong shop from then on, so the plant fails with it."""
        self._write_journal()
        (events, lines), self._unpublished = self._unpublished, ([], [])
        try:
            for listener in self.listeners:
                listener(events, lines)
        except Exception as failure:
            self.failure = self.failure or failure
        if self.has_ended:
            self.over.set()

    def _write_journal(self) -> None:
        events = self.plant.floor.events_after(self.journal.count)
        lines = list(event_lines(events, self.plant.shop))
        self.journal.extend(lines)
        self._unpublished[0].extend(events)
        self._unpublished[1].extend(lines)
        self.plant.floor.forget_old_events()

    def _catch_up(self) -> bool:
        """With the wall clock, for a part of a beat. Returns whether there is more to do."""
        floor, scale, began = self.plant.floor, self.plant.shop.scale, time.monotonic()
        units = (began - self._anchor[0]) * self.speed / SECONDS[scale.unit]
        target = min(self._anchor[1] + units / scale.resolution, _LAST_TICK)
        while floor.now < int(target) and not self.has_ended and time.monotonic() < began + _BEAT_SECONDS / 4:
            self._run_until(int(min(target, floor.env.peek())))
            self.start_held_orders()
        if floor.now == int(target):
            self._reached = target
        if floor.now >= _LAST_TICK:
            self.pause()
            self.report("The plant is paused, as its clock can go no further. Is the speed right?")
        return floor.now < int(target)

    def _run_until(self, tick: int) -> None:
        try:
            self.plant.run_until(tick)
        except Exception as failure:
            self.failure = failure

    def _settle(self, refusal: str) -> str:
        if self.link.paced and not refusal:
            self._run_until(self.plant.floor.now)
        self.publish()
        return refusal

    def _set_pace(self, speed: float, paused: bool) -> str:
        if not self.link.paced:
            return _NOT_PACED
        self.speed, self.paused, self._anchor = speed, paused, (time.monotonic(), self.clock)
        return ""

    def _read_commands(self, listed: str) -> list[Command]:
        try:
            records = json.loads(listed or "[]")
        except (ValueError, RecursionError):
            records = None
        if not isinstance(records, list):
            raise InputError("commands are a JSON list")
        return [read_command(record, self.link.shop.scale) for record in records]

    def _page(self, after: int, last: int) -> str:
        lines, size = [], 0
        for line in self.journal.after(after, max(0, min(names.PAGE, last - after))):
            lines.append(line)
            if (size := size + len(line)) > names.PAGE_BYTES:
                break
        return "[" + ",".join(lines) + "]"
