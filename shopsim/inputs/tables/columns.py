"""The columns under a sheet's header, and joining those of two sheets."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any

from shopsim.domain.errors import InputError, suggest
from shopsim.inputs import limits
from shopsim.inputs.names import as_key, caseless, loose
from shopsim.inputs.tables.cells import as_text, is_amount, is_date, is_empty
from shopsim.inputs.tables.sheets import Sheet
from shopsim.inputs.units import counts_pieces, read_unit

_TITLE_ROWS = 50
_TESTED = 200  # distinct cells, to tell what a column holds
_SAMPLES = 4
_MOST_KINDS = 6
_LONGEST_HEADING = 120


@dataclass(frozen=True, eq=False)
class Column:
    heading: str  # that of a joined table has the table's name in front, if the first table has it too
    title: str  # the heading as it is written; empty if there is none
    cells: Sequence[Any]
    lines: Sequence[int]  # of each cell; 0 for a row that has no match in a joined table
    file: str
    header_line: int
    separator: str | None  # of its file's cells
    unit: str = ""  # from a row of units under the header
    is_surplus: bool = False  # it lies beyond the last heading

    @cached_property
    def filled(self) -> list[Any]:
        """The distinct cells, without those that stand for nothing."""
        return [cell for cell in dict.fromkeys(self.cells) if not is_empty(cell)]

    @cached_property
    def keys(self) -> list[str]:
        """The cells as they are matched with those of another table."""
        keys = {cell: as_key(as_text(cell)) for cell in set(self.cells)}
        return [keys[cell] for cell in self.cells]

    @property
    def place(self) -> str:
        return f"{self.file}:{self.header_line}"

    @property
    def samples(self) -> list[str]:
        return [" ".join(as_text(cell).split())[:30] for cell in self.filled[:_SAMPLES]]

    @property
    def counts_rows(self) -> bool:
        texts = map(as_text, self.cells)
        first = 0 if self.samples[:1] == ["0"] else 1
        return all(text == str(number) for number, text in enumerate(texts, first))

    @property
    def sorts_rows(self) -> bool:
        """Whether it has few values, each of which stands in several rows."""
        return 1 < len({*self.cells}) <= min(_MOST_KINDS, len(self.cells) / 1.5)

    def has(self, test: Callable[[Any], object]) -> bool:
        return any(map(test, self.filled[:_TESTED]))

    def has_only(self, test: Callable[[Any], object]) -> bool:
        return bool(self.filled) and all(map(test, self.filled[:_TESTED]))

    def is_constant_within(self, *others: "Column") -> bool:
        """Whether rows that agree in the other columns agree in this one, or leave it empty."""
        groups = zip(*(other.cells for other in others), strict=True)
        pairs = {pair for pair in zip(groups, self.cells, strict=True) if pair[1] != ""}
        return len(pairs) == len(dict(pairs))

    def with_rows(self, rows: Sequence[int]) -> "Column":
        """Row -1 is an empty one."""
        cells, lines = [*self.cells, ""], [*self.lines, 0]
        return replace(self, cells=[cells[row] for row in rows], lines=[lines[row] for row in rows])


def columns_of(sheet: Sheet, is_known: Callable[[str], object]) -> list[Column]:
    """The header is the row with the most known headings, or else the first that is as wide and as wordy as any."""

    def likeness(index: int) -> tuple[int, int]:
        cells = sheet.rows[index][1]
        unknown = [cell for cell in cells if not is_empty(cell) and not is_known(as_text(cell)[:_LONGEST_HEADING])]
        known = sum(not is_empty(cell) for cell in cells) - len(unknown)
        figures = sum(is_amount(cell) or is_date(cell) for cell in unknown)
        return known - figures if known - figures > 1 else 0, len(cells) + 2 * known + len(unknown) - figures

    if not sheet.rows:
        return []
    index = max(range(min(len(sheet.rows), _TITLE_ROWS)), key=likeness)
    (header_line, header), rows = sheet.rows[index], sheet.rows[index + 1 :]
    if len(rows) * max((len(cells) for _, cells in rows), default=0) > limits.CELLS:
        raise InputError(f"{sheet.place}: has more than the limit of {limits.CELLS:,} cells")
    units = rows.pop(0)[1] if len(rows) > 1 and _is_unit_row(rows[0][1], rows[1][1]) else []
    lines, columns = [line for line, _ in rows], []
    for number, (title, unit, *cells) in enumerate(zip_longest(header, units, *(row for _, row in rows), fillvalue="")):
        title = "".join(filter(str.isprintable, " ".join(as_text(title).split())))[:_LONGEST_HEADING].strip()
        where = lines, sheet.place, header_line, sheet.separator, as_text(unit), number >= len(header)
        columns.append(Column(title or f"column {number + 1}", title, cells, *where))
    return columns


def _is_unit_row(cells: list[Any], below: list[Any]) -> bool:
    above_amounts = (cell for cell, lower in zip(cells, below, strict=False) if is_amount(lower))
    has_unit = any(isinstance(cell, str) and (read_unit(cell) or counts_pieces(cell)) for cell in above_amounts)
    return has_unit and not any(map(is_amount, cells))


def find_column(columns: Sequence[Column], heading: str, purpose: str) -> Column:
    """Raises InputError unless exactly one has this heading, whatever its case and spacing."""
    found = [column for column in columns if loose(column.heading) == loose(heading)]
    found = [column for column in found if column.heading == heading] or found
    if not found:
        hint = suggest(heading, (column.heading for column in columns))
        raise InputError(f'{columns[0].place}: has no column "{heading}" {purpose}; {hint}')
    if len(found) > 1:
        raise InputError(f'{found[0].place}: has {len(found)} columns "{heading}"; rename the one {purpose}')
    return found[0]


def combined(columns: Sequence[Column]) -> Column:
    """An id of several columns, such as 4711-10."""
    if len(columns) == 1:
        return columns[0]
    rows = zip(*(column.cells for column in columns), strict=True)
    cells = ["-".join(filter(None, map(as_text, row))) for row in rows]
    return replace(columns[0], heading=" and ".join(column.heading for column in columns), cells=cells)


def joined(first: list[Column], second: list[Column], on: Iterable[tuple[str, str]], name: str) -> list[Column]:
    """Each row of the first table, once for every row of the second that has its key, or once if there is none."""
    pairs = [(find_column(first, one, "to join on"), find_column(second, other, "to join on")) for one, other in on]
    for one in (one for one, _ in pairs if len({*one.keys}) < len({caseless(as_text(cell)) for cell in {*one.cells}})):
        raise InputError(f'{one.place}: column "{one.heading}" has keys that differ only by zeros in front')
    matches: dict[tuple[str, ...], list[int]] = defaultdict(list)
    key: tuple[str, ...] = ()
    for row, given in enumerate(zip(*(other.keys for _, other in pairs), strict=True)):
        key = given if any(given) else key  # a report names it only in the first of its rows
        matches[key].append(row)
    found = [matches.get(key) or [-1] for key in zip(*(one.keys for one, _ in pairs), strict=True)]
    if sum(map(len, found)) * (len(first) + len(second)) > limits.CELLS:
        raise InputError(f"{second[0].place}: joined, it has more than the limit of {limits.CELLS:,} cells")
    if found and all(rows == [-1] for rows in found):
        one, other = pairs[0]
        values = f'"{one.heading}" has {", ".join(one.samples)}, and "{other.heading}" has {", ".join(other.samples)}'
        raise InputError(f"{other.place}: no row matches one of {one.file}: {values}")
    left, right = [row for row, rows in enumerate(found) for _ in rows], [row for rows in found for row in rows]
    columns = [column.with_rows(left) for column in first]
    present = {loose(column.heading): column for column in columns}
    for column in (column.with_rows(right) for column in second if all(column is not key for _, key in pairs)):
        if (twin := present.get(loose(column.heading))) is None:
            columns.append(column)
        elif any(cell != "" and cell != other for cell, other in zip(column.cells, twin.cells, strict=True)):
            columns.append(replace(column, heading=f"{name}.{column.heading}"))
    return columns
