"""The routes in a table, be it long (a row per step or machine) or wide (a row per job)."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from shopsim.domain.demand import Kept
from shopsim.domain.errors import suggest
from shopsim.inputs.doubts import likewise
from shopsim.inputs.names import Names
from shopsim.inputs.tables.cells import as_text, is_empty
from shopsim.inputs.tables.routes import Entry, Route, RouteError, Routes, StepError
from shopsim.inputs.tables.step_column import StepColumn, find_step_column
from shopsim.inputs.tables.table import Table
from shopsim.inputs.tables.times import TimeColumns
from shopsim.inputs.text import checked_name

_Place = tuple[str | None, tuple[str, ...]]  # a stage, some machines, or both


def read_owners(table: Table) -> list[str | None]:
    """Each row's job or product. A long table may name it only in the first of its rows, as reports do."""
    owner = table.owner
    names = table.field(owner, lambda cell: checked_name(as_text(cell)), is_name=True)
    continued = []
    for index, line in enumerate(table.lines):
        if names[index] is None and line not in table.faulty:
            if table.layout.is_long and index and names[index - 1]:
                names[index] = names[index - 1]
                continued.append(line)
            else:
                table.report(line, f"the {owner} is missing")
    if continued:
        table.warn(
            continued[0], f"names no {owner}, so it is taken for that of the row above{likewise(len(continued))}"
        )
    return names


def read_families(table: Table) -> list[str | None]:
    """Unless it is mapped, the column is left unread in a shop in which families decide nothing."""
    if not (table.around.has_families or "family" in table.layout.mapped):
        return [None] * len(table.lines)
    return table.field("family", lambda cell: checked_name(as_text(cell)))


class StepReader:
    def __init__(self, table: Table, times: TimeColumns, owners: list[str | None]) -> None:
        self._table = table
        self._times = times
        self._owner = table.owner
        self._owners = owners
        self._equipment = equipment = table.around.equipment
        self._stages, self._machines = Names(equipment.stages), Names(equipment.stages_of)
        self._routes = Routes(equipment, table.layout.is_long, table.owner)
        self._step = find_step_column(table, owners) if table.layout.is_long else StepColumn(None)
        self._entries: dict[str, list[Entry]] = {name: [] for name in owners if name}
        self._untimed: list[tuple[int, str, float | str]] = []  # a line, its owner, and its step or else stage

    def read(self, kept: Sequence[Kept]) -> dict[str, Route]:
        """Of each owner whose rows are sound. It has no steps if they have no times. `kept` has each row's cells."""
        table = self._table
        self._read_long(kept) if table.layout.is_long else self._read_wide()
        faulty = {name for name, line in zip(self._owners, table.lines, strict=True) if line in table.faulty}
        routes = self._routes_of({name: own for name, own in self._entries.items() if name not in faulty})
        self._warn_of_skipped_steps(routes)
        if self._step.column is not None and not self._step.certain and table.layout.guessed:
            table.layout.fields["step"] = self._step.column  # to be listed with the other guesses
            table.layout.guessed.add("step")
        return routes

    def _read_wide(self) -> None:
        for place, index in self._table.layout.places.items():
            stage, machine = (place, None) if place in self._stages.all else (None, place)
            for line, name, work in zip(self._table.lines, self._owners, self._times.read(index), strict=True):
                if name and work:
                    self._entries[name].append(Entry(line, None, stage, machine, work))

    def _read_long(self, kept: Sequence[Kept]) -> None:
        table = self._table
        steps = table.column(self._step.column, table.numbers.number)
        stages, machines = table.field("stage", self._stage, True), table.field("machine", self._machines_in, True)
        times, families = self._times.of_steps(), read_families(table)
        rows = zip(table.lines, self._owners, steps, stages, machines, times, kept, families, strict=True)
        for line, name, step, place, named, work, cells, family in rows:
            if name is None or line in table.faulty:
                continue
            stage, meant = place or (None, ())
            if work:
                self._add(name, Entry(line, step, stage, None, work, cells, family), named or meant)
            elif (visit := stage if step is None else step) is not None:
                self._untimed.append((line, name, visit))

    def _add(self, name: str, entry: Entry, machines: Sequence[str]) -> None:
        if not machines and entry.stage:
            self._entries[name].append(entry)
        elif not machines:
            self._table.report(entry.line, "has a time, but no stage or machine")
        for machine in machines:
            if entry.stage and machine not in self._equipment.named[entry.stage]:
                self._table.report(entry.line, f"{machine} is not a machine of {entry.stage}")
            self._entries[name].append(entry._replace(machine=machine))

    def _stage(self, cell: Any) -> _Place | None:
        """What an export calls a work centre may also be a single machine."""
        text = as_text(cell)
        if stage := self._stages.find(text):
            return stage, ()
        if machines := self._listed_machines(text):
            return None, machines
        if is_empty(cell):
            return None
        raise ValueError(f'"{text}" is not a stage; {suggest(text, self._stages.all)}')

    def _machines_in(self, cell: Any) -> tuple[str, ...]:
        text = as_text(cell)
        if (machines := self._listed_machines(text)) or is_empty(cell):
            return machines
        if stage := self._stages.find(text):
            return tuple(self._equipment.stages[stage])
        raise ValueError(f'"{text}" is not a machine; {suggest(text, self._machines.all)}')

    def _listed_machines(self, text: str) -> tuple[str, ...]:
        """One machine, or alternatives as in `L1, L2`. Empty if any is unknown."""
        parts = [text] if self._machines.find(text) else re.split(r"\s*[,;/|]\s*|\s+(?:or|oder)\s+", text)
        machines = tuple(filter(None, map(self._machines.find, parts)))
        return machines if len(machines) == len(parts) else ()

    def _routes_of(self, owners: Mapping[str, list[Entry]], use_steps: bool = True) -> dict[str, Route]:
        """By their steps; an owner whose rows have none passes the stages in their order."""
        table, routes, unnumbered, errors = self._table, {}, {}, []
        for name, entries in owners.items():
            try:
                if use_steps and any(entry.step is not None for entry in entries):
                    routes[name] = self._routes.by_step(name, entries)
                else:
                    unnumbered[name] = [entry._replace(step=None) for entry in entries] if not use_steps else entries
                    routes[name] = self._routes.by_stage(name, unnumbered[name])
            except RouteError as error:
                if isinstance(error, StepError) and self._may_be_no_steps():
                    heading = table.headings[self._step.column or 0]
                    table.warn(error.line, f'column "{heading}" is not read as steps: {error}')
                    return self._routes_of(owners, use_steps=False)
                errors.append((error.line, str(error)))
        for line, cause in errors:
            table.report(line, cause)
        for line, cause in self._routes.doubts(unnumbered) if table.layout.is_long and not table.faulty else ():
            table.warn(line, cause)
        return routes

    def _may_be_no_steps(self) -> bool:
        """An order book can do without them, so its `seq` may be something else. An export's can not."""
        return not self._step.certain and self._owner == "job" and not self._table.layout.guessed

    def _warn_of_skipped_steps(self, routes: Mapping[str, Route]) -> None:
        """An empty time may rule out one machine, but a step with no time at all is likely an oversight."""
        skipped: dict[tuple[str, float | str], int] = {}
        for line, name, visit in self._untimed:
            steps = routes[name].steps if name in routes else ()
            if steps and visit not in {*(step.stage for step in steps), *(own.step for own in self._entries[name])}:
                skipped.setdefault((name, visit), line)
        if skipped:
            (name, visit), line = next(iter(skipped.items()))
            what = f"the step at {visit}" if isinstance(visit, str) else f"step {visit:.15g}"
            cause = f'{what} of {self._owner} "{name}" has no time, so it is skipped{likewise(len(skipped))}'
            self._table.warn(line, f"{cause}; give it a time, or remove its row")
