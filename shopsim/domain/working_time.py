"""A clock that stands still while the shop is closed, for slack that nights and weekends are no part of."""

import heapq
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from shopsim.domain.calendar import Timetable
from shopsim.domain.shop import Shop

_FORESEEN_HOURS = 366 * 24  # time that is further off counts in full


class WorkingClock:
    """A tick counts by the share of the machines that are open, with their crews if they cannot run without."""

    def __init__(self, shop: Shop) -> None:
        own, crewed = shop.timetables(), shop.crewed_timetables()
        hours = Counter(
            crewed.get((name, stage.crew)) if stage.attended else own.get(name) for name, stage in shop.stage_of.items()
        )
        self.stops = any(hours)  # whether it differs from the calendar's time at all
        self._changes = heapq.merge(*(_changes(timetable, count) for timetable, count in hours.items() if timetable))
        self._machines = len(shop.machine)
        self.foreseen = shop.scale.ticks(_FORESEEN_HOURS * shop.scale.hour)
        # From each of these ticks on, so many machines are open, and so many machine ticks have been worked before.
        self._ticks, self._open, self._worked = [0], [self._machines], [0]
        self._turns = np.zeros((3, 0), np.int64)  # the same as an array, if that is needed

    def between(self, now: int, then: int) -> float:
        """Working ticks; negative if `then` is past."""
        if not self.stops:
            return then - now
        near = min(then, now + self.foreseen)
        return (self._worked_until(near) - self._worked_until(now)) / self._machines + then - near

    def until_each(self, now: int, moments: NDArray[np.int64]) -> NDArray[np.float64]:
        """`between`, for many moments in a shop that stops."""
        near = np.minimum(moments, now + self.foreseen)
        self._unroll_beyond(int(near.max()))
        if self._turns.shape[1] < len(self._ticks):
            self._turns = np.array([self._ticks, self._open, self._worked])
        tick, machines, worked = self._turns[:, np.maximum(0, self._turns[0].searchsorted(near, "right") - 1)]
        ticks: NDArray[np.float64] = (worked + machines * (near - tick) - self._worked_until(now)) / self._machines
        return ticks + moments - near

    def turning_points(self, now: int, count: int) -> list[int]:
        """The next so many ticks at which its pace changes."""
        self._unroll_beyond(now)
        first = bisect_right(self._ticks, now)
        while len(self._ticks) < first + count and self._unroll_one():
            pass
        return self._ticks[first : first + count]

    def turns_until(self, tick: int) -> list[tuple[int, int, int]]:
        """From 0 on: a tick, how many machines are open from then on, and the machine ticks worked before it."""
        self._unroll_beyond(tick if self.stops else -1)
        return list(zip(self._ticks, self._open, self._worked, strict=True))

    def _worked_until(self, tick: int) -> int:
        if tick < 0:
            return tick * self._machines
        self._unroll_beyond(tick)
        row = bisect_right(self._ticks, tick) - 1
        return self._worked[row] + self._open[row] * (tick - self._ticks[row])

    def _unroll_beyond(self, tick: int) -> None:
        while self._ticks[-1] <= tick and self._unroll_one():
            pass

    def _unroll_one(self) -> bool:
        """False if the pace never changes again."""
        if (change := next(self._changes, None)) is None:
            return False
        tick, opening = change
        self._worked.append(self._worked[-1] + self._open[-1] * (tick - self._ticks[-1]))
        self._open.append(self._open[-1] + opening)
        self._ticks.append(tick)
        return True


def _changes(timetable: Timetable, machines: int) -> Iterator[tuple[int, int]]:
    """Ticks, each with the number of machines that open then, or minus the number that close."""
    for since, until in timetable.closures(0):
        yield since, -machines
        yield until, machines
