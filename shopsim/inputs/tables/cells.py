"""Numbers, durations and dates in the cells of one order book.

The file as a whole decides between decimal point and comma, and between day and month first.
Every method raises ValueError with a cause that can follow the column's name.
"""

import math
import re
import unicodedata
from collections.abc import Collection
from datetime import date, datetime, time, timedelta
from typing import Any

from shopsim.domain.timescale import SECONDS
from shopsim.inputs.scenario.fields import Context
from shopsim.inputs.scenario.schema import BookSpec
from shopsim.inputs.tables.dates import evident_order, read_date

_GROUPING = re.compile(r"(?<=\d)[ '\u2019\u202f\u2009](?=\d{3}\b)")
_NUMERAL = re.compile(r"[+-]?[\d.,]*\d[.,]?(?:[eE][+-]?\d+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    "point": re.compile(r"[+-]?(\d{1,3}(,\d{2,3})*,\d{3}|\d*)(\.\d*)?([eE][+-]?\d+)?"),
    "comma": re.compile(r"[+-]?(\d{1,3}(\.\d{3})+|\d*)(,\d*)?([eE][+-]?\d+)?"),
}
_SERIAL_ZERO = datetime(1899, 12, 30)


def as_text(cell: Any) -> str:
    """A spreadsheet keeps the id 17 as the number 17.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _numeral(text: str) -> str:
    return text if text.isdecimal() else _GROUPING.sub("", unicodedata.normalize("NFKC", text)).replace("\u2212", "-")


class Cells:
    def __init__(
        self,
        amounts: Collection[Any],
        instants: Collection[Any],
        book: BookSpec,
        separator: str | None,
        context: Context,
    ) -> None:
        """`amounts` and `instants` are the distinct cells of the columns of each kind."""
        self._context = context
        texts = [_numeral(cell) for cell in (*amounts, *instants) if isinstance(cell, str)]
        numerals = [text for text in texts if _NUMERAL.fullmatch(text)]
        fitting = [{m for m, pattern in _GROUPED.items() if pattern.fullmatch(text)} for text in numerals]
        proven = {mark for marks in fitting if len(marks) == 1 for mark in marks}
        self._decimal = book.decimal or (proven.pop() if len(proven) == 1 else None)
        self._point_is_usual = separator == ","
        self._order = context.date_order or evident_order(c for c in instants if isinstance(c, str))
        self._serial = book.serial_dates
        self._maybe_serial = self._serial is None and self._all_near_start(instants)

    def number(self, cell: Any) -> float:
        if isinstance(cell, bool) or not isinstance(cell, int | float | str):
            raise ValueError(f'must be a number, not "{cell}"')
        value = float(self._parse(cell) if isinstance(cell, str) else cell)
        if not math.isfinite(value):
            raise ValueError(f'must be a finite number, not "{cell}"')
        return value

    def duration(self, cell: Any) -> int:
        """Ticks. A cell in the form h:mm:ss is converted to the scenario's unit."""
        if isinstance(cell, str) and (clock := re.fullmatch(r"(\d{1,6}):([0-5]\d):([0-5]\d)", cell)):
            cell = timedelta(hours=int(clock[1]), minutes=int(clock[2]), seconds=int(clock[3]))
        elif isinstance(cell, time):
            cell = datetime.combine(date.min, cell) - datetime.min
        scale = self._context.scale
        units = cell.total_seconds() / SECONDS[scale.unit] if isinstance(cell, timedelta) else self.number(cell)
        if units < 0:
            raise ValueError(f"must be at least 0, not {cell}")
        return scale.ticks(self._context.within_limit(units))

    def instant(self, cell: Any, from_start: bool = False) -> int:
        """Ticks since the start. With `from_start`, an earlier date means the start itself."""
        context = self._context
        if isinstance(cell, str) and not any(p.fullmatch(_numeral(cell)) for p in _GROUPED.values()):
            cell = read_date(cell, self._order)
        elif not isinstance(cell, date):
            number = self.number(cell)
            if self._maybe_serial:
                raise ValueError(
                    f"{cell} may be a spreadsheet's day number or {context.scale.unit}s since the start; "
                    "set jobs.serial_dates to true or false"
                )
            if not self._serial:
                if from_start and number < 0:
                    raise ValueError(f"must be at least 0, not {cell}")
                return context.scale.ticks(context.within_limit(number))
            if not 0 < number < 400_000:
                raise ValueError(f"{cell} is not a spreadsheet's day number")
            cell = _SERIAL_ZERO + timedelta(seconds=round(number * 86400))
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        ticks = context.scale.ticks(context.units_until(moment))
        return max(0, ticks) if from_start else ticks

    def _parse(self, cell: str) -> str:
        text = _numeral(cell)
        fits = [mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(text)]
        if not fits or not _NUMERAL.fullmatch(text):
            raise ValueError(f'must be a number, not "{cell}"')
        mark = fits[0]
        if _EITHER_WAY.fullmatch(text):
            if not self._decimal and not (self._point_is_usual and "." in text):
                raise ValueError(f'"{cell}" may have a decimal or a thousands mark; set jobs.decimal to point or comma')
            mark = self._decimal or "point"
        elif self._decimal and self._decimal not in fits:
            raise ValueError(f'"{cell}" is not a number with a decimal {self._decimal}')
        return text.replace(",", "") if mark == "point" else text.replace(".", "").replace(",", ".")

    def _all_near_start(self, instants: Collection[Any]) -> bool:
        start = self._context.scale.start
        if start is None:
            return False
        today, numbers = (start.replace(tzinfo=None) - _SERIAL_ZERO).days, []
        for cell in instants:
            try:
                numbers.append(self.number(cell))
            except ValueError:
                continue
        return bool(numbers) and all(-400 < number - today < 1100 for number in numbers)
