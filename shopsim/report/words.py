"""Numbers, durations, dates and lists as people say them. Files keep the scenario's unit instead."""

import math
from collections.abc import Sequence
from datetime import time, timedelta

from shopsim.domain.timescale import SECONDS, TimeScale, Unit

SHORT_UNITS = {"second": "s", "minute": "min", "hour": "h"}
ENGINES = {"simpy": "SimPy", "twin": "the compiled twin", "both": "SimPy and the compiled twin"}
LONG = 1000  # from so many units on, a duration is given in larger ones
_MINUTE, _HOUR, _DAY = 60, 3600, 86400


def number(value: float | None) -> str:
    """About three significant digits, and never an exponent."""
    if value is None:
        return "n/a"
    digits = next((digits for digits, least in ((0, 1000), (1, 10), (2, 0.1)) if abs(value) >= least), 4)
    text = f"{value:,.{digits}f}"
    return text.rstrip("0").rstrip(".") if digits else text


def percent(share: float) -> str:
    """Whole percent, but never 0 or 100 for what is only close to them."""
    text = f"{share:.0%}"
    if text == "0%" and share > 0:
        return "under 1%"
    return "over 99%" if text == "100%" and share < 1 else text


def chance_of(share: float) -> str:
    """Rounded down, as 94.7% said as 95% would promise too much."""
    return percent(math.floor(round(100 * share, 9)) / 100) if share >= 0.01 else "under 1%" if share else "0%"


def duration(value: float, unit: Unit, beside: float = 0) -> str:
    """`140.5 min`, `17 h 20 min` or `4 d 15.5 h`; a day has 24 hours.

    `beside` is the longest of the durations that it is shown with, so that all are said alike.
    """
    if value < 0:
        return "-" + duration(-value, unit, beside)
    seconds = value * SECONDS[unit]
    if max(value, beside) < LONG or seconds < _MINUTE or (unit != "second" and seconds < _HOUR):
        return f"{number(value)} {SHORT_UNITS[unit]}"
    if round(seconds) < _HOUR:
        return _two_parts(*divmod(round(seconds), _MINUTE), "min", "s")
    if round(seconds / _MINUTE) < 48 * 60:
        return _two_parts(*divmod(round(seconds / _MINUTE), 60), "h", "min")
    return _two_parts(*divmod(round(seconds / _HOUR, 1 if seconds < 10 * _DAY else 0), 24), "d", "h")


def _two_parts(large: float, small: float, large_unit: str, small_unit: str) -> str:
    return f"{large:,.0f} {large_unit}" + (f" {small:g} {small_unit}" if small else "")


def moment(ticks: int, scale: TimeScale) -> str:
    """`Mon 2 Mar 14:00`, with the year if it is not the start's; or `minute 480` in a scenario without a start.

    Midnight is 24:00 of the day that it ends, as a due date at the end of a day should show that day.
    """
    if scale.start is None:
        return f"{scale.unit} {scale.units(ticks):,.12g}"
    date = scale.date(ticks)
    clock = f"{date:%H:%M}"
    if ticks and date.time() == time():
        date, clock = date - timedelta(days=1), "24:00"
    year = "" if date.year == scale.date(0).year else f" {date.year}"
    return f"{date:%a} {date.day} {date:%b}{year} {clock}"


def counted(count: int, noun: str) -> str:
    """`1 order` or `1,200 orders`."""
    return f"{count:,} {noun}" + "s" * (count != 1)


def listed(names: Sequence[str]) -> str:
    """As in a sentence, and no more than five."""
    if len(names) > 5:
        names = [*names[:4], f"{len(names) - 4} others"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
