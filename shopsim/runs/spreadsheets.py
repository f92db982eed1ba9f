"""Tables as CSV and xlsx in which users' text stays text."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

from shopsim.journal.tables import Table

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_SHEET_ROWS = 1_048_575


def csv_text(table: Table) -> Iterator[str]:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    rows = chain([table.columns], table.rows)
    while chunk := list(islice(rows, 1000)):
        buffer = io.StringIO()
        csv.writer(buffer, lineterminator="\n").writerows(
            [f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell for cell in row]
            for row in chunk
        )
        yield buffer.getvalue()


def workbook(tables: Mapping[str, Table]) -> bytes:
    """A sheet for each table, and more for one that is longer than a sheet."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    def as_text(sheet: Any, text: str) -> Any:
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("?", text))
        cell.data_type = "s"
        return cell

    def cells(sheet: Any, row: Sequence[Any]) -> list[Any]:
        return [as_text(sheet, cell) if isinstance(cell, str) else cell for cell in row]

    book = Workbook(write_only=True)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        sheet.append(cells(sheet, table.columns))
        for number, row in enumerate(table.rows):
            if number and number % _SHEET_ROWS == 0:
                sheet = book.create_sheet(f"{name} {number // _SHEET_ROWS + 1}")
                sheet.append(cells(sheet, table.columns))
            sheet.append(cells(sheet, row))
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()
