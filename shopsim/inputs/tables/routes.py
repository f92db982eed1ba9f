"""From the times that a table gives for one job or product to its route."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple

from shopsim.domain.demand import Kept, Step
from shopsim.domain.distributions import constant
from shopsim.inputs.tables.cells import Work
from shopsim.inputs.tables.table import Table

_constant = lru_cache(2**16)(constant)  # a large table has few distinct times


class Entry(NamedTuple):
    """One time in a table. It names a stage, a machine or both; a stage alone means all its machines."""

    row: int
    step: float | None
    stage: str | None
    machine: str | None
    work: Work
    kept: Kept = ()
    family: str | None = None


class Route(NamedTuple):
    steps: tuple[Step, ...] = ()
    entries: Sequence[Sequence[Entry]] = ()  # of each step; none for a route that is not from a table

    @property
    def numbers(self) -> list[float | None]:
        """What its table calls the steps, or else their positions."""
        if self.entries and self.entries[0][0].step is not None:
            return [entries[0].step for entries in self.entries]
        return list(range(1, len(self.steps) + 1))


class RowError(Exception):
    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


class RouteBuilder:
    """Its methods raise RowError. `owner` is a job or product as messages call it."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._equipment = table.around.equipment
        self._position = {stage: position for position, stage in enumerate(self._equipment.stages)}

    def by_step(self, owner: str, entries: Sequence[Entry]) -> Route:
        """The steps in the order of their numbers."""
        steps: dict[float, list[Entry]] = {}
        for entry in entries:
            if entry.step is None:
                raise RowError(entry.row, f"{owner} has no step here, but on other lines; give each row its step")
            steps.setdefault(entry.step, []).append(entry)
        return self._route(owner, [ways for _, ways in sorted(steps.items())])

    def by_row(self, owner: str, entries: Sequence[Entry]) -> Route:
        """Neighbouring rows are one step if they name other machines of one stage."""
        steps: list[list[Entry]] = []
        for entry in entries:
            last = steps[-1] if steps else []
            if last and self._possible(entry) == self._possible(last[0]) and not self._second_time([*last, entry]):
                last.append(entry)
            else:
                steps.append([entry])
        return self._route(owner, steps)

    def by_stage(self, owner: str, entries: Sequence[Entry]) -> Route:
        """A step for each stage that has a time, in the order of the stages."""
        visits: dict[int, list[Entry]] = {}
        for entry in entries:
            visits.setdefault(self._position[self._stage_of(owner, [entry])], []).append(entry)
        return self._route(owner, [ways for _, ways in sorted(visits.items())])

    def against_the_stages(self, entries: Sequence[Entry]) -> tuple[Entry, str] | None:
        """The first row that `by_stage` would read otherwise than `by_row`, and what it does."""
        runs = [(stage, list(run)) for stage, run in groupby(entries, lambda entry: self._possible(entry)[0])]
        for (before, _), (after, run) in pairwise(runs):
            if self._position[before] > self._position[after]:
                return run[0], f"comes to {after} after {before}"
        twice = ((entry, f"comes to {stage} twice") for stage, run in runs if (entry := self._second_time(run)))
        return next(twice, None)

    def _possible(self, entry: Entry) -> list[str]:
        return [entry.stage] if entry.stage else self._equipment.stages_of[entry.machine or ""]

    def _stage_of(self, owner: str, ways: Sequence[Entry]) -> str:
        """The one stage that has all the machines of a step."""
        common = self._possible(ways[0])
        for way in ways[1:]:
            if set(common).isdisjoint(stages := self._possible(way)):
                column = (self._table.fields.get("stage") or self._table.fields["machine"]).heading
                places = f"{' or '.join(stages)} here, but at {' or '.join(common)} on line {self._line(ways[0])}"
                ways_out = "make alternatives the machines of one stage; a step cannot yet hold two at once"
                raise RowError(way.row, f'column "{column}": {_step_of(owner, way)} is at {places}; {ways_out}')
            common = [stage for stage in common if stage in stages]
        if len(common) > 1:
            cause = f"{ways[0].machine} serves {' and '.join(common)}; say which is meant"
            raise RowError(ways[0].row, f"{cause} in a stage column of a long order book or of the routings")
        return common[0]

    def _second_time(self, ways: Sequence[Entry]) -> Entry | None:
        """The first row that gives a time for a machine that has one already."""
        timed: set[str] = set()
        for way in ways:
            if not timed.isdisjoint(
                machines := [way.machine] if way.machine else self._equipment.named[way.stage or ""]
            ):
                return way
            timed.update(machines)
        return None

    def _route(self, owner: str, steps: Sequence[Sequence[Entry]]) -> Route:
        return Route(tuple([self._step(owner, ways) for ways in steps]), steps)

    def _step(self, owner: str, ways: Sequence[Entry]) -> Step:
        _, _, stage, machine, (fixed, per_piece), kept, family = first = ways[0]
        if stage and not machine and len(ways) == 1:  # the usual case, in which nothing can be wrong
            return Step(
                stage, _constant(fixed), None if per_piece is None else _constant(per_piece), kept or None, family
            )
        stage = self._stage_of(owner, ways)
        if twice := self._second_time(ways):
            cause = f"{_step_of(owner, twice)} has a second time for {twice.machine or stage}"
            raise RowError(twice.row, f"{cause}; give another visit its own number in a step column")
        named = [way for way in ways if way.family]
        if other := next((way for way in named if way.family != named[0].family), None):
            cause = f'{owner} has the family "{named[0].family}" at {stage} on line {self._line(named[0])}'
            raise RowError(other.row, f"{cause}; the machines of one step share their family")
        if not (works := self._equipment.eligible(stage, {way.machine or "": way.work for way in ways})):
            cause = f"{owner} needs {' or '.join(way.machine or '' for way in ways)}, which the change has taken from"
            raise RowError(first.row, f"{cause} {stage}; give it a time on another machine")
        times = {machine: _constant(work.fixed) for machine, work in works.items()}
        by_the_piece = {machine: _constant(work.per_piece or 0) for machine, work in works.items()}
        is_fixed = all(work.per_piece is None for work in works.values())
        return Step(stage, times, None if is_fixed else by_the_piece, kept or None, named[0].family if named else None)

    def _line(self, entry: Entry) -> int:
        return self._table.line(entry.row)


def _step_of(owner: str, entry: Entry) -> str:
    return owner if entry.step is None else f"step {entry.step:.15g} of {owner}"
