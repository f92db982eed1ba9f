"""A plant as a service: what each of its methods does, whoever calls it. All of it runs on one event loop."""

import asyncio
import json
import math
import threading
import time
import uuid
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

from shopsim.domain.commands import Command, Dispatch, Recall
from shopsim.domain.errors import InputError, RunError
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

Listener = Callable[[Sequence[Event], Sequence[str]], Awaitable[None]]
_BEAT_SECONDS = 0.02
_NOT_PACED = "the plant is in lock-step, where only Step moves the clock"


class OutOfTurnError(InputError):
    """A step is neither the next nor a repeat of the last."""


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
        self.speed, self.paused = speed or 0.0, paused
        self.over = threading.Event()  # the run has finished or failed
        self.failure: Exception | None = None
        self.effort: dict[str, Any] = {}  # what the controller has said of itself
        self._anchor = time.monotonic(), 0  # a moment on both clocks
        self._last_reply = 0, 0  # the span of sequence numbers

    async def step(self, epoch: int, listed: str) -> tuple[list[str], str, int, str]:
        try:
            records = json.loads(listed or "[]")
        except (ValueError, RecursionError):
            records = None
        if not isinstance(records, list):
            raise InputError("commands are a JSON list")
        commands = [read_command(record, self.link.shop.scale) for record in records]
        repeat = epoch == self.link.epoch
        try:
            refusals, _ = self.link.step(epoch, commands)
        except InputError as error:
            raise OutOfTurnError(str(error)) from None
        except RunError as failure:
            self.failure = failure
            await self.publish()
            return [], "[]", self.journal.count, str(failure)
        await self.publish()
        if not repeat:
            self._last_reply = self._last_reply[1], self.journal.count
        return refusals, self._page(*self._last_reply), self._last_reply[1], ""

    async def read_journal(self, after: int) -> tuple[str, int]:
        return self._page(after, self.journal.count), self.journal.count

    async def dispatch(self, job: str, stage: str, machine: str) -> str:
        return await self.execute(Dispatch(job, stage, machine))

    async def dispatch_batch(self, jobs: Sequence[str] | None, stage: str, machine: str) -> str:
        return await self.execute_batch([Dispatch(job, stage, machine) for job in jobs or ()])

    async def execute_batch(self, members: Sequence[Dispatch]) -> str:
        """All or none: if one is refused, those before it are recalled before the machine can take them up."""
        for count, member in enumerate(members):
            if refusal := self.plant.execute(member._replace(join=count > 0)):
                for job, stage, _, _, step, _ in reversed(members[:count]):
                    self.plant.execute(Recall(job, stage, step))
                return await self._settle(refusal)
        return await self._settle("" if members else "a batch needs a job")

    async def recall(self, job: str, stage: str) -> str:
        return await self.execute(Recall(job, stage))

    async def execute(self, command: Command) -> str:
        return await self._settle(self.plant.execute(command))

    async def intervene(self, action: Intervention) -> str:
        return await self._settle(self.plant.intervene(action))

    async def break_machine(self, machine: str, duration: float) -> str:
        scale = self.plant.shop.scale
        if not 0 <= duration <= scale.units(10**12):
            return "the duration must be a time from 0 on"
        return await self.intervene(Break(machine, max(1, scale.ticks(duration)) if duration else 0))

    async def repair_machine(self, machine: str) -> str:
        return await self.intervene(Repair(machine))

    async def add_order(self, order: str) -> str:
        try:
            return await self.intervene(AddOrder(read_order(order, self.scenario)))
        except InputError as error:
            return str(error)

    async def report_effort(self, policy: str, replans: int, cp_solves: int, fallbacks: int) -> tuple[()]:
        self.effort |= {"policy": policy[:500], "replans": replans, "cp_solves": cp_solves, "fallbacks": fallbacks}
        return ()

    async def report_decisions(self, cp_improved: int, cp_proved: int, dispatches: int, as_planned: int) -> tuple[()]:
        followed = min(1, as_planned / dispatches) if dispatches else None
        self.effort |= {"cp_improved": cp_improved, "cp_proved": cp_proved, "plan_followed": followed}
        return ()

    async def pause(self) -> str:
        return self._set_pace(self.speed, True)

    async def resume(self) -> str:
        return self._set_pace(self.speed, False)

    async def set_speed(self, speed: float) -> str:
        return self._set_pace(speed, self.paused) if 0 < speed < math.inf else "the speed must be above 0"

    async def single_step(self) -> str:
        """Run a paused plant to the end of the next tick in which something happens."""
        floor = self.plant.floor
        if not self.paused:
            return "the plant is not paused" if self.link.paced else _NOT_PACED
        while floor.last_seq == self.journal.count and not self.plant.finished and floor.env.peek() < math.inf:
            self.plant.run_until(int(floor.env.peek()))
        return await self._settle("" if floor.last_seq > self.journal.count else "nothing is due to happen")

    async def keep_pace(self) -> None:
        """Follow the wall clock until the run ends. A plant that cannot keep up runs as fast as it can."""
        plant, floor, scale = self.plant, self.plant.floor, self.plant.shop.scale
        self._anchor = time.monotonic(), 0
        try:
            plant.run_until(0)
            while not plant.finished:
                began, wait = time.monotonic(), _BEAT_SECONDS
                if not self.paused:
                    units = (began - self._anchor[0]) * self.speed / SECONDS[scale.unit]
                    target = self._anchor[1] + int(min(units / scale.resolution, 2**50))
                    while floor.now < target and not plant.finished and time.monotonic() < began + _BEAT_SECONDS / 4:
                        plant.run_until(int(min(target, floor.env.peek())))
                    wait = _BEAT_SECONDS / 4 if floor.now < target or floor.last_seq > self.journal.count else wait
                await self.publish()
                await asyncio.sleep(wait)
        except Exception as failure:
            self.failure = failure
        await self.publish()

    async def publish(self) -> None:
        floor = self.plant.floor
        events = floor.events_after(self.journal.count)
        lines = list(event_lines(events, self.plant.shop))
        self.journal.extend(lines)
        floor.forget_old_events()
        for listener in self.listeners:
            await listener(events, lines)
        if self.plant.finished or self.failure:
            self.over.set()

    async def _settle(self, refusal: str) -> str:
        if self.link.paced and not refusal:
            self.plant.run_until(self.plant.floor.now)
        await self.publish()
        return refusal

    def _set_pace(self, speed: float, paused: bool) -> str:
        if not self.link.paced:
            return _NOT_PACED
        self.speed, self.paused, self._anchor = speed, paused, (time.monotonic(), self.plant.floor.now)
        return ""

    def _page(self, after: int, last: int) -> str:
        lines, size = [], 0
        for line in self.journal.after(after, max(0, min(names.PAGE, last - after))):
            lines.append(line)
            if (size := size + len(line)) > names.PAGE_BYTES:
                break
        return "[" + ",".join(lines) + "]"
