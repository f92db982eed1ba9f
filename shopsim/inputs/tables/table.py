"""One table of a scenario, opened: its rows of data, what its columns mean, and what is wrong or doubtful in it."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from shopsim.domain.demand import Kept
from shopsim.domain.errors import InputError, suggest
from shopsim.inputs import limits
from shopsim.inputs.doubts import likewise, some
from shopsim.inputs.equipment import Equipment
from shopsim.inputs.names import loose
from shopsim.inputs.scenario.fields import Context
from shopsim.inputs.scenario.table_schema import TableSpec
from shopsim.inputs.tables.cells import Numbers, as_text, evident_decimal, is_empty
from shopsim.inputs.tables.clutter import is_unit_row, sort_out
from shopsim.inputs.tables.columns import TIMES, Columns, Kind
from shopsim.inputs.tables.sheets import TITLE_ROWS, Row, Sheet, read_sheet

_T = TypeVar("_T")
_Item = TypeVar("_Item", bound=Hashable)
_AMOUNTS = (*TIMES, "time_left", "quantity", "lot", "base_quantity", "weight")
_NO_HEADER = {
    "jobs": "a job column in the first {} rows; name that column in the scenario, as in "
    "jobs: {{file: ..., columns: {{job: Order no}}}}",
    "routings": "a product and a stage or machine in the first {} rows; name those columns in the scenario, as in "
    "routings: {{file: ..., columns: {{product: Part, stage: Centre}}}}",
}


class Surroundings(NamedTuple):
    """What a table needs to know of its scenario."""

    folder: Path
    equipment: Equipment
    context: Context
    has_routings: bool
    warnings: list[str]
    has_families: bool = False  # some stage has setups or batches


def table_path(spec: TableSpec, around: Surroundings) -> Path:
    return around.folder / spec.file.replace("\\", "/")


def open_table(kind: Kind, spec: TableSpec, around: Surroundings) -> "Table":
    path = table_path(spec, around)
    columns = Columns(kind, spec, around.equipment, around.has_routings)
    if unknown := [f"{path}: {cause}" for cause in columns.unknown_names()]:
        raise InputError("\n".join(unknown))
    if (sheet := read_sheet(path, spec, kind, columns.score, around.warnings)) is None:
        raise InputError(f"{path}: no header with {_NO_HEADER[kind].format(TITLE_ROWS)}")
    return Table(kind, spec, sheet, columns, around)


class Table:
    """It is read column by column, into lists that have an item for each of `lines`."""

    def __init__(self, kind: Kind, spec: TableSpec, sheet: Sheet, columns: Columns, around: Surroundings) -> None:
        self.kind = kind
        self.owner = "job" if kind == "jobs" else "product"  # what its rows belong to
        self.spec = spec
        self.columns = columns
        self.around = around
        self.origin = sheet.origin
        self.header_line = sheet.header[0]
        self.headings = [_one_line(as_text(cell)) for cell in sheet.header[1]]
        self.faulty: set[int] = set()  # lines
        self._problems: list[tuple[int, str]] = []
        self.layout, problems = columns.read(self.headings)
        for cause in problems:
            self.report(self.header_line, cause)
        self.kept = [index for heading in spec.keep if (index := self._find(heading)) is not None]
        self.check()
        self.used = {*self.kept}  # the columns that have been read
        fields = self.layout.fields
        amounts = [*(fields[name] for name in _AMOUNTS if name in fields), *self.layout.places.values()]
        has_units = bool(sheet.rows) and is_unit_row(sheet.rows[0][1], fields[self.owner], amounts)
        self.unit_row = sheet.rows[0][1] if has_units else []
        rows = self._data(sheet.rows[has_units:], sheet.header[1], amounts)
        self.lines = [line for line, _ in rows]
        self._columns = list(zip_longest(*(cells for _, cells in rows), fillvalue=""))
        with_numbers = (*amounts, *(fields[name] for name in ("release", "due") if name in fields))
        decimal = spec.decimal or evident_decimal({cell for index in with_numbers for cell in set(self.cells(index))})
        self.numbers = Numbers(decimal, sheet.origin.separator, kind, around.context)

    def place(self, line: int) -> str:
        return f"{self.origin.place}:{line}"

    def cells(self, index: int) -> Sequence[Any]:
        return self._columns[index] if index < len(self._columns) else [""] * len(self.lines)

    def filled(self, index: int) -> set[Any]:
        """The distinct cells of a column, without those that stand for nothing."""
        return {cell for cell in set(self.cells(index)) if not is_empty(cell)}

    def field(self, name: str, read: Callable[[Any], _T], is_name: bool = False) -> list[_T | None]:
        return self.column(self.layout.fields.get(name), read, is_name)

    def column(self, index: int | None, read: Callable[[Any], _T], is_name: bool = False) -> list[_T | None]:
        """None where a cell is empty, or wrong and reported. Unless cells are names, `n/a` and the like are empty."""
        if index is None:
            return [None] * len(self.lines)
        return self.convert(index, self.cells(index), lambda cell: None if is_empty(cell, is_name) else read(cell))

    def convert(self, index: int, items: Sequence[_Item], read: Callable[[_Item], _T | None]) -> list[_T | None]:
        """`items` stand for the cells of a column. Each distinct one is read once."""
        self.used.add(index)
        values, errors = {}, {}
        for item in dict.fromkeys(items):
            try:
                values[item] = read(item)
            except ValueError as error:
                errors[item] = error
        for line, item in zip(self.lines, items, strict=True) if errors else ():
            if item in errors:
                self.report(line, f'column "{self.headings[index]}": {errors[item]}')
        return list(map(values.get, items))

    def kept_cells(self, indexes: Iterable[int]) -> list[Kept]:
        columns = [[(self.headings[index], as_text(cell)) for cell in self.cells(index)] for index in indexes]
        return list(zip(*columns, strict=True)) if columns else [()] * len(self.lines)

    def warn(self, line: int, cause: str) -> None:
        self.around.warnings.append(f"{self.place(line)}: {_one_line(cause)}")

    def report(self, line: int, cause: str) -> None:
        self.faulty.add(line)
        self._problems.append((line, _one_line(cause)))
        if len(self._problems) == limits.LISTED_PROBLEMS:
            self.check(f"{self.origin.place}: may have more problems")

    def check(self, *last: str) -> None:
        """Raises InputError if anything has been reported."""
        if self._problems:
            by_line = sorted(self._problems, key=lambda problem: problem[0])
            raise InputError("\n".join([*(f"{self.place(line)}: {cause}" for line, cause in by_line), *last]))

    def _find(self, heading: str) -> int | None:
        index = next((index for index, own in enumerate(self.headings) if loose(own) == loose(heading)), None)
        if index is None:
            hint = suggest(heading, filter(None, self.headings))
            self.report(self.header_line, f'has no column "{heading}" to keep; {hint}')
        return index

    def _data(self, rows: list[Row], header: list[Any], amounts: list[int]) -> list[Row]:
        fields, owner = self.layout.fields, self.owner
        terms = [fields[name] for name in ("product", "release", "due", "stage", "machine") if name in fields]
        key = fields[owner]
        found = sort_out(rows, header, key, amounts, [index for index in terms if index != key])
        for passed, what in ((found.totals, "totals"), (found.footers, "notes")):
            if passed:
                listed = some([f'{line} ("{next(cell for cell in cells if cell != "")}")' for line, cells in passed])
                self.warn(passed[0][0], f"rows of {what} are passed over: {listed}")
        if doubtful := found.named_like_totals:
            line, cells = doubtful[0]
            self.warn(line, f'"{cells[key]}" is read as a {owner}, and not as a row of totals{likewise(len(doubtful))}')
        for line, cells in found.rows:
            if len(cells) > len(header):
                self.report(line, f"has {len(cells)} cells under {len(header)} headings")
        if not found.rows:
            self.warn(self.header_line, "has no rows under its header")
        return [row for row in found.rows if row[0] not in self.faulty]


def _one_line(text: str) -> str:
    """A cell may have line breaks and tabs."""
    return re.sub(r"[^\S ]+", " ", text)
