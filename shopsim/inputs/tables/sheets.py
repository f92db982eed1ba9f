"""CSV files, the sheets of workbooks and DataFrames, as rows of cells."""

import csv
import io
from collections.abc import Iterable, Iterator
from datetime import date, time, timedelta
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

from shopsim.domain.errors import InputError, suggest
from shopsim.inputs import limits
from shopsim.inputs.names import Names
from shopsim.inputs.scenario.table_schema import FileSpec
from shopsim.inputs.tables.workbook import Workbook
from shopsim.inputs.text import decode, normalised, read_bytes, tidy

Row = tuple[int, list[Any]]  # the line or row number, and cells that are "" where empty
_END = "\uffff"  # put after the last line, where a quote left open would swallow it with the rows before
_SNIFFED = 8000  # characters


class Sheet(NamedTuple):
    place: str  # the file and, if that has several, the sheet
    rows: list[Row]
    name: str | None = None
    separator: str | None = None
    active: bool = False
    hidden: frozenset[int] = frozenset()  # the numbers of rows


def read_sheets(path: Path, spec: FileSpec, key: str, warnings: list[str]) -> list[Sheet]:
    """The sheet that `spec` names, or else all visible ones. `key` is the scenario's key for the table."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or password-protected Excel file; save it as plain xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return list(_workbook(Workbook(data, path), path, spec.sheet))
    text = normalised(decode(data, path, warnings, spec.encoding, f"{key}.encoding"))
    separator = "\t" if spec.separator == "tab" else spec.separator or _separator(text)
    return [Sheet(str(path), _filled(_delimited(text, separator, path), str(path)), separator=separator)]


def frame_as_sheet(frame: Any, key: str) -> Sheet:
    """A named index is a column. The rows are numbered as if the frame were saved, with its header as line 1."""
    frame = frame.reset_index() if {None, *frame.columns}.isdisjoint(frame.index.names) else frame
    rows = [list(frame.columns), *frame.astype(object).where(frame.notna(), "").to_numpy().tolist()]
    return Sheet(place := f"{key} (DataFrame)", _filled(_tidied(list(map(_as_cell, row)) for row in rows), place))


def _as_cell(value: Any) -> Any:
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return int(value) if isinstance(value, Integral) else float(value)
    return value if isinstance(value, str | date | time | timedelta) else repr(value)


def _separator(text: str) -> str:
    import clevercsv

    sample = text[:_SNIFFED].rpartition("\n")[0] if len(text) > _SNIFFED else text
    dialect = clevercsv.Detector().detect(sample, delimiters=[",", ";", "\t", "|"])
    return (dialect and dialect.delimiter) or ","


def _delimited(text: str, separator: str, path: Path) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=separator, skipinitialspace=separator != " ")
    line = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise csv.Error("the file ends inside a cell")
            yield line, list(map(str.strip, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}:{line}: is not valid CSV: {error}; is a quote left open?") from None


def _workbook(book: Workbook, path: Path, wanted: str | None) -> Iterator[Sheet]:
    names = Names(tab.name for tab in book.tabs)
    if wanted is not None and not names.find(wanted):
        raise InputError(f'{path}: has no sheet "{wanted}"; {suggest(wanted, names.all)}')
    for tab in book.tabs:
        if tab.visible if wanted is None else tab.name == names.find(wanted):
            place = f"{path}[{tab.name}]" if len(book.tabs) > 1 else str(path)
            rows = _filled(_tidied(book.rows(tab)), place)
            yield Sheet(place, rows, tab.name, None, tab.active, frozenset(book.hidden_rows(tab)))


def _tidied(rows: Iterable[list[Any]]) -> Iterator[Row]:
    return enumerate(([tidy(cell) if isinstance(cell, str) else cell for cell in row] for row in rows), 1)


def _filled(rows: Iterable[Row], place: str) -> list[Row]:
    """Without empty rows, and without empty cells at the end of a row."""
    filled = []
    for number, cells in rows:
        while cells and cells[-1] == "":
            cells.pop()
        if len(cells) > limits.COLUMNS:
            raise InputError(f"{place}:{number}: has more than the limit of {limits.COLUMNS:,} columns")
        if cells:
            filled.append((number, cells))
    return filled
