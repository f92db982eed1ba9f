"""Order books, wide (a row per job) or long (a row per operation or machine)."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from shopsim.domain.errors import InputError, InputWarning, suggest
from shopsim.domain.scenario import ListedJob
from shopsim.inputs import limits
from shopsim.inputs.scenario.fields import Context
from shopsim.inputs.scenario.schema import BookSpec
from shopsim.inputs.tables.cells import Cells, as_text
from shopsim.inputs.tables.columns import TERMS, Columns, Layout, Names
from shopsim.inputs.tables.routes import Entry, Route, RouteError, Routes, StepError
from shopsim.inputs.tables.sheets import Sheet, read_sheet
from shopsim.inputs.tables.step_column import StepColumn, find_step_column
from shopsim.inputs.text import checked_name

_TOTALS = ("total", "totals", "sum", "grand total")


def read_order_book(
    path: Path, book: BookSpec, stages: Mapping[str, list[str]], products: Sequence[str], context: Context
) -> list[ListedJob]:
    """A job without times gets an empty route, to be taken from its product. Raises InputError."""
    columns = Columns(path, book, stages)
    sheet = read_sheet(path, book, columns.score)
    layout = columns.read(sheet.header)
    if sheet.rows and as_text(sheet.rows[-1][1][0]).casefold().rstrip(":") in _TOTALS:
        warnings.warn(InputWarning(f"{path}:{sheet.rows.pop()[0]}: the row of totals is not read"), stacklevel=2)
    # Printed lists repeat the header on every page.
    sheet = sheet._replace(rows=[row for row in sheet.rows if row[1] != sheet.header[1]])
    reader = _Reader(path, sheet, layout, stages, products, book, context)
    for line, cells in sheet.rows:
        reader.read(line, cells)
    return reader.jobs()


class _Draft:
    __slots__ = ("entries", "line", "terms", "untimed")

    def __init__(self, line: int) -> None:
        self.line = line
        self.terms: dict[str, Any] = {}
        self.entries: list[Entry] = []
        self.untimed: dict[float, int] = {}  # by step, its first line without a time


class _Reader:
    def __init__(
        self,
        path: Path,
        sheet: Sheet,
        layout: Layout,
        stages: Mapping[str, list[str]],
        products: Sequence[str],
        book: BookSpec,
        context: Context,
    ) -> None:
        self._path = path
        self._found = found = layout.found
        self._headings = sheet.header[1]
        self._stages = stages
        self._long = bool(found.keys() & {"stage", "machine"} - stages.keys())
        self._routes = Routes(stages, self._long)
        self._products = Names(products)
        self._places = {"stage": Names(stages), "machine": Names(self._routes.stages_of)}
        self._timed = [name for name in found if name in stages or name in self._routes.stages_of]
        mixed = self._timed if self._long else layout.step is not None
        if mixed or self._long != ("time" in found and "time" not in self._timed):
            raise InputError(
                f"{path}:{sheet.header[0]}: a long order book has the columns job, stage or machine, time, "
                "and perhaps step; a wide one has job and a column per stage or machine"
            )
        self._drafts: dict[str, _Draft] = {}
        self._problems: list[str] = []
        self._faulty: set[str] = set()
        self._doubted: set[str] = set()

        def distinct(*names: str) -> set[Any]:
            indexes = [found[name] for name in names if name in found]
            return {cells[i] for _, cells in sheet.rows for i in indexes if i < len(cells)} - {""}

        amounts, instants = distinct("weight", "time", *self._timed), distinct("release", "due")
        self._cells = cells = Cells(amounts, instants, book, sheet.separator, context)
        self._duration = lru_cache(2**16, typed=True)(cells.duration)
        self._readers: dict[str, Callable[[Any], Any]] = {
            "product": self._product,
            "release": partial(cells.instant, from_start=True),
            "due": cells.instant,
            "weight": self._weight,
        }
        self._step_number = lru_cache(2**12, typed=True)(cells.number)
        self._step = StepColumn(layout.step, certain=True)
        if self._long and layout.step is None:
            self._step = find_step_column(sheet, layout, cells)
        if self._step.doubt:
            self._warn(*self._step.doubt)
        if unread := [f'"{as_text(self._headings[index])}"' for index in layout.unknown if index != self._step.column]:
            advice = "map them under jobs.columns, or list them under jobs.ignore"
            self._warn(sheet.header[0], f"columns not read: {', '.join(unread)}; {advice}")

    def read(self, line: int, cells: list[Any]) -> None:
        known = len(self._problems)
        if len(cells) > len(self._headings):
            self._report(line, f"has {len(cells)} cells under {len(self._headings)} headings")
            return
        name = self._cell(line, cells, "job", lambda cell: checked_name(as_text(cell)))
        if name is None:
            if len(self._problems) == known:
                self._report(line, "the job is missing")
            return
        if name in self._drafts and not self._long:
            self._report(line, f'job "{name}" is already on line {self._drafts[name].line}')
            return
        draft = self._drafts.setdefault(name, _Draft(line))
        if len(self._drafts) > limits.JOBS:
            raise InputError(f"{self._path}:{line}: has more than the limit of {limits.JOBS:,} jobs")
        for term in TERMS:
            value = self._cell(line, cells, term, self._readers[term])
            if value is not None and draft.terms.setdefault(term, value) != value:
                self._report(line, f'job "{name}" has another {term} on an earlier line')
        if self._long:
            self._read_operation(line, cells, draft)
        for place in self._timed:
            if (ticks := self._cell(line, cells, place, self._duration)) is not None:
                stage, machine = (place, None) if place in self._stages else (None, place)
                draft.entries.append(Entry(line, None, stage, machine, ticks))
        if len(self._problems) > known:
            self._faulty.add(name)

    def jobs(self) -> list[ListedJob]:
        sound = {name: draft for name, draft in self._drafts.items() if name not in self._faulty}
        for name, draft in sound.items():
            product = draft.terms.get("product")
            if not draft.entries and product not in self._products.all:
                hint = f'"{product}" is not a product; {suggest(product, self._products.all)}' if product else ""
                self._report(draft.line, f'job "{name}" has no times, and {hint or "no product"}')
        routes = self._read_routes({name: draft.entries for name, draft in sound.items()})
        if self._problems:
            raise InputError("\n".join(self._problems))
        self._warn_of_skipped_steps()
        return [ListedJob(name, routes[name], **draft.terms) for name, draft in sound.items()]

    def _read_routes(self, jobs: Mapping[str, list[Entry]], use_steps: bool = True) -> dict[str, Route]:
        """By their steps; a job whose rows have none passes the stages in their order."""
        routes, unnumbered, errors = {}, {}, []
        for name, entries in jobs.items():
            try:
                if use_steps and any(entry.step is not None for entry in entries):
                    routes[name] = self._routes.by_step(name, entries)
                else:
                    routes[name] = self._routes.by_stage(entries)
                    unnumbered[name] = entries
            except RouteError as error:
                if isinstance(error, StepError) and not self._step.certain:
                    heading = self._headings[self._step.column or 0]
                    self._warn(error.line, f'column "{heading}" is not read as steps: {error}')
                    return self._read_routes(jobs, use_steps=False)
                errors.append((error.line, str(error)))
        for line, cause in errors:
            self._report(line, cause)
        for line, cause in self._routes.doubts(unnumbered) if self._long and not self._problems else ():
            self._warn(line, cause)
        return routes

    def _warn_of_skipped_steps(self) -> None:
        """An empty time may rule out one machine, but a numbered step with no time at all is likely an oversight."""
        skipped = [
            (line, f'step {step:.15g} of job "{name}"')
            for name, draft in self._drafts.items()
            for step, line in draft.untimed.items()
            if draft.entries and all(entry.step != step for entry in draft.entries)
        ]
        if skipped:
            line, step = min(skipped)
            more = f", and likewise {len(skipped) - 1:,} more" if len(skipped) > 1 else ""
            self._warn(line, f"{step} has no time, so it is skipped{more}; give it a time, or remove its row")

    def _read_operation(self, line: int, cells: list[Any], draft: _Draft) -> None:
        known = len(self._problems)
        stage, machine = (self._cell(line, cells, kind, partial(self._place, kind)) for kind in self._places)
        ticks = self._cell(line, cells, "time", self._duration)
        step = self._cell_at(line, cells, self._step.column, self._step_number)
        if machine and stage and machine not in self._stages[stage]:
            self._report(line, f"{machine} is not a machine of {stage}")
        elif ticks is not None and (machine or stage):
            draft.entries.append(Entry(line, step, stage, machine, ticks))
        elif ticks is not None and len(self._problems) == known:
            self._report(line, "has a time, but no stage or machine")
        elif step is not None:
            draft.untimed.setdefault(step, line)

    def _cell(self, line: int, cells: list[Any], column: str, read: Callable[[Any], Any]) -> Any:
        return self._cell_at(line, cells, self._found.get(column), read)

    def _cell_at(self, line: int, cells: list[Any], index: int | None, read: Callable[[Any], Any]) -> Any:
        """The value in a column, or None where it is empty or wrong."""
        if index is None or index >= len(cells) or cells[index] == "":
            return None
        try:
            return read(cells[index])
        except ValueError as error:
            self._report(line, f'column "{self._headings[index]}": {error}')
            return None

    def _place(self, kind: str, cell: Any) -> str:
        names, text = self._places[kind], as_text(cell)
        if (name := names.find(text)) is None:
            raise ValueError(f'"{text}" is not a {kind}; {suggest(text, names.all)}')
        return name

    def _product(self, cell: Any) -> str:
        name = checked_name(as_text(cell))
        if not (known := self._products.find(name)) and name not in self._doubted:
            self._doubted.add(name)
            if close := get_close_matches(name, self._products.all, n=1, cutoff=0.85):
                message = f'{self._path}: "{name}" is read as a product of its own; did you mean "{close[0]}"?'
                warnings.warn(InputWarning(message), stacklevel=2)
        return known or name

    def _weight(self, cell: Any) -> float:
        if not 0 <= (weight := self._cells.number(cell)) <= limits.WEIGHT:
            raise ValueError(f"must be from 0 to {limits.WEIGHT:,}, not {cell}")
        return weight

    def _warn(self, line: int, cause: str) -> None:
        warnings.warn(InputWarning(f"{self._path}:{line}: {cause}"), stacklevel=2)

    def _report(self, line: int, cause: str) -> None:
        self._problems.append(f"{self._path}:{line}: {cause}")
        if len(self._problems) == limits.LISTED_PROBLEMS:
            raise InputError("\n".join([*self._problems, f"{self._path}: not read beyond line {line}"]))
