"""Injecting the scenario's link faults, and logging each one."""

import asyncio
import json
import random
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from typing import Any

from shopsim.opcua.server.line_buffer import LineBuffer
from shopsim.opcua.server.service import PlantService
from shopsim.opcua.stack.disturbances import Tampering

FAULTS_FORMAT = 1
_Send = Callable[[], None]


class FaultInjector:
    """Each kind of fault has a seeded stream for each subject, so the same traffic meets the same faults."""

    def __init__(self, service: PlantService) -> None:
        self.log = LineBuffer()
        self._service = service
        self._rates = service.scenario.faults
        self._streams: dict[tuple[str, str], random.Random] = {}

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
        self._service.report(f"fault at {entry['time']}: {fault} {subject} {detail}".strip())
        return True

    def quality(self, node: str) -> str:
        """The status code for one value of a machine's variable."""
        if self.strikes("bad_value", node):
            return "BadSensorFailure"
        return "UncertainSensorNotAccurate" if self.strikes("uncertain_value", node) else "Good"

    def tampering(self, subscription: int, cut: Callable[[], None]) -> Tampering | None:
        rates = self._rates
        if not (rates.drop or rates.duplicate or rates.delay or rates.reorder or rates.cut):
            return None
        held: dict[int, _Send] = {}  # by monitored item: waiting to be overtaken
        subject, stream = f"subscription {subscription}", f"subscription {subscription % 64}"
        later = partial(asyncio.get_running_loop().call_later, rates.delay_seconds)

        def pass_on(item: int, notification: Any, send: _Send) -> None:
            strikes = partial(self.strikes, subject=subject, stream=stream, detail=_describe(notification)[:200])
            if strikes("cut"):
                cut()
            if strikes("drop"):
                return
            if strikes("delay"):
                later(send)
            elif item not in held and strikes("reorder"):
                held[item] = send
                later(release, item, send)
            else:
                for _ in range(1 + strikes("duplicate")):
                    send()
                if item in held:
                    held.pop(item)()

        def release(item: int, send: _Send) -> None:
            if held.get(item) is send:
                held.pop(item)()

        return pass_on


def _describe(notification: Any) -> str:
    """What the client would have received: an event's Record or Message, or a value."""
    if not isinstance(notification, list):
        return f"value {notification.Value.Value}"
    values = [field.Value for field in notification]
    texts = [value for value in values if isinstance(value, str) and value.startswith('{"seq"')]
    return str(next(iter(texts), None) or next((value.Text for value in values if hasattr(value, "Text")), values))
