"""The times at which work cannot go on."""

from bisect import bisect_right
from collections.abc import Iterable
from itertools import accumulate, takewhile

from shopsim.domain.calendar import Calendar, Span
from shopsim.domain.timescale import TimeScale


def closures_until(calendar: Calendar | None, scale: TimeScale, horizon: int) -> list[Span]:
    return list(takewhile(lambda span: span[0] <= horizon, calendar.closures(scale))) if calendar else []


class Stops:
    def __init__(self, spans: Iterable[Span]) -> None:
        self._starts: list[int] = []
        self._ends: list[int] = []
        for start, end in sorted(spans):
            if self._ends and start <= self._ends[-1]:
                self._ends[-1] = max(self._ends[-1], end)
            else:
                self._starts.append(start)
                self._ends.append(end)
        self._lost = [0, *accumulate(e - s for s, e in zip(self._starts, self._ends, strict=True))]

    def covers(self, time: int) -> bool:
        index = bisect_right(self._starts, time)
        return index > 0 and time < self._ends[index - 1]

    def working_time(self, start: int, end: int) -> int:
        return end - start - self._lost_until(end) + self._lost_until(start)

    def _lost_until(self, time: int) -> int:
        index = bisect_right(self._starts, time)
        return self._lost[index] - max(0, self._ends[index - 1] - time) if index else 0
