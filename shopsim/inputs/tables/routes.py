"""From the times that a table gives for one job or product to its route."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple

from shopsim.domain.demand import Kept, Step
from shopsim.domain.distributions import constant
from shopsim.inputs.doubts import likewise
from shopsim.inputs.equipment import Equipment
from shopsim.inputs.tables.cells import Work

_NAMED_JOBS = 3
_constant = lru_cache(2**16)(constant)  # a large table has few distinct times


class Entry(NamedTuple):
    """One time in a table. It names a stage, a machine or both; a stage alone means all its machines."""

    line: int
    step: float | None
    stage: str | None
    machine: str | None
    work: Work
    kept: Kept = ()
    family: str | None = None


class Route(NamedTuple):
    steps: tuple[Step, ...] = ()
    rows: Sequence[Sequence[Entry]] = ()  # of each step; none for a route that is not from a table

    @property
    def numbers(self) -> list[float | None]:
        """What its table calls the steps, or else their positions."""
        if self.rows and self.rows[0][0].step is not None:
            return [rows[0].step for rows in self.rows]
        return list(range(1, len(self.steps) + 1))


class RouteError(Exception):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


class StepError(RouteError):
    """The step numbers of a job do not describe a route."""


class Routes:
    """`owner` is what has a route in the table: job or product."""

    def __init__(self, equipment: Equipment, long: bool, owner: str) -> None:
        self._equipment = equipment
        self._long = long
        self._owner = owner
        self._position = {stage: position for position, stage in enumerate(equipment.stages)}

    def by_step(self, name: str, entries: Sequence[Entry]) -> Route:
        """The steps in the order of their numbers. Raises RouteError."""
        owner = f'{self._owner} "{name}"'
        steps: dict[float, list[Entry]] = {}
        for entry in entries:
            if entry.step is None:
                raise StepError(entry.line, f"{owner} has no step here, but on other lines; give each row its step")
            steps.setdefault(entry.step, []).append(entry)
        visits = []
        for step, rows in sorted(steps.items()):
            if len(rows) == 1 and rows[0].stage:  # the usual case, in which nothing can be wrong
                visits.append((rows[0].stage, rows))
                continue
            stage = self._stage_of_step(f"step {step:.15g} of {owner}", rows)
            if twice := self._second_time(stage, rows):
                cause = f"step {step:.15g} of {owner} has a second time for {twice.machine or stage}"
                raise StepError(twice.line, f"{cause}; give another visit its own number")
            visits.append((stage, rows))
        return self._route(name, visits)

    def by_stage(self, name: str, entries: Sequence[Entry]) -> Route:
        """A step for each stage that has a time, in the order of the stages. Raises RouteError."""
        visits: dict[str, list[Entry]] = {}
        for entry in entries:
            visits.setdefault(self._only(self._possible(entry), entry), []).append(entry)
        for stage, rows in visits.items():
            if twice := self._second_time(stage, rows):
                hint = "; if it comes back there, number its rows in a step column" if self._long else ""
                raise RouteError(
                    twice.line, f"gives the {self._owner} a second time for {twice.machine or stage}{hint}"
                )
        return self._route(name, sorted(visits.items(), key=lambda visit: self._position[visit[0]]))

    def doubts(self, jobs: Mapping[str, Sequence[Entry]]) -> list[tuple[int, str]]:
        """Lines and warnings for jobs that were read `by_stage`, though their rows suggest another route."""
        returning, reordered = [], []
        for name, entries in jobs.items():
            owner = f'{self._owner} "{name}"'
            runs = [(stage, next(rows).line) for stage, rows in groupby(entries, lambda e: self._possible(e)[0])]
            first = dict(reversed(runs))
            if again := next(((stage, line) for stage, line in runs if line != first[stage]), None):
                stage, line = again
                returning.append((line, f"{owner} returns to {stage} (lines {first[stage]} and {line})"))
                continue
            for (before, earlier), (after, line) in pairwise(runs):
                if self._position[before] > self._position[after]:
                    reordered.append((line, f"{owner} lists {before} before {after} (lines {earlier} and {line})"))
                    break
        findings = (
            (returning, "the rows of one stage are read as alternative machines for a single visit"),
            (reordered, "jobs pass the stages in the scenario's order, not in that of the rows"),
        )
        return [
            (found[0][0], f"{_listed(found)}, but {reading}; add a step column that numbers the operations")
            for found, reading in findings
            if found
        ]

    def _possible(self, entry: Entry) -> list[str]:
        return [entry.stage] if entry.stage else self._equipment.stages_of[entry.machine or ""]

    def _stage_of_step(self, step: str, rows: Sequence[Entry]) -> str:
        """The one stage that has all the machines of a step."""
        common = self._possible(rows[0])
        for row in rows[1:]:
            own = self._possible(row)
            if set(common).isdisjoint(own):
                places = f"{' or '.join(own)} here, but at {' or '.join(common)} on line {rows[0].line}"
                raise StepError(row.line, f"{step} is at {places}; give each operation its own number")
            common = [stage for stage in common if stage in own]
        return self._only(common, rows[0])

    def _only(self, stages: list[str], entry: Entry) -> str:
        if len(stages) > 1:
            where = (
                "in a stage column"
                if self._long
                else "in a long order book, with the columns job, stage, machine and time"
            )
            raise RouteError(entry.line, f"{entry.machine} serves {' and '.join(stages)}; say which is meant {where}")
        return stages[0]

    def _machines(self, stage: str, entry: Entry) -> list[str]:
        return [entry.machine] if entry.machine else self._equipment.named[stage]

    def _second_time(self, stage: str, rows: Sequence[Entry]) -> Entry | None:
        """The first row that gives a time for a machine that has one already."""
        timed: set[str] = set()
        for row in rows:
            if not timed.isdisjoint(machines := self._machines(stage, row)):
                return row
            timed.update(machines)
        return None

    def _route(self, name: str, visits: Sequence[tuple[str, Sequence[Entry]]]) -> Route:
        return Route(tuple([self._step(name, stage, rows) for stage, rows in visits]), [rows for _, rows in visits])

    def _step(self, name: str, stage: str, rows: Sequence[Entry]) -> Step:
        first, kept = rows[0], rows[0].kept or None
        family = first.family if len(rows) == 1 else self._family(name, stage, rows)
        if first.machine is None:
            fixed, per_piece = first.work
            return Step(stage, _constant(fixed), None if per_piece is None else _constant(per_piece), kept, family)
        works = self._equipment.eligible(stage, {row.machine or "": row.work for row in rows})
        if not works:
            machines = " or ".join(row.machine or "" for row in rows)
            cause = f'{self._owner} "{name}" needs {machines}, which the change has taken from {stage}'
            raise RouteError(first.line, f"{cause}; give it a time on another machine")
        times = {machine: _constant(work.fixed) for machine, work in works.items()}
        if all(work.per_piece is None for work in works.values()):
            return Step(stage, times, None, kept, family)
        by_the_piece = {machine: _constant(work.per_piece or 0) for machine, work in works.items()}
        return Step(stage, times, by_the_piece, kept, family)

    def _family(self, name: str, stage: str, rows: Sequence[Entry]) -> str | None:
        """It may be repeated in a step's rows, or given in one of them."""
        named = [row for row in rows if row.family]
        if other := next((row for row in named if row.family != named[0].family), None):
            cause = f'{self._owner} "{name}" has the family "{named[0].family}" at {stage} on line {named[0].line}'
            raise RouteError(other.line, f"{cause}; the machines of one step share their family")
        return named[0].family if named else None


def _listed(findings: list[tuple[int, str]]) -> str:
    named = ", ".join(text for _, text in findings[:_NAMED_JOBS])
    last_named_and_rest = findings[_NAMED_JOBS - 1 :]
    return named + likewise(len(last_named_and_rest))
