"""One subscription: its cycle, its messages and its lifetime (OPC 10000-4, Subscription model)."""

import asyncio
import math
from collections.abc import Callable
from itertools import count
from typing import Any

from asyncua import ua
from asyncua.ua.ua_binary import Primitives

from shopsim.opcua.stack import limits
from shopsim.opcua.stack.basics import errors, ns0
from shopsim.opcua.stack.channel import NO_DIAGNOSTICS
from shopsim.opcua.stack.items import DataItem, Item, Mode, Outbox

_USUAL_KEEP_ALIVE_COUNT = 3
_LAST_SEQUENCE_NUMBER = 2**32 - 1


class Subscription:
    def __init__(self, number: int, outbox: Outbox, end_cycle: Callable[["Subscription"], None]) -> None:
        """`end_cycle` is called after each publishing interval."""
        self.id = number
        self.outbox = outbox
        self.items: dict[int, Item] = {}
        self.item_ids = count(1)
        self.enabled = True
        self.due = False  # it has a message to send, and waits for a Publish request
        self.unacknowledged: dict[int, ua.NotificationMessage] = {}
        self._end_cycle = end_cycle
        self._timer: asyncio.TimerHandle | None = None
        self._next_number = 1
        self._unacknowledged_bytes = 0
        self._silent_cycles = math.inf  # so that the first cycle ends with a message
        self._unasked_cycles = 0

    def configure(self, wanted: Any) -> tuple[float, int, int]:
        """Returns the revised publishing interval, lifetime count and keep-alive count."""
        shortest, longest = limits.PUBLISHING_MS
        interval = wanted.RequestedPublishingInterval
        self.interval = float(min(interval, longest) if interval > shortest else shortest)
        self.priority: int = wanted.Priority
        self._most_notifications: float = wanted.MaxNotificationsPerPublish or math.inf
        self._keep_alive = min(wanted.RequestedMaxKeepAliveCount or _USUAL_KEEP_ALIVE_COUNT, limits.KEEP_ALIVE_COUNT)
        self._lifetime = min(max(wanted.RequestedLifetimeCount, 3 * self._keep_alive), limits.LIFETIME_COUNT)
        self._stop_timer()
        self._begin_cycle(asyncio.get_running_loop().time())
        return self.interval, self._lifetime, self._keep_alive

    @property
    def has_expired(self) -> bool:
        return bool(self._unasked_cycles >= self._lifetime)

    @property
    def has_notifications(self) -> bool:
        return self.enabled and bool(self.outbox.ready)

    def keep_alive(self) -> None:
        """Its client has shown interest, so its lifetime begins anew."""
        self._unasked_cycles = 0

    def item(self, number: int) -> Item:
        if number not in self.items:
            raise errors.BadMonitoredItemIdInvalid
        return self.items[number]

    def resend_values(self) -> None:
        for item in self.items.values():
            if isinstance(item, DataItem):
                item.resend()

    def next_message(self, most_bytes: int) -> ua.NotificationMessage:
        """A keep-alive has no data, and the number that the next real message will have."""
        data = self._collect(min(most_bytes, limits.NOTIFICATION_BYTES)) if self.has_notifications else []
        message = ua.NotificationMessage(self._next_number, NotificationData=data)
        self.due, self._silent_cycles = self.has_notifications, 0
        if data:
            self._next_number = self._next_number % _LAST_SEQUENCE_NUMBER + 1
            self._keep(message)
        return message

    def status_message(self, code: ua.StatusCode) -> ua.NotificationMessage:
        return ua.NotificationMessage(self._next_number, NotificationData=[ua.StatusChangeNotification(code)])

    def acknowledge(self, number: int) -> None:
        if number not in self.unacknowledged:
            raise errors.BadSequenceNumberUnknown
        self._unacknowledged_bytes -= _size(self.unacknowledged.pop(number))

    def close(self) -> None:
        self._stop_timer()
        for item in self.items.values():
            item.set_mode(Mode.Disabled)

    def _begin_cycle(self, time: float) -> None:
        self._timer = asyncio.get_running_loop().call_at(time + self.interval / 1000, self._count_cycle)

    def _count_cycle(self) -> None:
        assert self._timer
        self._begin_cycle(max(self._timer.when(), asyncio.get_running_loop().time() - self.interval / 2000))
        self._silent_cycles += 1
        self._unasked_cycles += 1
        self.due = self.has_notifications or self._silent_cycles >= self._keep_alive
        self._end_cycle(self)

    def _stop_timer(self) -> None:
        if self._timer:
            self._timer.cancel()

    def _collect(self, most_bytes: int) -> list[ua.ExtensionObject]:
        """Notifications are encoded one by one, so that a message can end when it is full."""
        values: list[bytes] = []
        events: list[bytes] = []
        ready, size = self.outbox.ready, 0
        for item in list(ready):
            taken = values if isinstance(item, DataItem) else events
            while item in ready and size < most_bytes and len(values) + len(events) < self._most_notifications:
                taken.append(item.take())
                size += len(taken[-1])
            if item in ready:  # the others come first next time
                ready[item] = ready.pop(item)
                break
        lists = ("DataChangeNotification", values, NO_DIAGNOSTICS), ("EventNotificationList", events, b"")
        return [
            ua.ExtensionObject(
                ns0(f"{kind}_Encoding_DefaultBinary"), Body=b"".join([Primitives.Int32.pack(len(taken)), *taken, end])
            )
            for kind, taken, end in lists
            if taken
        ]

    def _keep(self, message: ua.NotificationMessage) -> None:
        kept = self.unacknowledged
        while len(kept) >= limits.UNACKNOWLEDGED_MESSAGES or self._unacknowledged_bytes > limits.UNACKNOWLEDGED_BYTES:
            self.acknowledge(next(iter(kept)))
        kept[message.SequenceNumber] = message
        self._unacknowledged_bytes += _size(message)


def _size(message: ua.NotificationMessage) -> int:
    return sum(len(data.Body) for data in message.NotificationData)
