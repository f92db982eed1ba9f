"""Guessing how an order book's dates are written, and when its shop starts."""

from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from shopsim.domain.timescale import TimeScale
from shopsim.inputs.scenario.fields import Context
from shopsim.inputs.tables.cells import Dates, Moment, means_never
from shopsim.inputs.tables.dates import DateOrder
from shopsim.inputs.tables.table import Table

_ORDERS: tuple[DateOrder | None, ...] = (None, "dmy", "mdy")
_SERIALS = range(36_526, 73_051)  # a spreadsheet's day numbers of this century


class GuessedDates(NamedTuple):
    start: datetime | None = None  # None if the book has no dates
    why: str = ""
    order: DateOrder | None = None  # only if the dates leave it open
    serial: bool = False


def guess_dates(table: Table, today: date) -> GuessedDates:
    fields = table.layout.fields
    cells = {name: table.filled(fields[name]) if name in fields else set() for name in ("release", "due")}
    every = {cell for cell in cells["release"] | cells["due"] if not means_never(cell)}
    serial = bool(every) and all(_whole_part(table, cell) in _SERIALS for cell in every)

    def read(order: DateOrder | None) -> dict[str, list[Moment]]:
        context = Context(TimeScale(start=datetime.combine(today, time())), order)
        return {
            name: _moments(Dates(every, table.numbers, serial or None, context), own) for name, own in cells.items()
        }

    readings = {order: read(order) for order in _ORDERS}
    order = min(readings, key=lambda own: (-sum(map(len, readings[own].values())), _span(readings[own])))
    releases, dues = (_dates(readings[order][name]) for name in ("release", "due"))
    if not releases and not dues:
        return GuessedDates()
    is_under_way = any(name in fields for name in ("current_step", "running_on", "time_left", "progress"))
    return GuessedDates(*_start(releases, dues, today, is_under_way), order, serial)


def _start(releases: list[datetime], dues: list[datetime], today: date, is_under_way: bool) -> tuple[datetime, str]:
    is_current = bool(dues) and min(dues).date() - timedelta(days=365) <= today <= max(dues).date()
    if is_current and (is_under_way or not releases):
        day, why = today, "today"
    elif releases:
        day, why = min(releases).date(), "the day of the first release"
    else:
        first = min(dues).date()
        day, why = first - timedelta(days=first.weekday()), "Monday of the week of the first due date"
    return datetime.combine(day, time()), why


def _whole_part(table: Table, cell: Any) -> int | None:
    with suppress(ValueError):
        return int(table.numbers.number(cell))
    return None


def _moments(dates: Dates, cells: set[Any]) -> list[Moment]:
    """Of the cells that can be read."""
    found = []
    for cell in cells:
        with suppress(ValueError):
            found.append(dates.moment(cell))
    return [moment for moment in found if moment]


def _dates(moments: list[Moment]) -> list[datetime]:
    """Without 31.12.9999 and the like, which stand for no date."""
    dates = (own.value.replace(tzinfo=None) for own in moments if isinstance(own.value, datetime))
    return [own for own in dates if 1950 < own.year < 2200]


def _span(reading: dict[str, list[Moment]]) -> timedelta:
    """Read in the wrong order, the days of one month spread over a year."""
    dates = _dates([moment for moments in reading.values() for moment in moments])
    return max(dates) - min(dates) if dates else timedelta()
