"""CSV and xlsx files as rows of cells, found by their header."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from shopsim.domain.errors import InputError, suggest
from shopsim.inputs import limits
from shopsim.inputs.doubts import quoted, some
from shopsim.inputs.names import Names
from shopsim.inputs.scenario.table_schema import TableSpec
from shopsim.inputs.tables.workbook import Workbook
from shopsim.inputs.text import decode, read_bytes, tidy

Row = tuple[int, list[Any]]  # the line or row number, and cells that are "" where empty
Score = Callable[[list[Any]], int]  # how much a row looks like the header; 0 for not at all
TITLE_ROWS = 50
_END = "\uffff"  # put after the last line, where a quote left open would swallow it with the rows before
_SEPARATORS = ",;\t|"


class Origin(NamedTuple):
    place: str  # the file and, if that has several, the sheet
    sheet: str | None = None
    separator: str | None = None
    active: bool = False
    hidden: frozenset[int] = frozenset()  # the numbers of rows


class Sheet(NamedTuple):
    origin: Origin
    header: Row
    rows: list[Row]
    score: int


def read_sheet(path: Path, spec: TableSpec, key: str, score: Score, warnings: list[str]) -> Sheet | None:
    """The table under the best header, if there is one. Of equally good sheets, the active one is taken.

    `key` is the scenario's key for this table, which messages name.
    """
    found = read_sheets(path, spec, key, score, warnings)
    if not found:
        return None
    best = max(found, key=lambda sheet: (sheet.score, sheet.origin.active))
    if others := [sheet.origin.sheet for sheet in found if sheet is not best]:
        choice = f'sheet "{best.origin.sheet}" is read, and not {quoted(others)}'
        warnings.append(f"{path}: {choice}; name the one that you mean under {key}.sheet")
    if hidden := [line for line, _ in best.rows if line in best.origin.hidden]:
        warnings.append(f"{best.origin.place}:{hidden[0]}: hidden or filtered rows are read too: {some(hidden)}")
    return best


def read_sheets(path: Path, spec: TableSpec, key: str, score: Score, warnings: list[str]) -> list[Sheet]:
    """Every visible sheet that has a header. A CSV file is one sheet, with the separator that gives the best."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or password-protected Excel file; save it as plain xlsx or CSV")
    if is_workbook(data):
        begun = [_under_header(*reading, score) for reading in _workbook(data, path, spec)]
    else:
        text = decode(data, path, warnings, spec.encoding, f"{key}.encoding")
        tried = (_under_header(*reading, score) for reading in _delimited(text, path, spec))
        begun = [max(tried, key=lambda pair: pair[0].score)]
    return [sheet._replace(rows=[*sheet.rows, *rest]) for sheet, rest in begun if sheet.score]


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def _under_header(origin: Origin, rows: Iterator[Row], score: Score) -> tuple[Sheet, Iterator[Row]]:
    """The top of the table, and its other rows, which are read only if they are needed."""
    top = list(islice(rows, TITLE_ROWS))
    points = [score(cells) for _, cells in top]
    if not any(points):
        return Sheet(origin, (0, []), [], 0), rows
    index = points.index(max(points))
    return Sheet(origin, top[index], top[index + 1 :], points[index]), rows


def _filled(rows: Iterable[tuple[int, Iterable[Any]]], place: str) -> Iterator[Row]:
    for number, raw in rows:
        cells = [tidy(cell) if isinstance(cell, str) else cell for cell in raw]
        while cells and cells[-1] == "":
            cells.pop()
        if len(cells) > limits.COLUMNS:
            raise InputError(f"{place}:{number}: has more than the limit of {limits.COLUMNS:,} columns")
        if cells:
            yield number, cells


def _delimited(text: str, path: Path, spec: TableSpec) -> Iterator[tuple[Origin, Iterator[Row]]]:
    separators = "\t" if spec.separator == "tab" else spec.separator or _SEPARATORS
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
        yield Origin(str(path), separator=separator), _filled(rows(separator), str(path))


def _workbook(data: bytes, path: Path, spec: TableSpec) -> Iterator[tuple[Origin, Iterator[Row]]]:
    book = Workbook(data, path)
    names = Names(tab.name for tab in book.tabs)
    if spec.sheet is not None and not names.find(spec.sheet):
        raise InputError(f'{path}: has no sheet "{spec.sheet}"; {suggest(spec.sheet, names.all)}')
    for tab in book.tabs:
        if tab.visible if spec.sheet is None else tab.name == names.find(spec.sheet):
            place = f"{path}[{tab.name}]" if len(book.tabs) > 1 else str(path)
            origin = Origin(place, tab.name, None, tab.active, frozenset(book.hidden_rows(tab)))
            yield origin, _filled(enumerate(book.rows(tab), 1), place)
