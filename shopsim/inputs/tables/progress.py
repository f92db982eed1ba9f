"""How far the orders of a book have got, from its columns."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from shopsim.domain.errors import suggest
from shopsim.domain.scenario import Progress
from shopsim.inputs.doubts import likewise
from shopsim.inputs.names import Names
from shopsim.inputs.tables.cells import as_text
from shopsim.inputs.tables.routes import Route, RowError
from shopsim.inputs.tables.states import State, likely_state, read_state
from shopsim.inputs.tables.table import Table, Words
from shopsim.inputs.tables.times import TimeColumns

_STATES = {"open": "still to do", "running": "under way", "done": "finished or cancelled", "hold": "not to be planned"}


class _Report(NamedTuple):
    """What one row says."""

    state: State | None
    step: Any
    machine: str | None
    left: int | None


class ProgressColumns:
    """Methods raise RowError. `finished` are rows that have no pieces left."""

    def __init__(self, table: Table, finished: Sequence[int]) -> None:
        self._table = table
        self._equipment = equipment = table.around.equipment
        self._stages = Names(equipment.stages)
        self._machines = Names(name for machines in equipment.stages.values() for name in machines)
        states = self._states()
        for row in finished:
            states[row] = "done"
        steps, machines = table.field("current_step", lambda cell: cell), table.field("running_on", self._machine)
        rows = enumerate(zip(states, steps, machines, self._lefts(), strict=True))
        self._reports = {row: _Report(*cells) for row, cells in rows if cells != (None,) * 4}
        self.done = {row for row, report in self._reports.items() if report.state == "done"}
        self.held = {row for row, report in self._reports.items() if report.state == "hold"}
        self._occupied = {report.machine for report in self._reports.values() if report.state in (None, "running")}
        self._guesses: dict[str, list[tuple[int, str]]] = {}  # by kind, rows and what was taken for granted

    def of_order(self, rows: Sequence[int], route: Route, has_own_steps: bool) -> Progress:
        reports = [(row, self._reports[row]) for row in rows if row in self._reports]
        if not reports or not route.steps:
            return Progress()
        at_a_step = [pair for pair in reports if pair[1].step is not None]
        if has_own_steps and self._table.layout.by_steps and not at_a_step:
            return self._from_steps(route)
        row, report = (at_a_step or reports)[0]
        # An order that is in process may just as well be waiting between two steps.
        running = report.state == "running" and report.left is not None
        return self._at(row, self._position(row, report.step, route), route, report, running)

    def warn_of_guesses(self) -> None:
        for found in self._guesses.values():
            self._table.warn(found[0][0], f"{found[0][1]}{likewise(len(found))}")

    def _guess(self, kind: str, rows: Sequence[int], cause: str) -> None:
        for row in rows:
            self._guesses.setdefault(kind, []).append((row, cause))

    def _from_steps(self, route: Route) -> Progress:
        """The order stands behind its last step that is done, or at the first later one that is running."""
        begun = [(index, way) for index, ways in enumerate(route.entries) for way in ways if self._has_begun(way.row)]
        if not begun:
            return Progress()
        done = {index for index, way in begun if way.row in self.done}
        running = [(index, way) for index, way in begun if index > max(done, default=-1)]
        index, way = running[0] if running else begun[-1]
        later = [other.row for position, other in running if position > index]
        self._guess("later", later[:1], "this step counts as open, since an earlier one is running too")
        skipped = [route.entries[earlier][0].row for earlier in range(index) if earlier not in done]
        self._guess("skipped", skipped, "this step counts as done, since a later one has begun")
        if index in done:
            return Progress(index + 1, finished=index + 1 == len(route.steps))
        report = self._reports[way.row]
        # If all alternatives of a step are marked, the mark is the step's and says nothing of the machine.
        if report.state == "running" and not report.machine and sum(position == index for position, _ in begun) == 1:
            report = report._replace(machine=way.machine)
        return self._at(way.row, index, route, report, report.state == "running")

    def _has_begun(self, row: int) -> bool:
        report = self._reports.get(row)
        return report is not None and (report.state in ("running", "done") or bool(report.machine and not report.state))

    def _at(self, row: int, done: int, route: Route, report: _Report, running: bool) -> Progress:
        if report.state in ("open", "hold"):
            return Progress(done, "", report.left or None)
        machine = report.machine or (self._free_machine(row, route, done) if running else "")
        self._occupied.add(machine)
        return Progress(done, machine, report.left if machine else report.left or None)

    def _free_machine(self, row: int, route: Route, index: int) -> str:
        """For running work whose machine is not named."""
        step = route.steps[index]
        eligible = step.machines or self._equipment.stages[step.stage]
        machine = next((name for name in eligible if name not in self._occupied), "")
        if not machine or len(eligible) > 1:
            taken = f"and taken to be on {machine}" if machine else "but all machines there are taken, so it waits"
            self._guess("machine", [row], f"is running at {step.stage} with no running_on, {taken}")
        return machine

    def _position(self, row: int, cell: Any, route: Route) -> int:
        """From 0, of the step with this number, or of the one visit to the stage with this name."""
        if cell is None:
            return 0
        with suppress(ValueError):
            return route.numbers.index(self._table.numbers(self._table.fields["current_step"]).number(cell))
        stage = self._stages.find(as_text(cell))
        visits = [index for index, step in enumerate(route.steps) if step.stage == stage]
        if len(visits) == 1:
            return visits[0]
        cause = f"the route comes to {stage} more than once" if visits else f'the route has no step "{cell}"'
        raise RowError(row, f"{cause}; choose from {', '.join(f'{number:.15g}' for number in route.numbers)}")

    def _states(self) -> list[State | None]:
        """Of several columns, any may say that a row is done or on hold. Else the last one decides."""
        states: list[State | None] = [None] * self._table.size
        for column in self._table.layout.sources.get("progress", ()):
            self._table.ask_about_words(column, read_state, partial(_meanings, heading=column.title))
            found = self._table.read(column, read_state)
            if self._table.layout.by_steps and column.file != self._table.file_of_steps:  # it is the whole order's
                found = [None if state == "running" else state for state in found]
            pairs = zip(states, found, strict=True)
            states = [old if old in ("done", "hold") and new != "done" else new for old, new in pairs]
        return states

    def _lefts(self) -> list[int | None]:
        table = self._table
        if (column := table.fields.get("time_left")) is None:
            return [None] * table.size
        works = TimeColumns(table).read(column)
        for row in (row for row, work in enumerate(works) if work and work.per_piece is not None):
            table.report(row, f'column "{column.heading}": must be a time, and not one per piece')
        return [work and table.around.context.scale.ticks(work.fixed) for work in works]

    def _machine(self, cell: Any) -> str:
        """A stage's name stands for its only machine."""
        text = as_text(cell)
        if machine := self._machines.find(text):
            return machine
        if (stage := self._stages.find(text)) and len(self._equipment.stages[stage]) == 1:
            return self._equipment.stages[stage][0]
        raise ValueError(f'"{text}" is not a machine; {suggest(text, self._machines.all)}')


def _meanings(word: str, heading: str) -> Words:
    return sorted(_STATES.items(), key=lambda pair: pair[0] != likely_state(word, heading))
