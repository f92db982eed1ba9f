"""How far the orders of a book have got, from its columns."""

import re
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from shopsim.domain.errors import suggest
from shopsim.domain.scenario import Progress
from shopsim.inputs.doubts import likewise
from shopsim.inputs.names import Names, unaccented
from shopsim.inputs.tables.cells import as_text, is_amount
from shopsim.inputs.tables.routes import Route, RouteError
from shopsim.inputs.tables.table import Table
from shopsim.inputs.tables.times import TimeColumns

State = Literal["open", "running", "done"]
_STATES: dict[State, str] = {
    "done": "done|finished|completed?|closed|teco|cnf|dlv|delivered|shipped|cancell?ed"
    "|fertig(gemeldet)?|erledigt|abgeschlossen|beendet|rückgemeldet|rück|tabg|geliefert|storniert",
    "running": "running|started|active|in (progress|process|work|production)|wip|pcnf|partial(ly confirmed)?"
    "|läuft|laufend|gestartet|begonnen|angefangen|aktiv|in (arbeit|bearbeitung|fertigung)|teilrückgemeldet|trück",
    "open": "open|new|created|crtd|(firm )?planned|scheduled|released|rel|waiting|queued|pending|ready|not started"
    "|offen|neu|eröffnet|eröf|angelegt|(ein)?geplant|freigegeben|frei|wartet|wartend|bereit|nicht begonnen",
}
_PATTERNS = {state: re.compile(unaccented(pattern)) for state, pattern in _STATES.items()}


def read_state(cell: Any) -> State:
    text = re.sub(r"[\s_-]+", " ", unaccented(as_text(cell)))
    for state, pattern in _PATTERNS.items():
        if pattern.fullmatch(text):
            return state
    raise ValueError(f'"{cell}" is not a known state; write open, running or done')


class _Report(NamedTuple):
    """What one row says."""

    state: State | None
    step: Any
    machine: str | None
    left: int | None


class ProgressColumns:
    """Methods raise RouteError."""

    def __init__(self, table: Table, times: TimeColumns) -> None:
        self._table = table
        self._equipment = equipment = table.around.equipment
        self._stages = Names(equipment.stages)
        self._machines = Names(name for machines in equipment.stages.values() for name in machines)
        steps = table.field("current_step", lambda cell: cell)
        columns = zip(self._states(), steps, table.field("running_on", self._machine), self._lefts(times), strict=True)
        rows = zip(table.lines, columns, strict=True)
        self._reports = {line: _Report(*cells) for line, cells in rows if any(own is not None for own in cells)}
        self._occupied = {report.machine for report in self._reports.values() if report.state in (None, "running")}
        self._guesses: list[tuple[int, str]] = []
        self._skipped: list[int] = []  # lines
        self._overlapping: list[int] = []

    def is_finished(self, lines: Sequence[int]) -> bool:
        """Whether all rows of an order say so. It then needs no route."""
        return all(line in self._reports and self._reports[line].state == "done" for line in lines)

    def of_order(self, lines: Sequence[int], route: Route, own_route: bool) -> Progress:
        reports = {line: self._reports[line] for line in lines if line in self._reports}
        if not reports or not route.steps:
            return Progress()
        if not (own_route and self._table.layout.is_long) or any(own.step is not None for own in reports.values()):
            line, report = next((pair for pair in reports.items() if pair[1].step is not None), min(reports.items()))
            # An order that is in process may just as well be waiting between two steps.
            running = report.state == "running" and report.left is not None
            return self._at(line, self._position(line, report.step, route), route, report, running)
        return self._from_steps(route)

    def warn_of_guesses(self) -> None:
        if self._guesses:
            line, cause = self._guesses[0]
            self._table.warn(line, f"{cause}{likewise(len(self._guesses))}; name the machine in a column running_on")
        for lines, cause in (
            (self._skipped, "this step counts as done, since a later one has begun"),
            (self._overlapping, "this step counts as open, since an earlier one is running too"),
        ):
            if lines:
                self._table.warn(lines[0], f"{cause}{likewise(len(lines))}")

    def _from_steps(self, route: Route) -> Progress:
        """The order stands behind its last step that is done, or at the first later one that is running."""
        begun = [(index, row) for index, rows in enumerate(route.rows) for row in rows if self._has_begun(row.line)]
        if not begun:
            return Progress()
        done = {index for index, row in begun if self._reports[row.line].state == "done"}
        running = [(index, row) for index, row in begun if index > max(done, default=-1)]
        index, row = running[0] if running else begun[-1]
        self._overlapping += [own.line for later, own in running if later > index][:1]
        self._skipped += [route.rows[earlier][0].line for earlier in range(index) if earlier not in done]
        if index in done:
            return Progress(index + 1, finished=index + 1 == len(route.steps))
        report = self._reports[row.line]
        # If all alternatives of a step are marked, the mark is the step's and says nothing of the machine.
        if report.state == "running" and not report.machine and sum(own == index for own, _ in begun) == 1:
            report = report._replace(machine=row.machine)
        return self._at(row.line, index, route, report, report.state == "running")

    def _has_begun(self, line: int) -> bool:
        report = self._reports.get(line)
        return report is not None and (report.state in ("running", "done") or bool(report.machine and not report.state))

    def _at(self, line: int, done: int, route: Route, report: _Report, running: bool) -> Progress:
        if report.state == "open":
            return Progress(done, "", report.left or None)
        machine = report.machine or (self._free_machine(line, route, done) if running else "")
        self._occupied.add(machine)
        return Progress(done, machine, report.left if machine else report.left or None)

    def _free_machine(self, line: int, route: Route, index: int) -> str:
        """For running work whose machine is not named."""
        step = route.steps[index]
        eligible = step.machines or self._equipment.stages[step.stage]
        machine = next((name for name in eligible if name not in self._occupied), "")
        if not machine:
            self._guesses.append((line, f"is running at {step.stage}, but all machines there are taken, so it waits"))
        elif len(eligible) > 1:
            self._guesses.append((line, f"is running at {step.stage}, and taken to be on {machine}"))
        return machine

    def _position(self, line: int, cell: Any, route: Route) -> int:
        """From 0, of the step with this number, or of the one visit to the stage with this name."""
        if cell is None:
            return 0
        numbers = route.numbers
        if is_amount(cell):
            try:
                return numbers.index(self._table.numbers.number(cell))
            except ValueError:
                pass
        stage = self._stages.find(as_text(cell))
        visits = [index for index, step in enumerate(route.steps) if step.stage == stage]
        if len(visits) == 1:
            return visits[0]
        cause = f"the route comes to {stage} more than once" if visits else f'the route has no step "{cell}"'
        raise RouteError(line, f"{cause}; choose from {', '.join(f'{number:.15g}' for number in numbers)}")

    def _states(self) -> list[State | None]:
        """A column of other things, such as percentages, is left unread unless the scenario maps it."""
        table, index = self._table, self._table.layout.fields.get("progress")
        if index is not None and "progress" not in table.layout.mapped and not any(map(is_state, table.filled(index))):
            index = None
        return table.column(index, read_state)

    def _lefts(self, times: TimeColumns) -> list[int | None]:
        table, index = self._table, self._table.layout.fields.get("time_left")
        if index is None:
            return [None] * len(table.lines)
        works = times.read(index)
        for line, work in zip(table.lines, works, strict=True):
            if work and work.per_piece is not None:
                table.report(line, f'column "{table.headings[index]}": must be a time, and not one per piece')
        return [work and table.around.context.scale.ticks(work.fixed) for work in works]

    def _machine(self, cell: Any) -> str:
        """A stage's name stands for its only machine."""
        text = as_text(cell)
        if machine := self._machines.find(text):
            return machine
        if (stage := self._stages.find(text)) and len(self._equipment.stages[stage]) == 1:
            return self._equipment.stages[stage][0]
        raise ValueError(f'"{text}" is not a machine; {suggest(text, self._machines.all)}')


def is_state(cell: Any) -> bool:
    try:
        read_state(cell)
    except ValueError:
        return False
    return True
