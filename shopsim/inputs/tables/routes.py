"""From the times that a table gives for one job to its route."""

from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from shopsim.domain.job import Operation

Route = tuple[Operation, ...]
_NAMED_JOBS = 3


class Entry(NamedTuple):
    """One time in a table. It names a stage, a machine or both; a stage alone means all its machines."""

    line: int
    step: float | None
    stage: str | None
    machine: str | None
    ticks: int


class RouteError(Exception):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


class StepError(RouteError):
    """The step numbers of a job do not describe a route."""


class Routes:
    """`stages` maps the shop's stages, in their order, to their machines."""

    def __init__(self, stages: Mapping[str, list[str]], long: bool) -> None:
        self._stages = stages
        self._long = long
        self._position = {stage: position for position, stage in enumerate(stages)}
        self.stages_of: dict[str, list[str]] = {}
        for stage, machines in stages.items():
            for machine in machines:
                self.stages_of.setdefault(machine, []).append(stage)

    def by_step(self, job: str, entries: Sequence[Entry]) -> Route:
        """An operation for each step, in the order of their numbers. Raises RouteError."""
        steps: dict[float, list[Entry]] = {}
        for entry in entries:
            if entry.step is None:
                raise StepError(entry.line, f'job "{job}" has no step here, but on other lines; give each row its step')
            steps.setdefault(entry.step, []).append(entry)
        route = []
        for step, rows in sorted(steps.items()):
            stage = self._stage_of_step(f'step {step:.15g} of job "{job}"', rows)
            if twice := self._second_time(stage, rows):
                cause = f'step {step:.15g} of job "{job}" has a second time for {twice.machine or stage}'
                raise StepError(twice.line, f"{cause}; give another visit its own number")
            route.append(self._operation(stage, rows))
        return tuple(route)

    def by_stage(self, entries: Sequence[Entry]) -> Route:
        """An operation for each stage that has a time, in the order of the stages. Raises RouteError."""
        visits: dict[str, list[Entry]] = {}
        for entry in entries:
            visits.setdefault(self._only(self._possible(entry), entry), []).append(entry)
        for stage, rows in visits.items():
            if twice := self._second_time(stage, rows):
                hint = "; if it comes back there, number its rows in a step column" if self._long else ""
                raise RouteError(twice.line, f"gives the job a second time for {twice.machine or stage}{hint}")
        return tuple(self._operation(stage, visits[stage]) for stage in sorted(visits, key=self._position.__getitem__))

    def doubts(self, jobs: Mapping[str, Sequence[Entry]]) -> list[tuple[int, str]]:
        """Lines and warnings for jobs that were read `by_stage`, though their rows suggest another route."""
        returning, reordered = [], []
        for job, entries in jobs.items():
            runs = [(stage, next(rows).line) for stage, rows in groupby(entries, lambda e: self._possible(e)[0])]
            first = dict(reversed(runs))
            if again := next(((stage, line) for stage, line in runs if line != first[stage]), None):
                stage, line = again
                returning.append((line, f'job "{job}" returns to {stage} (lines {first[stage]} and {line})'))
                continue
            for (before, earlier), (after, line) in pairwise(runs):
                if self._position[before] > self._position[after]:
                    reordered.append((line, f'job "{job}" lists {before} before {after} (lines {earlier} and {line})'))
                    break
        findings = (
            (returning, "the rows of one stage are read as alternative machines for a single visit"),
            (reordered, "jobs pass the stages in the scenario's order, not in that of the rows"),
        )
        return [
            (found[0][0], f"{_listed(found)}, but {reading}; add a step column that numbers each job's operations")
            for found, reading in findings
            if found
        ]

    def _possible(self, entry: Entry) -> list[str]:
        return [entry.stage] if entry.stage else self.stages_of[entry.machine or ""]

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
        return [entry.machine] if entry.machine else self._stages[stage]

    def _second_time(self, stage: str, rows: Sequence[Entry]) -> Entry | None:
        """The first row that gives a time for a machine that has one already."""
        timed: set[str] = set()
        for row in rows:
            if not timed.isdisjoint(machines := self._machines(stage, row)):
                return row
            timed.update(machines)
        return None

    def _operation(self, stage: str, rows: Sequence[Entry]) -> Operation:
        times = {machine: row.ticks for row in rows for machine in self._machines(stage, row)}
        return Operation(stage, {machine: times[machine] for machine in self._stages[stage] if machine in times})


def _listed(findings: list[tuple[int, str]]) -> str:
    named = ", ".join(text for _, text in findings[:_NAMED_JOBS])
    more = len(findings) - _NAMED_JOBS
    return f"{named}, and likewise {more:,} more" if more > 0 else named
