"""Dates, times of day and weekdays as people write them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from typing import Literal

from dateutil import parser

from shopsim.domain.timescale import TimeScale
from shopsim.inputs.names import unaccented

DateOrder = Literal["dmy", "mdy"]
END_OF_DAY = 24 * 3600  # seconds after midnight
_NUMERIC = re.compile(r"(?<!\d)(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})\b")
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GERMAN_DAYS = ("montag", "dienstag", "mittwoch", "donnerstag", "freitag", "samstag", "sonntag")
_COMPACT = re.compile(r"(\d{8})(?:[ T]?(\d\d):?(\d\d):?(\d\d)?)?")
NEAR_YEARS = 5  # from the start, for a number to be taken for a date


class _Languages(parser.parserinfo):
    """English, German, French, Spanish and Italian, without accents."""

    JUMP = [*parser.parserinfo.JUMP, "uhr", "um", "de", *_GERMAN_DAYS, *(day[:2] for day in _GERMAN_DAYS)]
    MONTHS = [
        (*english, *unaccented(others).split())  # type: ignore[misc]
        for english, others in zip(
            parser.parserinfo.MONTHS,
            (
                "januar jänner jän janvier janv enero ene gennaio gen",
                "februar février févr febrero febbraio",
                "märz mrz mars marzo",
                "avril avr abril abr aprile",
                "mai mayo maggio mag",
                "juni juin junio giugno giu",
                "juli juillet juil julio luglio lug",
                "août agosto ago",
                "septembre septiembre settembre set",
                "oktober okt octobre octubre ottobre ott",
                "novembre noviembre",
                "dezember dez décembre diciembre dic dicembre",
            ),
            strict=True,
        )
    ]

    def month(self, name: str) -> int | None:
        return super().month(name) or super().month(unaccented(name))


_PARSER = parser.parser(_Languages())


def spelled_out(text: str, scale: TimeScale) -> str | None:
    """A date that is written as one number, such as 20260302 or 02032026, with separators; else None.

    Twenty million minutes are 38 years, so no time since the start is lost to this. As many seconds are
    only eight months, and count as a date only if that is near the start.
    """
    if not (found := _COMPACT.fullmatch(text.zfill(8) if len(text) == 7 else text)):
        return None
    digits, clock = found[1], f" {found[2]}:{found[3]}:{found[4] or '00'}" if found[2] else ""
    near = range(scale.start.year - NEAR_YEARS, scale.start.year + NEAR_YEARS + 1) if scale.start else range(0)
    year, month, day = int(digits[:4]), int(digits[4:6]), int(digits[6:])
    if (year in near or (scale.unit != "second" and 1990 <= year < 2100)) and _is_date(year, month, day):
        return f"{year}-{month:02}-{day:02}{clock}"
    first, second, year = int(digits[:2]), int(digits[2:4]), int(digits[4:])
    if year in near and scale.unit != "second" and (_is_date(year, first, second) or _is_date(year, second, first)):
        return f"{first}/{second}/{year}{clock}"
    return None


def _is_date(year: int, month: int, day: int) -> bool:
    try:
        return bool(date(year, month, day))
    except ValueError:
        return False


def is_bare_day(text: str, moment: datetime) -> bool:
    """Whether the text that gave this moment has no time of day."""
    return moment.time() == time() and not re.search(r"\d:\d|\dT\d|\d ?am\b", text, re.IGNORECASE)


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
    if end_of_day := re.fullmatch(r"(.+)[ T]24:00(:00)?", text):
        return read_date(end_of_day[1], order) + timedelta(days=1)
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
            _PARSER.parse(spelled, default=default, tzinfos=_offset)
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 2))
        )
        if one == other and abs(one.utcoffset() or timedelta()) < timedelta(days=1):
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
    for number, name in enumerate((*_DAYS, *_GERMAN_DAYS)):
        if len(word) >= 2 and name.startswith(word):
            return number % 7
    raise ValueError(f'must name weekdays, as in mon-fri or [sat, sun], not "{word}"')
