"""CSV and xlsx files as rows of cells, found by their header."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from shopsim.domain.errors import InputError, suggest
from shopsim.inputs import limits
from shopsim.inputs.scenario.schema import BookSpec
from shopsim.inputs.text import decode, read_bytes, tidy

Row = tuple[int, list[Any]]  # the line or row number, and cells that are "" where empty
_TITLE_ROWS = 50
_END = "\uffff"  # put after the last line, where a quote left open would swallow it with the rows before
_SEPARATORS = ",;\t|"


class Sheet(NamedTuple):
    header: Row
    rows: list[Row]
    separator: str | None = None


def read_sheet(path: Path, book: BookSpec, score: Callable[[list[Any]], int]) -> Sheet:
    """The table under the row that `score` rates highest, of all sheets or separators."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or password-protected Excel file; save it as plain xlsx or CSV")
    readings = _workbook(data, path, book) if data.startswith(b"PK\x03\x04") else _delimited(data, path, book)
    best: tuple[int, Sheet, Iterator[Row]] | None = None
    for separator, rows in readings:
        top = list(islice(rows, _TITLE_ROWS))
        for index, row in enumerate(top):
            if (points := score(row[1])) > (best[0] if best else 0):
                best = points, Sheet(row, top[index + 1 :], separator), rows
    if best is None:
        raise InputError(
            f"{path}: no header with a job column in the first {_TITLE_ROWS} rows; "
            "name that column in the scenario, as in jobs: {file: ..., columns: {job: Order no}}"
        )
    best[1].rows.extend(best[2])
    return best[1]


def _filled(rows: Iterable[tuple[int, Iterable[Any]]], path: Path) -> Iterator[Row]:
    for number, raw in rows:
        cells = [tidy(cell) if isinstance(cell, str) else "" if cell is None else cell for cell in raw]
        while cells and cells[-1] == "":
            cells.pop()
        if len(cells) > limits.COLUMNS:
            raise InputError(f"{path}:{number}: has more than the limit of {limits.COLUMNS:,} columns")
        if cells:
            yield number, cells


def _delimited(data: bytes, path: Path, book: BookSpec) -> Iterator[tuple[str, Iterator[Row]]]:
    text = decode(data, path, book.encoding, "set jobs.encoding, as in jobs: {file: ..., encoding: cp1250}")
    separators = "\t" if book.separator == "tab" else book.separator or _SEPARATORS
    if declared := re.match(r'"?sep=(.)', text, re.IGNORECASE):
        separators = declared[1]

    def rows(separator: str) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=separator, skipinitialspace=separator != " ")
        line = 1
        try:
            for cells in reader:
                if cells == [_END]:
                    return
                if cells and cells[-1].endswith(_END):
                    raise csv.Error("the file ends inside a cell")
                yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{path}:{line}: is not valid CSV: {error}; is a quote left open?") from None

    for separator in [s for s in separators if s in text[:100_000] and s not in '"\n'] or [","]:
        yield separator, _filled(rows(separator), path)


def _workbook(data: bytes, path: Path, book: BookSpec) -> Iterator[tuple[None, Iterator[Row]]]:
    names = _guarded(lambda: _open(data, path, values=True).sheetnames, path)
    if book.sheet is not None and book.sheet not in names:
        raise InputError(f'{path}: has no sheet "{book.sheet}"; {suggest(book.sheet, names)}')
    values, formulas = (_guarded(lambda v=v: _open(data, path, v), path) for v in (True, False))  # type: ignore[misc]
    for sheet in values.worksheets:
        if sheet.title == book.sheet or (book.sheet is None and sheet.sheet_state == "visible"):
            yield None, _filled(_cells(sheet, formulas[sheet.title], path), path)


def _open(data: bytes, path: Path, values: bool) -> Any:
    from openpyxl import load_workbook

    if sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist()) > limits.UNPACKED_BYTES:
        raise InputError(f"{path}: unpacks to more than the limit of {limits.UNPACKED_BYTES // 2**20:,} MB")
    return load_workbook(io.BytesIO(data), read_only=True, data_only=values)


def _cells(values: Any, formulas: Any, path: Path) -> Iterator[tuple[int, list[Any]]]:
    """A formula that was never calculated reads as empty, which would silently skip a stage."""
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs write wrong ones
    pairs = enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1)
    while item := _guarded(lambda: next(pairs, None), path):
        number, (cells, sources) = item
        yield number, [_value(cell, source) for cell, source in zip(cells, sources, strict=True)]


def _value(cell: Any, source: Any) -> Any:
    if cell.value is None and source.data_type == "f" and cell.data_type != "str":
        return "a formula that was never calculated"
    if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))  # an id shown as 007
    return cell.value


def _guarded(read: Callable[[], Any], path: Path) -> Any:
    """openpyxl lets almost any exception out of a damaged file, and warns of features that we ignore."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return read()
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: is not a readable xlsx workbook: {error}") from None
