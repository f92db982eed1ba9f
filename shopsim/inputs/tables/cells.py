"""Numbers, durations and dates in the cells of one table.

The table as a whole decides between decimal point and comma, and between day and month first.
Every method raises ValueError with a cause that can follow the column's name.
"""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from shopsim.domain.timescale import SECONDS
from shopsim.inputs.scenario.fields import Context
from shopsim.inputs.tables.dates import evident_order, is_bare_day, read_date, spelled_out
from shopsim.inputs.tables.units import TimeUnit, clock_seconds, counts_pieces, refuse_days, split_duration

_GROUPING = re.compile(r"(?<=\d)[ '\u2019\u202f\u2009](?=\d{3}\b)")
_NUMERAL = re.compile(r"[+-]?[\d.,]*\d[.,]?(?:[eE][+-]?\d+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    "point": re.compile(r"[+-]?(\d{1,3}(,\d{2,3})*,\d{3}|\d*)(\.\d*)?([eE][+-]?\d+)?"),
    "comma": re.compile(r"[+-]?(\d{1,3}(\.\d{3})+|\d*)(,\d*)?([eE][+-]?\d+)?"),
}
# What people and programs write for nothing. #N/A is not among them: it is a lookup that has failed.
_PLACEHOLDER = re.compile(
    r"[-\u2010-\u2015\u2212]+|\./\.|n\.?[/ ]?a\.?|k\. ?a\.?|\(?(null|none|nan|nat|blank|empty|leer|entfällt)\)?",
    re.IGNORECASE,
)
_NO_DATE = re.compile(r"0{8}|0+[./-]0+[./-]0+( [0:]+)?")
# The year 9999 in a date, or its last day as one number; the last of those is a spreadsheet's day number.
_NEVER = re.compile(r"(9999[./-]\d+[./-]\d|(\w+[.,/ -]+){2}9999\b).*|(99991231|31129999|12319999|2958465)(\.0)?")
_SERIAL_ZERO = datetime(1899, 12, 30)


class Work(NamedTuple):
    """In the scenario's unit."""

    fixed: float = 0
    per_piece: float | None = None

    def plus(self, other: "Work") -> "Work":
        parts = [own for own in (self.per_piece, other.per_piece) if own is not None]
        return Work(self.fixed + other.fixed, sum(parts) if parts else None)


class Moment(NamedTuple):
    """A date, or a time since the start in the scenario's unit."""

    value: datetime | float
    bare_day: bool = False  # a date without a time of day


def as_text(cell: Any) -> str:
    """A spreadsheet keeps the id 17 as the number 17.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def is_empty(cell: Any, is_name: bool = False) -> bool:
    """`n/a` and the like count as empty, unless the cell is a name."""
    return isinstance(cell, str) and (not cell or (not is_name and bool(_PLACEHOLDER.fullmatch(cell))))


def is_amount(cell: Any) -> bool:
    """Whether it is a number or a duration, whatever its decimal mark."""
    if not isinstance(cell, str):
        return isinstance(cell, int | float | time | timedelta)
    text = _numeral(cell)
    return _is_number(text) or clock_seconds(text) is not None or bool(split_duration(text))


def is_either_way(cell: Any) -> bool:
    """Whether its mark may be a decimal or a thousands mark, as in 1.500."""
    return isinstance(cell, str) and bool(_EITHER_WAY.fullmatch(cell))


def _numeral(text: str) -> str:
    return text if text.isdecimal() else _GROUPING.sub("", unicodedata.normalize("NFKC", text)).replace("\u2212", "-")


def _is_number(numeral: str) -> bool:
    return bool(_NUMERAL.fullmatch(numeral)) and any(pattern.fullmatch(numeral) for pattern in _GROUPED.values())


def evident_decimal(cells: Iterable[Any]) -> str | None:
    """The mark that numbers such as 1,5 prove, unless they contradict each other."""
    texts = (_numeral(cell) for cell in cells if isinstance(cell, str) and not cell.isdecimal())
    numerals = (own for text in texts for own in [part for part, _ in split_duration(text) or ()] or [text])
    fitting = [{m for m, own in _GROUPED.items() if own.fullmatch(n)} for n in numerals if _NUMERAL.fullmatch(n)]
    proven = {mark for marks in fitting if len(marks) == 1 for mark in marks}
    return proven.pop() if len(proven) == 1 else None


class Numbers:
    def __init__(self, decimal: str | None, separator: str | None, key: str, context: Context) -> None:
        """`key` is the scenario's key for the table."""
        self.decimal = decimal
        self._point_is_usual = separator == ","
        self._key = key
        self._context = context

    def number(self, cell: Any) -> float:
        if not isinstance(cell, int | float | str):
            raise ValueError(f'must be a number, not "{cell}"')
        value = float(self._parse(cell) if isinstance(cell, str) else cell)
        if not math.isfinite(value):
            raise ValueError(f'must be a finite number, not "{cell}"')
        return value

    def pieces(self, cell: Any) -> float:
        """As in `500` or `500 pcs`."""
        found = re.fullmatch(r"(.*\d)\s*(\D+)", cell) if isinstance(cell, str) else None
        return self.number(found[1] if found and counts_pieces(found[2]) else cell)

    def work(self, cell: Any, unit: TimeUnit | None, per_piece: bool) -> Work:
        """`unit` is the column's, if it has one. A cell may have its own, which may also say that it is per piece."""
        usual = SECONDS[self._context.scale.unit]
        per_piece = per_piece or bool(unit and unit.per_piece)
        if (seconds := self._clock(cell, unit.seconds if unit else usual, per_piece)) is not None:
            units = seconds / usual
        elif isinstance(cell, str) and (parts := split_duration(_numeral(cell))):
            units = sum(self._in_units(numeral, own, cell) for numeral, own in parts)
            per_piece = per_piece or any(own.per_piece for _, own in parts)
        else:
            units = self._in_units(cell, unit or TimeUnit(usual), cell)
        self._context.within_limit(units)
        return Work(0, units) if per_piece else Work(units)

    def _in_units(self, numeral: Any, unit: TimeUnit, cell: Any) -> float:
        refuse_days(unit, f'"{cell}"')
        if (number := self.number(numeral)) < 0:
            raise ValueError(f"must be at least 0, not {cell}")
        usual = SECONDS[self._context.scale.unit]
        return (
            number if unit.seconds == usual and unit.pieces < 2 and not unit.rate else unit.seconds_of(number) / usual
        )

    def _clock(self, cell: Any, unit_seconds: float, per_piece: bool) -> float | None:
        """The seconds of h:mm, of h:mm:ss and of a spreadsheet's own durations."""
        if isinstance(cell, time):
            cell = datetime.combine(date.min, cell) - datetime.min
        if isinstance(cell, timedelta):
            if cell < timedelta():
                raise ValueError(f"must be at least 0, not {cell}")
            return cell.total_seconds()
        if not isinstance(cell, str) or (seconds := clock_seconds(cell)) is None:
            return None
        if cell.count(":") == 1 and unit_seconds != 3600 and (per_piece or unit_seconds == 1):
            remedy = f"write h:mm:ss, or set its unit to hours under {self._key}.units"
            raise ValueError(f'"{cell}" may be hours and minutes, or minutes and seconds; {remedy}')
        return seconds

    def _parse(self, cell: str) -> str:
        text = _numeral(cell)
        fits = [mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(text)]
        if not fits or not _NUMERAL.fullmatch(text):
            raise ValueError(f'must be a number, not "{cell}"')
        mark = fits[0]
        if _EITHER_WAY.fullmatch(text):
            if not self.decimal and not (self._point_is_usual and "." in text):
                remedy = f"set {self._key}.decimal to point or comma"
                raise ValueError(f'"{cell}" may have a decimal or a thousands mark; {remedy}')
            mark = self.decimal or "point"
        elif self.decimal and self.decimal not in fits:
            raise ValueError(f'"{cell}" is not a number with a decimal {self.decimal}')
        return text.replace(",", "") if mark == "point" else text.replace(".", "").replace(",", ".")


def means_never(cell: Any) -> bool:
    """Whether it is 31 December 9999 or the like, which ERP systems write for an order without a due date."""
    return bool(_NEVER.fullmatch(str(cell)))


class Dates:
    def __init__(self, cells: Collection[Any], numbers: Numbers, serial: bool | None, context: Context) -> None:
        """`cells` are the distinct ones of all columns of dates."""
        self._numbers = numbers
        self._serial = serial
        self._context = context
        spelled = [self._spelled(cell) for cell in cells if not means_never(cell)]
        self._order = context.date_order or evident_order(cell for cell in spelled if isinstance(cell, str))
        self._maybe_serial = serial is None and self._all_near_start(spelled)

    def moment(self, cell: Any) -> Moment | None:
        """None for a date of zeros, which exports have for no date."""
        if isinstance(cell, str) and _NO_DATE.fullmatch(cell):
            return None
        cell = self._spelled(cell)
        if isinstance(cell, str) and not _is_number(_numeral(cell)):
            moment = read_date(cell, self._order)
            return Moment(moment, is_bare_day(cell, moment))
        if not isinstance(cell, date):
            number = self._numbers.number(cell)
            if self._maybe_serial:
                raise ValueError(
                    f"{cell} may be a spreadsheet's day number or {self._context.scale.unit}s since the start; "
                    "set jobs.serial_dates to true or false"
                )
            if not self._serial:
                return Moment(number)
            if not 0 < number < 400_000:
                raise ValueError(f"{cell} is not a spreadsheet's day number")
            cell = _from_serial(number)
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        return Moment(moment, moment.time() == time())

    def _spelled(self, cell: Any) -> Any:
        if self._serial is False or not isinstance(cell, str | int):
            return cell
        return spelled_out(str(cell).removesuffix(".0"), self._context.scale) or cell

    def _all_near_start(self, cells: Iterable[Any]) -> bool:
        start = self._context.scale.start
        if start is None:
            return False
        today, numbers = (start.replace(tzinfo=None) - _SERIAL_ZERO).days, []
        for cell in cells:
            try:
                numbers.append(self._numbers.number(cell))
            except ValueError:
                continue
        return bool(numbers) and all(-400 < number - today < 1100 for number in numbers)


def _from_serial(number: float) -> datetime:
    """The moment that a spreadsheet keeps as this number of days."""
    return _SERIAL_ZERO + timedelta(seconds=round(number * 86400))
