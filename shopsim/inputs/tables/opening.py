"""From a table's settings to its rows of data: the sheet, joined tables, row filters, and no clutter."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import compress, pairwise
from pathlib import Path
from typing import Any

from shopsim.domain.errors import InputError
from shopsim.inputs.doubts import likewise, quoted, some
from shopsim.inputs.names import as_key, caseless, loose
from shopsim.inputs.scenario.table_schema import OPEN, FileSpec, JoinSpec, TableSpec
from shopsim.inputs.tables.cells import as_text, is_amount, is_empty
from shopsim.inputs.tables.clutter import Clutter
from shopsim.inputs.tables.columns import Column, columns_of, find_column, joined
from shopsim.inputs.tables.headings import clear_meaning
from shopsim.inputs.tables.layout import DATES, FIELDS, Kind, Layout
from shopsim.inputs.tables.sheets import Sheet, frame_as_sheet, read_sheets
from shopsim.inputs.tables.surroundings import Surroundings


class Opening:
    """Raises InputError."""

    def __init__(self, kind: Kind, spec: TableSpec, around: Surroundings) -> None:
        self._kind, self._spec, self._around = kind, spec, around
        named = [*(name for names in spec.columns.values() for name in names), *spec.where, *spec.keep, *spec.ignore]
        named += [*FIELDS[kind], *(name for join in spec.join for pair in join.on.items() for name in pair)]
        named += [*around.equipment.stages, *around.equipment.stages_of] if kind == "jobs" else []
        self._known = set(map(loose, named))
        self.sheet, self.columns = self._best_sheet(spec, self._completeness)
        for join in spec.join:
            self._join(join)
        self.layout = Layout(kind, self.columns, spec, around)
        as_written = self.columns
        if owners := self.layout.sources.get(FIELDS[kind][0], []):
            self._keep_rows(self._without_clutter(owners))
        for heading, values in spec.where.items():
            self._keep_rows(self._rows_where(find_column(self.columns, heading, "under where"), values))
        for name, meanings in spec.values.items():
            self._replace_values(name, meanings, as_written)
        if owners and spec.join:
            self._warn_of_unmatched(self.columns[as_written.index(owners[0])])
        if self.columns != as_written:
            self.layout = Layout(kind, self.columns, spec, around)

    def _best_sheet(
        self, spec: FileSpec, rate: Callable[[list[Column]], tuple[int, int]]
    ) -> tuple[Sheet, list[Column]]:
        """`rate` gives how complete some columns are, and how many are of use. Of equal sheets, the active is best."""
        around, key = self._around, self._kind
        if not isinstance(spec.file, str):
            sheets = [frame_as_sheet(spec.file, key)]
        else:
            around.files.append(path := around.folder / spec.file.replace("\\", "/"))
            read = around.sheets.get((spec.file, spec.sheet))
            sheets = [read] if read else read_sheets(path, spec, key, around.warnings)
        tables = [(sheet, columns_of(sheet, self._is_known)) for sheet in sheets if sheet.rows]
        if not tables:
            raise InputError(f"{sheets[0].place if sheets else spec.file}: is empty")
        rates = [rate(columns) if len(tables) > 1 else (0, 0) for _, columns in tables]
        index = max(range(len(tables)), key=lambda index: (rates[index], tables[index][0].active))
        best = tables[index][0]
        rivals = [sheet.name for (sheet, _), its in zip(tables, rates, strict=True) if its[0] == rates[index][0]]
        if others := [name for name in rivals if name != best.name]:
            choice = f'sheet "{best.name}" is read, and not {quoted(others)}'
            around.warnings.append(f"{best.place}: {choice}; name the one that you mean under {key}.sheet")
        if hidden := [line for line in tables[index][1][0].lines if line in best.hidden]:
            around.warnings.append(f"{best.place}:{hidden[0]}: hidden or filtered rows are read too: {some(hidden)}")
        return best._replace(rows=[]), tables[index][1]  # the columns have the cells now

    def _is_known(self, heading: str) -> bool:
        return loose(heading) in self._known or bool(clear_meaning(heading))

    def _completeness(self, columns: list[Column]) -> tuple[int, int]:
        """The mapping may name columns of joined tables too, so only its other part counts."""
        headings = {loose(column.heading) for column in columns}
        mapped = {ours: names for ours, names in self._spec.columns.items() if headings.issuperset(map(loose, names))}
        try:
            layout = Layout(self._kind, columns, self._spec.model_copy(update={"columns": mapped}), self._around)
        except InputError:
            return -len(FIELDS), 0
        lacks_owner = FIELDS[self._kind][0] in layout.missing
        return len(mapped) - len(layout.missing) - lacks_owner, len(layout.sources) + len(layout.places)

    def _join(self, join: JoinSpec) -> None:
        def has_the_key(columns: list[Column]) -> tuple[int, int]:
            has_all = {loose(column.heading) for column in columns}.issuperset(map(loose, join.on.values()))
            return has_all and all(columns[0].file != column.file for column in self.columns), 0

        sheet, columns = self._best_sheet(join, has_the_key)
        if OPEN in join.on:
            choice = f"name the column that it shares with {self.sheet.place} under on, or remove it from join"
            headings = quoted((column.heading for column in columns), 12)
            raise InputError(f"{columns[0].place}: it is open how {self._kind} use {headings}; {choice}")
        name = sheet.name if sheet.name and sheet.place.endswith("]") else Path(sheet.place).stem
        key = find_column(columns, next(iter(join.on.values())), "to join on")
        amounts = [column for column in columns if column is not key and column.has_only(is_amount)]
        clutter = Clutter(columns, key, amounts, [column for column in columns if column not in (key, *amounts)]).rows
        rows = [row for row in range(len(key.cells)) if row not in clutter]
        self.columns = joined(self.columns, [column.with_rows(rows) for column in columns], join.on.items(), name)

    def _warn_of_unmatched(self, key: Column) -> None:
        for column in {column.file: column for column in self.columns}.values():
            matched = set(compress(key.cells, column.lines))
            if rows := [row for row, name in enumerate(key.cells) if name not in matched]:
                self._warn(self.columns[0], rows[0], f"has no row in {column.file}{likewise(len(rows))}")

    def _without_clutter(self, owners: list[Column]) -> list[int]:
        """Returns the rows of data."""
        fields, key = self.layout.fields, owners[0]
        terms = [fields[name] for name in ("product", *DATES, "stage", "machine") if name in fields]
        terms = [term for term in terms if term is not key]
        clutter = Clutter(self.columns, key, self.layout.amounts, terms)
        for rows, what in ((clutter.totals, "totals"), (clutter.footers, "notes")):
            labels = (next(column.cells[row] for column in self.columns if column.cells[row] != "") for row in rows)
            if listed := [f'{key.lines[row]} ("{label}")' for row, label in zip(rows, labels, strict=True)]:
                self._warn(key, rows[0], f"rows of {what} are passed over: {some(listed)}")
        if rows := clutter.named_like_totals:
            cause = f'"{key.cells[rows[0]]}" is read as a {FIELDS[self._kind][0]}, and not as a row of totals'
            self._warn(key, rows[0], f"{cause}{likewise(len(rows))}")
        data = [row for row in range(len(key.cells)) if row not in clutter.rows]
        if self.layout.by_steps or self._kind != "jobs":
            self._fill_in_what_is_given_once(data, owners)
        return data

    def _fill_in_what_is_given_once(self, data: list[int], owners: list[Column]) -> None:
        """A report names an order or product only in the first of its rows, and perhaps its base quantity too."""
        key = owners[0]
        if continued := [pair for pair in pairwise(data) if key.cells[pair[1]] == ""]:
            cause = f"names no {FIELDS[self._kind][0]}, so it is taken for that of the row above"
            self._warn(key, continued[0][1], f"{cause}{likewise(len(continued))}")
        bases = self.layout.sources.get("base_quantity", ())
        given_once = [column for column in bases if all(column.cells[row] == "" for _, row in continued)]
        for column in [*owners, *given_once] if continued else ():
            self._fill_down(column, continued)
        # What a filter goes by may be given only in an owner's first row.
        for heading, values in self._spec.where.items():
            later = [(above, row) for above, row in pairwise(data) if key.cells[row] in ("", key.cells[above])]
            column = find_column(self.columns, heading, "under where")
            if "empty" not in values:
                self._fill_down(column, continued if any(column.cells[row] != "" for _, row in later) else later)

    def _fill_down(self, column: Column, pairs: list[tuple[int, int]]) -> None:
        cells = list(column.cells)
        for above, row in pairs:
            cells[row] = cells[above] if cells[row] == "" else cells[row]
        self._replace(column, cells)

    def _rows_where(self, column: Column, values: list[str]) -> list[int]:
        wanted = {"" if value == "empty" else as_key(value) for value in values}
        if not (rows := [row for row, key in enumerate(column.keys) if key in wanted]):
            cause = f'no row has {quoted(values)} in column "{column.heading}"'
            raise InputError(f"{column.place}: {cause}; it has {', '.join(column.samples) or 'nothing'}")
        return rows

    def _replace_values(self, name: str, meanings: dict[str, str], as_written: list[Column]) -> None:
        for source in self.layout.sources.get(name) or [find_column(as_written, name, "under values")]:
            meant: dict[str, Any] = {"" if text == "empty" else caseless(text): new for text, new in meanings.items()}
            if source in self.layout.amounts:  # the scenario's numbers have a point, whatever the table's have
                meant |= {text: float(new) for text, new in meant.items() if re.fullmatch(r"\d+\.\d+", new)}
            column = self.columns[as_written.index(source)]
            new = {cell: meant.get("" if is_empty(cell) else caseless(as_text(cell)), cell) for cell in {*column.cells}}
            self._replace(column, [new[cell] for cell in column.cells])

    def _replace(self, column: Column, cells: list[Any]) -> None:
        self.columns = [replace(column, cells=cells) if other is column else other for other in self.columns]

    def _keep_rows(self, rows: list[int]) -> None:
        if len(rows) < len(self.columns[0].cells):
            self.columns = [column.with_rows(rows) for column in self.columns]

    def _warn(self, column: Column, row: int, cause: str) -> None:
        self._around.warnings.append(f"{column.file}:{column.lines[row]}: {' '.join(cause.split())}")
