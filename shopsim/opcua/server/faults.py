"""Injecting the scenario's link faults, and logging each one."""

import asyncio
import json
import random
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from functools import partial
from typing import Any

from shopsim.opcua.server.line_buffer import LineBuffer
from shopsim.opcua.server.service import PlantService

FAULTS_FORMAT = 1
_Send = Callable[[], Awaitable[None]]


class FaultInjector:
    """Each kind of fault has a seeded stream for each subject, so the same traffic meets the same faults."""

    def __init__(self, service: PlantService, report: Callable[[str], None] | None = None) -> None:
        self.log = LineBuffer()
        self._service = service
        self._rates = service.scenario.faults
        self._report = report
        self._streams: dict[tuple[str, str], random.Random] = {}
        self._later: set[asyncio.Task[None]] = set()

    def strikes(self, fault: str, subject: str, stream: str | None = None, detail: str = "") -> bool:
        rate = getattr(self._rates, fault)
        if not rate:
            return False
        key = fault, subject if stream is None else stream
        if key not in self._streams:
            self._streams[key] = random.Random(f"{self._service.seed} {key}")
        if self._streams[key].random() >= rate:
            return False
        plant = self._service.plant
        entry = {
            "format": FAULTS_FORMAT,
            "at": datetime.now(UTC).isoformat(timespec="milliseconds"),
            "time": plant.shop.scale.units(plant.floor.now),
            "last_seq": plant.floor.last_seq,
            "fault": fault,
            "subject": subject,
            "detail": detail,
        }
        self.log.extend([json.dumps(entry)])
        if self._report:
            self._report(f"fault at {entry['time']}: {fault} {subject} {detail}".strip())
        return True

    def quality(self, node: str) -> str:
        """The status code for one value of a machine's variable."""
        if self.strikes("bad_value", node):
            return "BadSensorFailure"
        return "UncertainSensorNotAccurate" if self.strikes("uncertain_value", node) else "Good"

    def tamper_with(self, subscription: Any, number: int, cut: Callable[[], None]) -> None:
        """Put the faults between a subscription's monitored items and its queue."""
        rates = self._rates
        if not (rates.drop or rates.duplicate or rates.delay or rates.reorder or rates.cut):
            return
        held: dict[int, _Send] = {}  # by monitored item: waiting to be overtaken
        subject, stream = f"subscription {number}", f"subscription {number % 64}"

        async def pass_on(enqueue: Any, item: int, notification: Any, size: int) -> None:
            send = partial(enqueue, item, notification, size)
            strikes = partial(self.strikes, subject=subject, stream=stream, detail=_describe(notification))
            if strikes("cut"):
                cut()
            if strikes("drop"):
                return
            if strikes("delay"):
                self._after(rates.delay_seconds, send)
            elif item not in held and strikes("reorder"):
                held[item] = send
                self._after(rates.delay_seconds, partial(release, item, send))
            else:
                for _ in range(1 + strikes("duplicate")):
                    await send()
                if item in held:
                    await held.pop(item)()

        async def release(item: int, send: _Send) -> None:
            if held.get(item) is send:
                await held.pop(item)()

        subscription.enqueue_event = partial(pass_on, subscription.enqueue_event)
        subscription.enqueue_datachange_event = partial(pass_on, subscription.enqueue_datachange_event)

    def _after(self, seconds: float, send: _Send) -> None:
        async def wait() -> None:
            await asyncio.sleep(seconds)
            await send()

        self._later.add(task := asyncio.create_task(wait()))
        task.add_done_callback(self._later.discard)


def _describe(notification: Any) -> str:
    """What the client would have received: an event's Record or Message, or a value."""
    if not hasattr(notification, "EventFields"):
        return f"value {notification.Value.Value.Value}"[:200]
    values = [field.Value for field in notification.EventFields]
    texts = [value for value in values if isinstance(value, str) and value.startswith('{"seq"')]
    return str(next(iter(texts), None) or next((value.Text for value in values if hasattr(value, "Text")), values))[
        :200
    ]
