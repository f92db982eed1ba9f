"""When a machine or a crew is closed by plan: off shift, on a break, on holiday or in maintenance."""

import heapq
import itertools
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta

from shopsim.domain.errors import InputError
from shopsim.domain.timescale import TimeScale

Span = tuple[int, int]
WEEK = 7 * 24 * 3600
_MOST_MERGED = 20_000


@dataclass(frozen=True)
class Stop:
    """A closure from `start` to `end` in ticks, repeated if `every` is given."""

    start: int
    end: int
    every: int | None = None

    def spans(self) -> Iterator[Span]:
        for shift in itertools.count(0, self.every) if self.every else (0,):
            yield self.start + shift, self.end + shift


@dataclass(frozen=True)
class Calendar:
    """`weekly` holds sorted closed spans in seconds after Monday 00:00, on the local wall clock.

    They do not apply during `extra`, the sorted working time of single dates in ticks. `stops` always apply.
    """

    weekly: tuple[Span, ...] = ()
    stops: tuple[Stop, ...] = ()
    extra: tuple[Span, ...] = ()

    def closures(self, scale: TimeScale) -> Iterator[Span]:
        """Closed spans [start, end) in ticks from 0 on: sorted, never touching, possibly endless."""
        return _merged(without(self._weekly_spans(scale), self.extra), *(stop.spans() for stop in self.stops))

    def _weekly_spans(self, scale: TimeScale) -> Iterator[Span]:
        if not self.weekly:
            return
        today = scale.date(0).date()
        monday = datetime.combine(today - timedelta(days=today.weekday()), time())
        for week in itertools.count(0, WEEK):
            for span in self.weekly:
                since, until = (scale.units_until(monday + timedelta(seconds=week + s)) for s in span)
                yield scale.ticks(since), scale.ticks(until)


def _merged(*series: Iterable[Span]) -> Iterator[Span]:
    """What any of the sorted series covers, from 0 on."""
    start = end = merged = 0
    for since, until in heapq.merge(*series):
        if since > end:
            if end > start:
                yield start, end
            start, end, merged = since, since, 0
        end = max(end, until)
        merged += until > 0
        if merged > _MOST_MERGED:
            raise InputError("shifts, breaks and maintenance together leave no working time")
    if end > start:
        yield start, end


def without(spans: Iterable[Span], holes: Sequence[Span]) -> Iterator[Span]:
    """What is left of `spans` outside the sorted `holes`."""
    for start, end in spans:
        for since, until in holes:
            if since < end and until > start:
                if since > start:
                    yield start, since
                start = until
        if start < end:
            yield start, end


class Timetable:
    """Working-time arithmetic on calendars that must all be open, unrolled as far as it is asked."""

    def __init__(self, calendars: Iterable[Calendar], scale: TimeScale) -> None:
        self._source = _merged(*(calendar.closures(scale) for calendar in calendars))
        self._spans: list[Span] = []

    def closures(self, since: int) -> Iterator[Span]:
        """The closed spans that end after `since`."""
        index = bisect_right(self._spans, since, key=lambda span: span[1])
        while True:
            if index == len(self._spans):
                if (span := next(self._source, None)) is None:
                    return
                self._spans.append(span)
            if self._spans[index][1] > since:
                yield self._spans[index]
            index += 1

    def next_open(self, at: int) -> int:
        """The first tick from `at` on at which work can begin."""
        since, until = next(self.closures(at), (at, at))
        return until if since <= at else at

    def finish(self, start: int, work: int) -> int:
        """When `work` ticks of work, begun at `start` or as soon after as possible, are done."""
        for since, until in self.closures(start):
            if start < since and start + work <= since:
                break
            work -= max(0, since - start)
            start = until
        return start + work
