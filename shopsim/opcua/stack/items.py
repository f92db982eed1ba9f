"""Monitored items: they sample, filter and queue (OPC 10000-4, MonitoredItem model)."""

import asyncio
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from asyncua import ua
from asyncua.ua.ua_binary import struct_to_binary

from shopsim.opcua.stack import limits
from shopsim.opcua.stack.data_filter import DataFilter
from shopsim.opcua.stack.disturbances import Tampering
from shopsim.opcua.stack.event_filter import EventFilter
from shopsim.opcua.stack.events import Events, Fields, system_event
from shopsim.opcua.stack.selection import index_range, with_timestamps, within
from shopsim.opcua.stack.space import Space

Mode = ua.MonitoringMode
_OVERFLOW = 0x0480  # the InfoBits of a value next to which others were lost
_FIELDS_PER_WEIGHT = 50


class Outbox:
    """What a subscription's items share."""

    def __init__(self, tampering: Tampering | None) -> None:
        self.tampering = tampering
        self.ready: dict[Item, None] = {}  # those with something to report, the longest waiting first
        self.backlog = 0  # the notifications in all their queues, each with its weight


class Item(ABC):
    def __init__(self, number: int, target: ua.ReadValueId, outbox: Outbox) -> None:
        self.id = number
        self.target = target
        self.handle = 0
        self.mode = Mode.Disabled
        self.triggers: dict[int, Item] = {}  # by id: items that report when this one queues something
        self._outbox = outbox
        self._queue: deque[Any] = deque()
        self._size, self._discard_oldest = 1, True
        self._backlog = 0  # its part of the outbox's
        self._triggered = 0  # how many notifications it may report although it only samples

    def set_queue(self, size: int, discard_oldest: bool) -> None:
        self._size, self._discard_oldest = size, discard_oldest
        while self._is_overfull():
            self._discard()

    def set_mode(self, mode: ua.MonitoringMode) -> None:
        before, self.mode = self.mode, mode
        if mode == Mode.Disabled and before != Mode.Disabled:
            self._stop()
            self._queue.clear()
            self._triggered = 0
        elif mode != Mode.Disabled and before == Mode.Disabled:
            self._start()
        self._update_outbox()

    def take(self) -> bytes:
        """Its next notification, encoded."""
        notification = self._notification(self._queue.popleft())
        self._triggered = max(0, self._triggered - 1)
        self._update_outbox()
        return bytes(struct_to_binary(notification))

    def _offer(self, entry: Any) -> None:
        if self._outbox.tampering:
            self._outbox.tampering(self.id, entry, partial(self._enqueue, entry))
        else:
            self._enqueue(entry)

    def _enqueue(self, entry: Any) -> None:
        if self.mode == Mode.Disabled:  # a fault has delayed it until now
            return
        self._queue.append(entry)
        if self._is_overfull() or (self._outbox.backlog >= limits.BACKLOG and len(self._queue) > 2):
            self._discard()
        self._update_outbox()
        for other in self.triggers.values():
            other._triggered = len(other._queue)
            other._update_outbox()

    def _update_outbox(self) -> None:
        before, self._backlog = self._backlog, len(self._queue) * self._weight()
        self._outbox.backlog += self._backlog - before
        if self._queue and (self.mode == Mode.Reporting or self._triggered):
            self._outbox.ready[self] = None
        else:
            self._outbox.ready.pop(self, None)

    def _is_overfull(self) -> bool:
        return len(self._queue) > self._size

    def _weight(self) -> int:
        """Of each of its notifications, by the memory that one takes."""
        return 1

    @abstractmethod
    def _discard(self) -> None:
        """Drop one notification, and leave a sign of that."""

    @abstractmethod
    def _notification(self, entry: Any) -> Any: ...

    @abstractmethod
    def _start(self) -> None: ...

    @abstractmethod
    def _stop(self) -> None: ...


class DataItem(Item):
    """A change is sampled at once, unless the last sample is younger than the interval. Then the latest one waits."""

    def __init__(
        self, number: int, target: ua.ReadValueId, outbox: Outbox, space: Space, read: Callable[[], ua.DataValue]
    ) -> None:
        super().__init__(number, target, outbox)
        self.filter = DataFilter()
        self.timestamps = ua.TimestampsToReturn.Both
        self._space, self._read = space, read
        self._range = index_range(target.IndexRange)
        self._variable = space.variables.get(target.NodeId) if target.AttributeId == ua.AttributeIds.Value else None
        self._seconds = 0.0
        self._timer: asyncio.TimerHandle | None = None
        self._waiting: ua.DataValue = None
        self._last_queued: ua.DataValue = None

    def set_interval(self, milliseconds: float) -> None:
        before, self._seconds = self._seconds, milliseconds / 1000
        if self._timer:
            self._timer.cancel()
            self._wait_from(self._timer.when() - before)

    def resend(self) -> None:
        """Report the last value again, unless a newer one is about to be."""
        if self.mode == Mode.Reporting and not self._queue:
            self._offer(self._last_queued)

    def _start(self) -> None:
        self._last_queued = None
        self._changed(self._read())
        if self._variable:
            self._space.watch(self._variable, self._changed)

    def _stop(self) -> None:
        if self._variable:
            self._space.stop_watching(self._variable, self._changed)
        if self._timer:
            self._timer.cancel()
        self._timer = self._waiting = None

    def _changed(self, data: ua.DataValue) -> None:
        if self._timer:
            self._waiting = data
            return
        self._sample(data)
        if self._seconds:
            self._wait_from(asyncio.get_running_loop().time())

    def _wait_from(self, time: float) -> None:
        self._timer = asyncio.get_running_loop().call_at(time + self._seconds, self._end_interval)

    def _end_interval(self) -> None:
        assert self._timer
        end, data, self._timer, self._waiting = self._timer.when(), self._waiting, None, None
        if data is not None:
            self._sample(data)
            if self._seconds:  # counted from the time that was due, or the samples would fall behind
                self._wait_from(max(end, asyncio.get_running_loop().time() - self._seconds))

    def _sample(self, data: ua.DataValue) -> None:
        data = within(data, self._range)
        if self._last_queued is None or self.filter.passes(data, self._last_queued):
            self._last_queued = data
            self._offer(data)

    def _discard(self) -> None:
        queue, oldest_goes = self._queue, self._discard_oldest
        del queue[0 if oldest_goes else -2]
        if self._size > 1:
            beside = queue[place := 0 if oldest_goes else -1]
            code = ua.StatusCode(beside.StatusCode.value | _OVERFLOW)
            queue[place] = ua.DataValue(beside.Value, code, beside.SourceTimestamp, beside.ServerTimestamp)

    def _notification(self, entry: ua.DataValue) -> Any:
        return ua.MonitoredItemNotification(self.handle, with_timestamps(entry, self.timestamps))


class EventItem(Item):
    """Its queue has the selected fields of events. An overflow event stands for the lost ones, and takes no place."""

    filter: EventFilter

    def __init__(self, number: int, target: ua.ReadValueId, outbox: Outbox, events: Events) -> None:
        super().__init__(number, target, outbox)
        self._events = events
        self._overflow: list[ua.Variant] | None = None  # while it is in the queue

    def hear(self, fields: Fields) -> None:
        if self.filter.passes(fields):
            self._offer(self.filter.select(fields))

    def tell(self, fields: Fields) -> None:
        """An event that no where clause holds back."""
        self._enqueue(self.filter.select(fields))

    def _start(self) -> None:
        self._events.listen(self.target.NodeId, self.hear)

    def _stop(self) -> None:
        self._events.stop_listening(self.target.NodeId, self.hear)
        self._overflow = None

    def _is_overfull(self) -> bool:
        return len(self._queue) > self._size + (self._overflow is not None)

    def _weight(self) -> int:
        return 1 + len(self._queue[-1]) // _FIELDS_PER_WEIGHT if self._queue else 1

    def _discard(self) -> None:
        queue, oldest_goes = self._queue, self._discard_oldest
        place, inwards = (0, 1) if oldest_goes else (-1, -1)
        if self._overflow is None:
            lost = system_event("EventQueueOverflowEventType", "Internal/EventQueueOverflow", "Events were lost", 500)
            queue[place] = self._overflow = self.filter.select(lost)
        else:
            del queue[place + inwards if queue[place] is self._overflow else place]

    def _notification(self, entry: list[ua.Variant]) -> Any:
        if entry is self._overflow:
            self._overflow = None
        return ua.EventFieldList(self.handle, entry)
