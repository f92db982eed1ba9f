"""Whole ticks inside, the scenario's unit or real dates outside."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from functools import cached_property
from typing import Literal
from zoneinfo import ZoneInfo

from shopsim.domain.errors import RunError

Unit = Literal["second", "minute", "hour"]
SECONDS = {"second": 1, "minute": 60, "hour": 3600}

# Without a start date, time 0 is a Monday at midnight.
_SOME_MONDAY = datetime(2001, 1, 1, tzinfo=UTC)
# Keeps 4.35 / 0.1 = 43.499999... on the side of the half that the user wrote.
HALF_UP = 0.5 + 1e-7


@dataclass(frozen=True)
class TimeScale:
    """What a tick is: `resolution` units long, counted from `start` (if given) in `timezone`."""

    unit: Unit = "minute"
    resolution: float = 0.01
    start: datetime | None = None
    timezone: str = "UTC"

    @cached_property
    def _tick(self) -> tuple[int, int]:
        written = Fraction(repr(self.resolution))
        simple = written.limit_denominator(10**6)  # a second is 1/3600 hours, which no decimal is
        return (simple if float(simple) == self.resolution else written).as_integer_ratio()

    @cached_property
    def _origin(self) -> datetime:
        return (self.start or _SOME_MONDAY).astimezone(UTC)

    @property
    def hour(self) -> float:
        """In the scenario's unit."""
        return 3600 / SECONDS[self.unit]

    def ticks(self, units: float) -> int:
        """The nearest whole tick; halves round up."""
        return math.floor(units / self.resolution + HALF_UP)

    def units(self, ticks: int) -> float:
        """Ticks in the scenario's unit, free of float dust; an int where ticks are whole units."""
        numerator, denominator = self._tick
        return ticks * numerator if denominator == 1 else ticks * numerator / denominator

    def date(self, ticks: int) -> datetime:
        """The local date and time of a tick."""
        try:
            elapsed = timedelta(seconds=self.units(ticks) * SECONDS[self.unit])
            return (self._origin + elapsed).astimezone(ZoneInfo(self.timezone))
        except OverflowError:
            raise RunError(f"time {self.units(ticks):g} lies beyond the calendar") from None

    def stamp(self, ticks: int) -> str:
        return self.date(ticks).isoformat(" ", "seconds")

    def units_until(self, date: datetime) -> float:
        """Elapsed time from the start to a date. A date without an offset is local time."""
        if date.tzinfo is None:
            date = date.replace(tzinfo=ZoneInfo(self.timezone))
        return (date.astimezone(UTC) - self._origin).total_seconds() / SECONDS[self.unit]
