"""Tables as CSV in which users' text stays text."""

import csv
import io
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

from shopsim.domain.errors import InputError
from shopsim.journal.tables import Table

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# These are text, even if all their cells look like numbers.
_NAME_COLUMNS = frozenset({"job", "order", "product", "family", "stage", "machine", "policy", "variant"})
_CONSTANTS = {"": None, "True": True, "False": False}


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


def read_csv(path: Path, has_names: bool = True) -> Table:
    """The inverse of `csv_text`. Without `has_names`, jobs, stages and machines are numbers. Raises InputError."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            lines = list(csv.reader(file, strict=True))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: is damaged: {error}") from None
    if not lines:
        raise InputError(f"{path}: is damaged: it is empty")
    for number, line in enumerate(lines, 1):
        if len(line) != len(lines[0]):
            raise InputError(f"{path}:{number}: is damaged: it has {len(line)} cells under {len(lines[0])} headings")
    headings = [_text(heading) for heading in lines[0]]
    dates, columns = date_columns(headings), list[Sequence[Any]]()
    for heading, *cells in zip(*lines, strict=True):
        if heading in dates:
            columns.append([_text(cell) or None for cell in cells])
        elif has_names and heading in _NAME_COLUMNS:
            columns.append([_text(cell) for cell in cells])
        else:
            columns.append(_values(cells))
    return Table(headings, list(zip(*columns, strict=True)), dates)


def date_columns(columns: Sequence[str]) -> list[str]:
    return [column for column in columns if column.endswith("_at")]


def _values(cells: Sequence[str]) -> list[Any]:
    """Numbers if the whole column is written as we write them, so that a kept 007 stays text."""
    try:
        return [_CONSTANTS[cell] if cell in _CONSTANTS else _number(cell) for cell in cells]
    except ValueError:
        return [_text(cell) for cell in cells]


def _number(cell: str) -> float:
    number = int(cell) if cell.lstrip("-").isdecimal() else float(cell)
    if repr(number) != cell:
        raise ValueError(cell)
    return number


def _text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell
