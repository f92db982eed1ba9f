"""Tables as an xlsx workbook: with real dates, filters and frozen headings, and with users' text as text."""

import io
import re
import traceback
from collections.abc import Container, Iterator, Mapping, Sequence
from datetime import date, datetime
from itertools import chain, islice
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from shopsim.domain.errors import RunError
from shopsim.journal.tables import Table

_SHEET_ROWS = 1_048_575
_NAME_LENGTH = 31
_NOT_IN_NAMES = re.compile(r"[\[\]:*?/\\\x00-\x1f\ud800-\udfff\ufffe\uffff]|^'|'$")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MEASURED_ROWS = 500  # they decide the widths
_WIDEST = 48
_TITLE_LENGTH = 120  # doubled, it still fits into a page's header
_MOST_OPEN_FILES = 200  # a sheet that is written row by row holds one; with more, all are kept in memory
_NUMBER_FORMATS = {"value": "General", "day": "ddd yyyy-mm-dd", "time": "ddd yyyy-mm-dd hh:mm"}
_CENTRED = {"align": "center", "valign": "vcenter"}
_LOOKS: dict[str, dict[str, Any]] = {
    "heading": {**_CENTRED, "bold": True, "bg_color": "#DDE5EE"},
    "table": {},
    "list": _CENTRED,
    "late": {**_CENTRED, "bold": True, "font_color": "#B3261E"},
}
_Row = tuple[int, Sequence[Any]]  # with its number in the table


class Sheet(NamedTuple):
    name: str
    table: Table
    title: str = ""  # is printed above each page, and marks a sheet that is meant for paper
    late: Container[int] = ()  # the rows to set off, from 0


def workbook(sheets: Sequence[Sheet]) -> bytes:
    """A table that is longer than a sheet goes on in further ones. Raises RunError if the temporary folder is full."""
    from xlsxwriter.exceptions import FileCreateError

    try:
        with TemporaryDirectory(prefix="shopsim-") as scratch:
            return _assembled(sheets, scratch)
    except (OSError, FileCreateError) as error:
        # XlsxWriter leaves its archive open, which would print a traceback if it were left to the garbage collector.
        traceback.clear_frames((error.__context__ or error).__traceback__)
        raise RunError(f"{error}, in the temporary folder; make room there, or set TMPDIR to another") from None


def _assembled(sheets: Sequence[Sheet], scratch: str) -> bytes:
    from xlsxwriter import Workbook

    buffer, taken = io.BytesIO(), {"history"}  # Excel keeps that name for itself
    options = {"constant_memory": len(sheets) <= _MOST_OPEN_FILES, "use_zip64": True, "tmpdir": scratch}
    with Workbook(buffer, options) as book:
        formats = {
            (look, kind): book.add_format({**settings, "num_format": number_format})
            for look, settings in _LOOKS.items()
            for kind, number_format in _NUMBER_FORMATS.items()
        }
        for sheet in sheets:
            rows: Iterator[_Row] = enumerate(_with_dates(sheet.table))
            while True:
                worksheet = book.add_worksheet(_free_name(sheet.name, taken))
                _set_up_pages(worksheet, sheet)
                _fill(worksheet, sheet, islice(rows, _SHEET_ROWS), formats)
                if (following := next(rows, None)) is None:
                    break
                rows = chain([following], rows)
    return buffer.getvalue()


def _with_dates(table: Table) -> Iterator[Sequence[Any]]:
    """In local time, as a spreadsheet knows no time zones."""
    dated = [table.columns.index(name) for name in table.dates]
    for source in table.rows:
        row = list(source)
        for index in dated:
            row[index] = row[index] and datetime.fromisoformat(row[index]).replace(tzinfo=None)
        yield row


def _free_name(wanted: str, taken: set[str]) -> str:
    """As close to it as Excel allows, which ignores case. The name is added to `taken`."""
    name = stem = _NOT_IN_NAMES.sub("_", _shortened(wanted, _NAME_LENGTH))
    number = 1
    while name.casefold() in taken:
        number += 1
        name = f"{_shortened(stem, _NAME_LENGTH - len(str(number)) - 1)} {number}"
    taken.add(name.casefold())
    return name


def _shortened(text: str, length: int) -> str:
    """Excel counts in UTF-16."""
    return text.encode("utf-16-le", "replace")[: 2 * length].decode("utf-16-le", "ignore")


def _set_up_pages(worksheet: Any, sheet: Sheet) -> None:
    """Across the page and one page wide, with the headings on each."""
    worksheet.set_landscape()
    worksheet.fit_to_pages(1, 0)
    worksheet.set_margins(left=0.4, right=0.4)
    worksheet.repeat_rows(0)
    worksheet.hide_gridlines(0)
    title = _shortened(_NOT_IN_XML.sub("?", sheet.title or sheet.name), _TITLE_LENGTH)
    worksheet.set_header("&L&B" + title.replace("&", "&&"))  # & begins a code there
    worksheet.set_footer("&RPage &P of &N")
    if sheet.title:
        worksheet.set_tab_color("#3B76AF")
        worksheet.set_default_row(19)


def _fill(worksheet: Any, sheet: Sheet, rows: Iterator[_Row], formats: Mapping[tuple[str, str], Any]) -> None:
    headings, first = sheet.table.columns, list(islice(rows, _MEASURED_ROWS))
    for column, values in enumerate(zip(headings, *(row for _, row in first), strict=True)):
        worksheet.set_column(column, column, _width(values))
        _write(worksheet, 0, column, headings[column], formats["heading", "value"])
    line, usual = 0, "list" if sheet.title else "table"
    for line, (number, row) in enumerate(chain(first, rows), 1):
        look = "late" if number in sheet.late else usual
        for column, value in enumerate(row):
            if value is not None and value != "":
                _write(worksheet, line, column, value, formats[look, _kind_of(value)])
    worksheet.freeze_panes(1, 0)
    worksheet.autofilter(0, 0, line, len(headings) - 1)


def _write(worksheet: Any, line: int, column: int, value: Any, cell_format: Any) -> None:
    if isinstance(value, str):
        worksheet.write_string(line, column, _NOT_IN_XML.sub("?", value), cell_format)
    elif isinstance(value, date):
        worksheet.write_datetime(line, column, value, cell_format)
    else:
        worksheet.write_number(line, column, value, cell_format)


def _kind_of(value: Any) -> str:
    return "time" if isinstance(value, datetime) else "day" if isinstance(value, date) else "value"


def _width(column: Sequence[Any]) -> float:
    """In characters. The heading comes first, and needs room for the filter's button."""

    def length(value: Any) -> int:
        if isinstance(value, date):
            return len(_NUMBER_FORMATS[_kind_of(value)])
        return min(11, len(f"{value:.11g}")) if isinstance(value, float) else len(str(value or ""))

    return min(_WIDEST, 1.1 * max([len(column[0]) + 4, *map(length, column[1:])]) + 2)
