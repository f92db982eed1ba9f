"""Tables as an xlsx workbook: with real dates, filters and frozen headings, and with users' text as text."""

import io
import re
from collections.abc import Container, Iterable, Iterator, Sequence
from datetime import date, datetime
from itertools import chain, islice
from typing import Any, NamedTuple

from shopsim.journal.tables import Table

_SHEET_ROWS = 1_048_575
_NAME_LENGTH = 31
_NOT_IN_NAMES = re.compile(r"[\[\]:*?/\\\x00-\x1f\ud800-\udfff\ufffe\uffff]|^'|'$")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MEASURED_ROWS = 500  # they decide the widths
_WIDEST = 48
_FORMATS = {"value": "General", "day": "ddd yyyy-mm-dd", "time": "ddd yyyy-mm-dd hh:mm"}


class Sheet(NamedTuple):
    name: str
    table: Table
    title: str = ""  # is printed above each page, and marks a sheet that is meant for paper
    late: Container[int] = ()  # the rows to set off, from 0


def workbook(sheets: Iterable[Sheet]) -> bytes:
    """A table that is longer than a sheet goes on in further ones."""
    from openpyxl import Workbook

    book, taken = Workbook(write_only=True), {"history"}  # Excel keeps that name for itself
    _add_styles(book)
    for sheet in sheets:
        rows = enumerate(_with_dates(sheet.table))
        part = list(islice(rows, _SHEET_ROWS))
        while True:
            _Writer(book.create_sheet(_free_name(sheet.name, taken)), sheet).write(part)
            if not (part := list(islice(rows, _SHEET_ROWS))):
                break
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def _add_styles(book: Any) -> None:
    """One for each look and kind of value. Named styles are much quicker to give to a cell than their parts."""
    from openpyxl.styles import Alignment, Font, NamedStyle, PatternFill

    def font(bold: bool = False, colour: str = "000000") -> Font:
        return Font(name="Calibri", size=11, bold=bold, color=colour)

    centred = Alignment(horizontal="center", vertical="center")
    looks = {
        "heading": {"font": font(bold=True), "alignment": centred, "fill": PatternFill("solid", "DDE5EE")},
        "table": {"font": font()},
        "list": {"font": font(), "alignment": centred},
        "late": {"font": font(bold=True, colour="B3261E"), "alignment": centred},
    }
    for look, parts in looks.items():
        for kind, number_format in _FORMATS.items():
            book.add_named_style(NamedStyle(f"{look} {kind}", number_format=number_format, hidden=True, **parts))


def _kind_of(value: Any) -> str:
    return "time" if isinstance(value, datetime) else "day" if isinstance(value, date) else "value"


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
    name, number = _NOT_IN_NAMES.sub("_", wanted[:_NAME_LENGTH]), 1
    stem = name
    while name.casefold() in taken:
        number += 1
        name = f"{stem[: _NAME_LENGTH - len(str(number)) - 1]} {number}"
    taken.add(name.casefold())
    return name


class _Writer:
    """Of one worksheet."""

    def __init__(self, worksheet: Any, sheet: Sheet) -> None:
        self._worksheet = worksheet
        self._sheet = sheet

    def write(self, rows: Sequence[tuple[int, Sequence[Any]]]) -> None:
        from openpyxl.utils import get_column_letter

        worksheet, headings = self._worksheet, self._sheet.table.columns
        measured = (row for _, row in islice(rows, _MEASURED_ROWS))
        for number, column in enumerate(zip(*chain([headings], measured), strict=True), 1):
            worksheet.column_dimensions[get_column_letter(number)].width = _width(column)
        worksheet.freeze_panes = "A2"
        worksheet.auto_filter.ref = f"A1:{get_column_letter(len(headings))}{len(rows) + 1}"
        self._set_up_pages()
        worksheet.append([self._cell(heading, "heading") for heading in headings])
        for number, row in rows:
            look = "late" if number in self._sheet.late else "list" if self._sheet.title else "table"
            worksheet.append([self._cell(value, look) for value in row])
        worksheet.close()  # each open one holds a file, and a shop may have more machines than that allows

    def _set_up_pages(self) -> None:
        """Across the page and one page wide, with the headings on each."""
        from openpyxl.worksheet.properties import PageSetupProperties

        worksheet, title = self._worksheet, self._sheet.title
        worksheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        worksheet.page_setup.orientation = "landscape"
        worksheet.page_setup.fitToHeight = 0
        worksheet.page_margins.left = worksheet.page_margins.right = 0.4
        worksheet.print_title_rows = "1:1"
        worksheet.print_options.gridLines = True
        worksheet.oddFooter.right.text = "Page &P of &N"
        # In a page header, & begins a code, and there is room for 255 characters.
        worksheet.oddHeader.left.text = _NOT_IN_XML.sub("?", title or self._sheet.name)[-110:].replace("&", "&&")
        worksheet.oddHeader.left.font = "Calibri,Bold"
        if title:
            worksheet.sheet_properties.tabColor = "3B76AF"
            worksheet.sheet_format.defaultRowHeight, worksheet.sheet_format.customHeight = 19, True

    def _cell(self, value: Any, look: str) -> Any:
        from openpyxl.cell import WriteOnlyCell

        if value is None or (look == "table" and not isinstance(value, str | date)):
            return value
        cell = WriteOnlyCell(self._worksheet, _NOT_IN_XML.sub("?", value) if isinstance(value, str) else value)
        cell.style = f"{look} {_kind_of(value)}"
        if isinstance(value, str):
            cell.data_type = "s"  # and never a formula
        return cell


def _width(column: Sequence[Any]) -> float:
    """In characters. The heading comes first, and needs room for the filter's button."""

    def length(value: Any) -> int:
        if isinstance(value, date):
            return len(_FORMATS[_kind_of(value)])
        return min(11, len(f"{value:.11g}")) if isinstance(value, float) else len(str(value or ""))

    return min(_WIDEST, 1.1 * max([len(column[0]) + 4, *map(length, column[1:])]) + 2)
