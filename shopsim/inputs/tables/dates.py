"""Dates, times of day and weekdays as people write them."""

import re
from collections.abc import Iterable
from datetime import datetime
from typing import Literal

from dateutil import parser

DateOrder = Literal["dmy", "mdy"]
_NUMERIC = re.compile(r"(?<!\d)(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})\b")
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def evident_order(texts: Iterable[str]) -> DateOrder | None:
    """The order that dates such as 25/03/2026 prove, unless they contradict each other."""
    found = [(int(m[1]), int(m[3])) for text in texts if (m := _NUMERIC.search(text))]
    day_first, month_first = any(a > 12 for a, _ in found), any(b > 12 for _, b in found)
    return None if day_first == month_first else "dmy" if day_first else "mdy"


def read_date(text: str, order: DateOrder | None) -> datetime:
    """Raises ValueError, worded to follow the name of the setting or column."""
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        pass
    spelled = text
    if found := _NUMERIC.search(text):
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        order = order or ("dmy" if found[2] == "." or first == second else evident_order([text]))
        if order is None:
            raise ValueError(f'"{text}" may have the day or the month first; set date_order to dmy or mdy')
        day, month = (first, second) if order == "dmy" else (second, first)
        if month > 12:
            raise ValueError(f'"{text}" is not a date in the order {order}')
        spelled = text.replace(found[0], f"{year + 2000 * (year < 100)}-{month:02}-{day:02}")
    try:
        # A part that the text leaves out would come from the default, and so differ between the two.
        one, other = (
            parser.parse(spelled, default=default, tzinfos=_offset)
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 2))
        )
        if one == other:
            return one
    except (ValueError, OverflowError):
        pass
    raise ValueError(f'"{text}" is neither a number nor a date such as 2026-03-04 14:30')


def _offset(name: str | None, seconds: int | None) -> int | None:
    if name and seconds is None:
        raise ValueError(f"{name} names no one time zone")
    return seconds


def read_clock(text: str) -> int:
    """Seconds after midnight."""
    found = re.fullmatch(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?", text)
    seconds = int(found[1]) * 3600 + int(found[2]) * 60 + int(found[3] or 0) if found else -1
    if not 0 <= seconds <= 24 * 3600:
        raise ValueError(f'must be a time of day from 00:00 to 24:00, not "{text}"')
    return seconds


def read_days(text: str) -> list[int]:
    """Weekdays from Monday = 0, from text such as `mon-fri` or `sat, sun`."""
    days: set[int] = set()
    for part in text.lower().split(","):
        ends = [_weekday(word.strip()) for word in re.split("[-\u2013]", part, maxsplit=1)]
        days.update((ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1))
    return sorted(days)


def _weekday(word: str) -> int:
    for number, name in enumerate(_DAYS):
        if len(word) >= 2 and name.startswith(word):
            return number
    raise ValueError(f'must name weekdays, as in mon-fri or [sat, sun], not "{word}"')
