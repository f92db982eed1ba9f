"""The routes in a table, be it long (a row per step or machine) or wide (a row per job)."""

import re
from collections.abc import Container, Sequence
from typing import Any

from shopsim.domain.demand import OPERATION
from shopsim.domain.errors import suggest
from shopsim.inputs.doubts import likewise, some
from shopsim.inputs.names import Names
from shopsim.inputs.scenario.table_schema import OPEN, RoutingsSpec
from shopsim.inputs.tables.cells import Work, as_text, is_empty
from shopsim.inputs.tables.columns import Column
from shopsim.inputs.tables.layout import TIMES
from shopsim.inputs.tables.routes import Entry, Route, RouteBuilder, RowError
from shopsim.inputs.tables.table import Table
from shopsim.inputs.tables.times import TimeColumns

_Place = tuple[str | None, tuple[str, ...]]  # a stage, some machines, or both


class StepReader:
    """`owners` has each row's job or product, and `kept` are the columns that belong to the steps."""

    def __init__(self, table: Table, spec: RoutingsSpec, owners: list[str | None], kept: list[Column]) -> None:
        self._table, self._spec, self._owners, self._kept = table, spec, owners, kept
        self._equipment = equipment = table.around.equipment
        self._stages, self._machines = Names(equipment.stages), Names(equipment.stages_of)
        self._builder = RouteBuilder(table)
        self._entries: dict[str, list[Entry]] = {name: [] for name in owners if name}
        self._untimed: list[tuple[int, str, float | str]] = []  # a row, its owner, and its step or else stage

    def read(self, shares: Sequence[float] = (), done: Container[int] = ()) -> dict[str, Route]:
        """Of each owner whose rows are sound. It has no steps if they have no times.

        `shares` has for each row the part of its pieces that is still to do. Rows that are `done` may lack times.
        """
        table, routes = self._table, {}
        self._read_long(shares, done) if table.layout.by_steps else self._read_wide()
        faulty = {self._owners[row] for row in table.faulty if row >= 0}
        for name, entries in self._entries.items():
            try:
                if name not in faulty:
                    routes[name] = self._route(f'{table.owner} "{name}"', entries)
            except RowError as error:
                table.report(error.row, str(error))
        self._ask_about_untimed_steps(routes)
        return routes

    def _read_wide(self) -> None:
        times = TimeColumns(self._table)
        places = self._table.layout.places
        for place in dict.fromkeys(places.values()):
            stage, machine = (place, None) if place in self._stages.all else (None, place)
            works = times.together([column for column, name in places.items() if name == place])
            for row, (name, work) in enumerate(zip(self._owners, works, strict=True)):
                if name and work:
                    self._entries[name].append(Entry(row, None, stage, machine, work))

    def _read_long(self, shares: Sequence[float], done: Container[int]) -> None:
        table, fields = self._table, self._table.fields
        if table.layout.places or not self._equipment.stages:
            column = fields.get("stage") or fields["machine"]
            cause = f"so {some(list(table.layout.places.values()))} can have no column" if table.layout.places else ""
            cause = cause or f"such as {some(column.samples, 4)}, but the scenario has no stages"
            table.report(None, f'column "{column.heading}" names the work centre of each row, {cause}')
            table.check()
        works = TimeColumns(table).of_steps()
        for row, share in enumerate(shares):
            if share != 1 and (work := works[row]) and work.per_piece:
                works[row] = Work(work.fixed, work.per_piece * share)
        numbered = [(OPERATION, fields["step"])] if "step" in fields and fields["step"].filled else []
        kept = table.kept_cells([*numbered, *((column.heading, column) for column in self._kept)])
        places, machines = table.field("stage", self._stage, True), table.field("machine", self._machines_in, True)
        steps = table.field("step", table.numbers(fields.get("step", table.columns[0])).number)
        families = table.names("family", table.around.products)
        rows = zip(self._owners, steps, places, machines, works, kept, families, strict=True)
        for row, (name, step, place, named, work, cells, family) in enumerate(rows):
            if name is None or row in table.faulty:
                continue
            stage, meant = place or (None, ())
            if work and stage and not named:  # the usual case
                self._entries[name].append(Entry(row, step, stage, None, work, cells, family))
            elif work:
                self._add(name, Entry(row, step, stage, None, work, cells, family), named or meant)
            elif row not in done and (visit := (stage or (named or meant or [None])[0]) if step is None else step):
                self._untimed.append((row, name, visit))
        if "per_piece" in fields and "setup" in fields:
            only_setup = (row for row, work in enumerate(works) if work and work.per_piece is None and row not in done)
            if lacking := [row for row in only_setup if "time" not in fields or is_empty(fields["time"].cells[row])]:
                self._ask_about_empty_times(lacking, "This step has a setup time, but no time per piece")

    def _add(self, name: str, entry: Entry, machines: Sequence[str]) -> None:
        if not machines:
            self._table.report(entry.row, "has a time, but no stage or machine")
        for machine in machines:
            if entry.stage and machine not in self._equipment.named[entry.stage]:
                self._table.report(entry.row, f"{machine} is not a machine of {entry.stage}")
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

    def _route(self, owner: str, entries: list[Entry]) -> Route:
        table, builder, order = self._table, self._builder, self._spec.step_order
        if any(entry.step is not None for entry in entries):
            return builder.by_step(owner, entries)
        if order == "rows":
            return builder.by_row(owner, entries)
        if order != "stages" and table.layout.by_steps and (found := builder.against_the_stages(entries)):
            entry, conflict = found
            # Rows that are scattered over the table, as if it were sorted by machine, tell no route.
            if order == OPEN or len({*self._owners[entries[0].row : entries[-1].row + 1]}) == 1:
                text = f"By its rows, {owner} {conflict}, and no column numbers the steps. In what order are they done?"
                answers = {"in that of the rows": {"step_order": "rows"}}
                answers["in that of the scenario's stages, each once"] = {"step_order": "stages"}
                table.ask(
                    "step_order", text, [table.fields.get("stage") or table.fields["machine"]], answers, entry.row
                )
                table.check()
        return builder.by_stage(owner, entries)

    def _ask_about_untimed_steps(self, routes: dict[str, Route]) -> None:
        """An empty time may rule out one machine, but a step with no time at all may be an oversight."""

        def is_timed(name: str, visit: float | str) -> bool:
            stages = self._equipment.stages_of.get(str(visit), [visit])
            return visit in routes[name].numbers or any(step.stage in stages for step in routes[name].steps)

        untimed = ((row, name, visit) for row, name, visit in self._untimed if routes.get(name, Route()).steps)
        if rows := [row for row, name, visit in untimed if not is_timed(name, visit)]:
            self._ask_about_empty_times(rows, "This step has no time")

    def _ask_about_empty_times(self, rows: list[int], finding: str) -> None:
        if not self._spec.empty_times:
            text = f"{finding}{likewise(len(rows))}. Is there no such work? If there is, fill in its time."
            columns = [self._table.fields[name] for name in TIMES if name in self._table.fields]
            self._table.ask("empty_times", text, columns, {"there is none": {"empty_times": "skip"}}, rows[0])
