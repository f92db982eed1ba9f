"""Numbers and durations in cells. What cannot be read raises ValueError, worded to follow the column's name."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from shopsim.domain.timescale import SECONDS
from shopsim.inputs.dates import read_date
from shopsim.inputs.scenario.fields import Context
from shopsim.inputs.units import TimeUnit, clock_seconds, counts_pieces, refuse_days, split_duration

_GROUPING = re.compile(r"(?<=\d)[ '\u2019\u202f\u2009](?=\d{3}\b)")
_LIKE_A_DATE = re.compile(r"(19|20|99)\d\d|\d.*[^\W\d]{3}.*\d|[^\W\d]{3}.*\d\d|\b\d\d?([./-]) ?\d\d?\2 ?\d\d\b")
_PLAIN = re.compile(r"[0-9.,]*")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {  # by decimal mark
    "point": re.compile(r"[+-]?(?=\.?\d)(\d{1,3}(,\d{2,3})*,\d{3}|\d*)(\.\d*)?([eE][+-]?\d+)?"),
    "comma": re.compile(r"[+-]?(?=,?\d)(\d{1,3}(\.\d{3})+|\d*)(,\d*)?([eE][+-]?\d+)?"),
}
# What people and programs write for nothing. #N/A is not among them: it is a lookup that has failed.
_PLACEHOLDER = re.compile(
    r"[-\u2010-\u2015\u2212]+|\./\.|n\.?[/ ]?a\.?|k\. ?a\.?|\(?(null|none|nan|nat|blank|empty|leer|entfällt)\)?",
    re.IGNORECASE,
)


class Work(NamedTuple):
    """In the scenario's unit."""

    fixed: float = 0
    per_piece: float | None = None

    def plus(self, other: "Work") -> "Work":
        (fixed, one), (more, two) = self, other
        return Work(fixed + more, two if one is None else one + (two or 0))


def as_text(cell: Any) -> str:
    """A spreadsheet keeps the id 17 as the number 17.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def is_empty(cell: Any, is_name: bool = False) -> bool:
    """`n/a` and the like count as empty, unless the cell is a name."""
    return isinstance(cell, str) and (not cell or (not is_name and bool(_PLACEHOLDER.fullmatch(cell))))


def is_number(cell: Any) -> bool:
    return bool(_marks(_numeral(cell))) if isinstance(cell, str) else isinstance(cell, int | float)


def is_amount(cell: Any) -> bool:
    """Whether it is a number, a duration or so many pieces."""
    if not isinstance(cell, str):
        return isinstance(cell, int | float | time | timedelta)
    return is_number(_without_pieces(cell)) or clock_seconds(cell) is not None or bool(split_duration(_numeral(cell)))


def is_date(cell: Any) -> bool:
    """Whether it is written as one, and not as a number or as a code such as 1.01.003."""
    for order in ("dmy", "mdy") if isinstance(cell, str) and _LIKE_A_DATE.search(cell) and not is_number(cell) else ():
        with suppress(ValueError):
            return bool(read_date(cell, order))
    return isinstance(cell, date)


def numerals(cells: Iterable[Any]) -> Iterator[str]:
    """Those with a mark, from texts such as `1,5`, `1,5 h` and `1.500 pcs`."""
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            text = _numeral(_without_pieces(cell))
            yield from [text] if _marks(text) else (part for part, _ in split_duration(text) or ())


def is_either_way(numeral: str) -> bool:
    """Whether its mark may be a decimal or a thousands mark, as in 1.500."""
    return bool(_EITHER_WAY.fullmatch(numeral))


def evident_decimal(cells: Iterable[Any]) -> str | None:
    """The mark that numbers such as 1,5 prove, unless they contradict each other."""
    proven = {marks[0] for marks in map(_marks, numerals(cells)) if len(marks) == 1}
    return proven.pop() if len(proven) == 1 else None


def _numeral(text: str) -> str:
    return (
        text
        if _PLAIN.fullmatch(text)
        else _GROUPING.sub("", unicodedata.normalize("NFKC", text)).replace("\u2212", "-")
    )


@lru_cache(2**16)
def _marks(numeral: str) -> list[str]:
    """The decimal marks with which it is a number."""
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(numeral)]


def _without_pieces(cell: str) -> str:
    found = None if cell[-1:].isdecimal() else re.fullmatch(r"(.*\d)\s*(\D+)", cell)
    return found[1] if found and counts_pieces(found[2]) else cell


class Numbers(NamedTuple):
    """Reads the numbers of one table."""

    decimal: str | None
    context: Context

    def number(self, cell: Any) -> float:
        if isinstance(cell, str) and (marks := _marks(text := _numeral(cell))):
            if (mark := self.decimal or marks[0]) not in marks:
                raise ValueError(f'"{cell}" is not a number with a decimal {mark}')
            value = float(text.replace(",", "") if mark == "point" else text.replace(".", "").replace(",", "."))
        elif isinstance(cell, int | float):
            value = float(cell)
        else:
            raise ValueError(f'must be a number, not "{cell}"')
        if not math.isfinite(value):
            raise ValueError(f'must be a finite number, not "{cell}"')
        return value

    def amount(self, cell: Any, most: float) -> float:
        """As in `500` or `500 pcs`."""
        if not 0 <= (amount := self.number(_without_pieces(cell) if isinstance(cell, str) else cell)) <= most:
            raise ValueError(f"must be from 0 to {most:,}, not {cell}")
        return amount

    def work(self, cell: Any, unit: TimeUnit | None, per_piece: bool) -> Work:
        """`unit` is the column's, if it has one. A cell may have its own, which may also say that it is per piece."""
        usual = SECONDS[self.context.scale.unit]
        per_piece = per_piece or bool(unit and unit.per_piece)
        if is_number(cell):
            units = self._in_units(cell, unit or TimeUnit(usual), cell)
        elif (seconds := _clock(cell, unit.seconds if unit else usual, per_piece)) is not None:
            units = seconds / usual / max(1, unit.pieces if unit else 1)
        elif isinstance(cell, str) and (parts := split_duration(_numeral(cell))):
            units = sum(self._in_units(numeral, stated, cell) for numeral, stated in parts)
            per_piece = per_piece or any(stated.per_piece for _, stated in parts)
        else:
            raise ValueError(f'must be a number, not "{cell}"')
        if self.context.within_limit(units) < 0:
            raise ValueError(f"must be at least 0, not {cell}")
        return Work(0, units) if per_piece else Work(units)

    def _in_units(self, numeral: Any, unit: TimeUnit, cell: Any) -> float:
        refuse_days(unit, f'"{cell}"')
        number, usual = self.number(numeral), SECONDS[self.context.scale.unit]
        is_usual = unit.seconds == usual and unit.pieces < 2 and not unit.rate
        return number if is_usual else unit.seconds_of(number) / usual


def _clock(cell: Any, unit_seconds: float, per_piece: bool) -> float | None:
    """The seconds of h:mm, of h:mm:ss and of a spreadsheet's own durations."""
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    if not isinstance(cell, str) or (seconds := clock_seconds(cell)) is None:
        return None
    if cell.count(":") == 1 and unit_seconds != 3600 and (per_piece or unit_seconds == 1):
        remedy = "write h:mm:ss, or set its unit to hours under units"
        raise ValueError(f'"{cell}" may be hours and minutes, or minutes and seconds; {remedy}')
    return seconds
