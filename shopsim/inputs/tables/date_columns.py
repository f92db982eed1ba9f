"""The release and due dates of an order book. A column as a whole decides what its numbers are."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from statistics import mean
from typing import Any, NamedTuple

from shopsim.inputs.dates import NEAR_YEARS, DateOrder, evident_order, is_bare_day, read_date, spelled_out
from shopsim.inputs.names import loose
from shopsim.inputs.scenario.table_schema import BookSpec
from shopsim.inputs.tables.cells import as_text, is_date, is_number
from shopsim.inputs.tables.columns import Column
from shopsim.inputs.tables.headings import names_weeks
from shopsim.inputs.tables.layout import DATES
from shopsim.inputs.tables.questions import Answer, Settings
from shopsim.inputs.tables.table import Table

_NO_DATE = re.compile(r"0{8}|0+[./-]0+[./-]0+( [0:]+)?")
# The year 9999 in a date, or its last day as one number; the last of those is a spreadsheet's day number.
_NEVER = re.compile(r"(9999[./-]\d+[./-]\d|(\w+[.,/ -]+){2}9999\b).*|(99991231|31129999|12319999|2958465)(\.0)?")
_WEEK = r"(?:[ck]?w|wk|week|woche|sem)\.? ?"
_NAMED_WEEK = re.compile(rf"(\d{{4}}[ ./-]*)?{_WEEK}\d\d?([ ./-]+\d\d(\d\d)?)?", re.IGNORECASE)
_YEAR_AND_NUMBER = re.compile(r"\d\d?[./-]\d{4}|\d{4}[./-]\d\d?")
_DIGITS = {"yymmdd": "%y%m%d", "ddmmyy": "%d%m%y", "mmddyy": "%m%d%y"}
_DAY_NUMBERS, _TIMES = "a spreadsheet's day numbers", "times since the start"
_SETTINGS: dict[str, Settings] = {_DAY_NUMBERS: {"serial_dates": True}, _TIMES: {"serial_dates": False}}


class _Moment(NamedTuple):
    value: datetime | float  # or a time since the start
    days: int = 0  # 1 for a date without a time of day, and 7 for a week


class DateColumns:
    def __init__(self, table: Table, book: BookSpec) -> None:
        self._table, self._book, self._context = table, book, table.around.context
        columns = [table.fields[name] for name in DATES if name in table.fields]
        texts = {cell: column for column in columns for cell in self._given(column) if isinstance(cell, str)}
        self._order = self._context.date_order or evident_order(texts) or self._ask_for_the_order(texts)

    def read(self, name: str) -> list[int | None]:
        """In ticks. A release before the start means the start."""
        if (column := self._table.fields.get(name)) is None:
            return [None] * self._table.size
        self._numbers = self._table.numbers(column)
        form = self._format_of(column, name)
        moments = self._table.read(column, lambda cell: self._moment(cell, name, form))
        # Many exports write 00:00:00 behind dates that have no time. One that says 24:00 means it.
        clocks = {moment.value.time() for moment in set(moments) if moment and isinstance(moment.value, datetime)}
        has_no_times = clocks == {time()} and not any("24:00" in as_text(cell) for cell in column.filled)
        return self._table.convert(column, moments, lambda moment: moment and self._ticks(moment, name, has_no_times))

    def _ticks(self, moment: _Moment, name: str, has_no_times: bool) -> int:
        (value, days), context = moment, self._context
        if not isinstance(value, datetime):
            if name == "release" and value < 0:
                raise ValueError(f"must be at least 0, not {value:g}")
            return context.scale.ticks(context.within_limit(value))
        if name == "due" and (days or has_no_times):
            value = context.due_on(value + timedelta(days=max(0, days - 1)))
        ticks = context.scale.ticks(context.units_until(value))
        return max(0, ticks) if name == "release" else ticks

    def _given(self, column: Column) -> list[Any]:
        return [self._spelled(cell) for cell in column.filled if not _is_none(cell, "due", _DAY_NUMBERS)]

    def _spelled(self, cell: Any) -> Any:
        if self._book.serial_dates is False or not isinstance(cell, str | int | float):
            return cell
        return spelled_out(str(cell).removesuffix(".0"), self._context.scale) or cell

    def _moment(self, cell: Any, name: str, form: str) -> _Moment | None:
        if _is_none(cell, name, form):
            return None
        if isinstance(cell := self._spelled(cell), date):
            moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
            return _Moment(moment, int(moment.time() == time()))
        if _NAMED_WEEK.fullmatch(text := as_text(cell)):
            return self._week(text)
        if _is_short(cell):
            return self._as(form, cell)
        return _Moment(moment := read_date(text, self._order), int(is_bare_day(text, moment)))

    def _as(self, form: str, cell: Any) -> _Moment:
        if form == "weeks":
            return self._week(as_text(cell))
        if form in _DIGITS:
            if not re.fullmatch(r"\d{5,6}", text := as_text(cell)):
                raise ValueError(f'"{cell}" is not a date as {form}')
            return _Moment(datetime.strptime(text.zfill(6), _DIGITS[form]), 1)
        number = self._numbers.number(cell)
        if form == _TIMES:
            return _Moment(number)
        if not 0 < number < 400_000:
            raise ValueError(f"{cell} is not a spreadsheet's day number")
        return _Moment(datetime(1899, 12, 30) + timedelta(seconds=round(number * 86400)), int(number.is_integer()))

    def _week(self, text: str) -> _Moment:
        """An ISO week. Without a year, it is that nearest to the start."""
        week, *years = _week_and_year(text)
        start = (self._context.scale.start or datetime(2001, 1, 1)).replace(tzinfo=None)
        mondays = []
        for year in [year + 2000 * (year < 100) for year in years] or range(start.year - 1, start.year + 2):
            with suppress(ValueError, OverflowError):
                mondays.append(datetime.fromisocalendar(year, week, 1))
        if not mondays:
            raise ValueError(f'"{text}" is not a calendar week such as 2026-W12')
        return _Moment(min(mondays, key=lambda monday: abs(monday - start)), 7)

    def _format_of(self, column: Column, name: str) -> str:
        """Under a heading of dates, numbers are read as dates if just one way gives dates near the start."""
        book, start = self._book, self._context.scale.start
        if book.date_format or book.serial_dates is not None:
            return book.date_format or (_DAY_NUMBERS if book.serial_dates else _TIMES)
        if names_weeks(column.title):
            return "weeks"
        cells, is_ours = [cell for cell in self._given(column) if _is_short(cell)], loose(column.title) == name
        if not cells or (is_ours and not start):
            return _TIMES
        has_six_digits = all(len(as_text(cell)) > 5 for cell in cells)
        # Under a heading of dates, five digits may be six that have lost a zero in front.
        forms = [_DAY_NUMBERS, "weeks", *_DIGITS] if has_six_digits or not is_ours else [_DAY_NUMBERS]
        near = {form: [self._is_near(form, cell) for cell in cells] for form in forms}
        fitting = [form for form in forms if all(near[form])]
        may_be_months = fitting == ["weeks"] and all(_week_and_year(cell)[0] <= 12 for cell in cells)
        if not is_ours and not may_be_months and (len(fitting) == 1 or _DAY_NUMBERS in fitting):
            return fitting[0]
        fitting = fitting or [form for form in forms if not is_ours and mean(near[form]) >= 0.5]
        is_a_code = start and has_six_digits and not is_ours and not any("." in as_text(cell) for cell in cells)
        if fitting or is_a_code:
            answers = {form: _SETTINGS.get(form, {"date_format": form}) for form in (*fitting, _TIMES)}
            text = f'What are the numbers in column "{column.heading}"?'
            self._table.ask("date_format", text, [column], answers, column.cells.index(cells[0]))
        return [*fitting, _TIMES][0]

    def _is_near(self, form: str, cell: Any) -> bool:
        start = self._context.scale.start
        years = range(start.year - NEAR_YEARS, start.year + NEAR_YEARS + 1) if start else range(2010, 2050)
        with suppress(ValueError):
            return (
                len(as_text(cell)) > 4
                and isinstance(value := self._as(form, cell).value, datetime)
                and value.year in years
            )
        return False

    def _ask_for_the_order(self, texts: dict[str, Column]) -> DateOrder | None:
        """If some date needs it. Read in the wrong order, the days of one month spread over a year."""
        if not (dates := [text for text in texts if is_date(text) and not _reads(text, None)]):
            return None
        orders: list[DateOrder] = ["dmy", "mdy"]
        orders.sort(key=lambda order: _span([moment for text in dates if (moment := _reads(text, order))]))
        labels = {"dmy": "the day", "mdy": "the month"}
        answers = [Answer(labels[order], {"date_order": order}) for order in orders]
        column = texts[dates[0]]
        row = next(row for row, cell in enumerate(column.cells) if self._spelled(cell) == dates[0])
        question = self._table.question("date_order", f'What comes first in "{column.cells[row]}"?', [column], {}, row)
        self._table.pose(question._replace(answers=answers))
        return orders[0]


def _is_none(cell: Any, name: str, form: str) -> bool:
    is_zero = _NO_DATE.fullmatch(text := as_text(cell)) or (form != _TIMES and not text.strip("0"))
    return bool(is_zero or (name == "due" and (_NEVER.fullmatch(text) or (form != _TIMES and text == "999999"))))


def _is_short(cell: Any) -> bool:
    """Whether it is a number, or a year with a week or a month."""
    return is_number(cell) or bool(_YEAR_AND_NUMBER.fullmatch(str(cell)))


def _week_and_year(cell: Any) -> list[int]:
    """From 202612, 2612, 12/2026 or KW 12; the last has no year."""
    parts = re.findall(r"\d+", as_text(cell))
    parts = [parts[0][-2:], parts[0][:-2]] if len(parts) == 1 and len(parts[0]) in (4, 6) else parts
    return list(map(int, sorted(parts, key=len)))


def _reads(text: str, order: DateOrder | None) -> datetime | None:
    with suppress(ValueError):
        return read_date(text, order).replace(tzinfo=None)
    return None


def _span(moments: list[datetime]) -> timedelta:
    return max(moments) - min(moments) if moments else timedelta.max
