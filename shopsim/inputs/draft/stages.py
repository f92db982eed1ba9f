"""Guessing a shop's stages and machines from the names in its tables."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, NamedTuple

from shopsim.inputs.names import loose
from shopsim.inputs.tables import headings as usual
from shopsim.inputs.tables.cells import as_text, is_amount, is_empty
from shopsim.inputs.tables.columns import TIMES
from shopsim.inputs.tables.step_column import find_step_column
from shopsim.inputs.tables.steps import read_owners
from shopsim.inputs.tables.table import Table
from shopsim.inputs.tables.units import split_heading


class GuessedStage(NamedTuple):
    machines: list[str]  # none if the tables name none
    why: str


class _Visit(NamedTuple):
    """A row of a long table."""

    owner: str
    step: Any
    stage: str
    machines: list[str]


def time_columns(table: Table) -> dict[str, int]:
    """Of a table with a row per order: by stage or machine, the columns of numbers that may be its times."""
    found = {}
    for index, heading in enumerate(table.headings):
        cells = table.filled(index)
        if heading and cells and index not in table.layout.fields.values() and all(map(is_amount, cells)):
            meaning = usual.usual_meaning(heading)
            if meaning in (*TIMES, "run") or not (meaning or usual.names_no_work(heading)):
                bare = re.sub(r"\s*[(\[].*", "", heading) if split_heading(heading).unit else heading
                found[" ".join((bare or heading).split())] = index
    return found


def stages_of_wide(names: list[str]) -> dict[str, GuessedStage]:
    """G1 and G2 beside other columns are taken for the machines of one stage; S1, S2 and S3 alone for three stages."""
    groups: dict[str, list[str]] = defaultdict(list)
    for name in names:
        groups[stem if (stem := name.rstrip("0123456789").strip(" -_")) and stem != name else f"\n{name}"].append(name)
    stages = {}
    for stem, own in groups.items():
        if len(own) > 1 and len(groups) > 1 and stem not in names:
            stages[stem] = GuessedStage(own, "these columns are alternative machines, and not steps")
        else:
            stages |= {name: GuessedStage([], "this column holds times, and the stage has one machine") for name in own}
    return stages


class LongTable:
    """What the rows of a long order book, or of routings, say about the shop."""

    def __init__(self, table: Table) -> None:
        self._spellings: dict[str, str] = {}
        owners = read_owners(table)
        self.step_column = find_step_column(table, owners).column
        steps = table.column(self.step_column, table.numbers.number)
        stages = table.field("stage", self._name)
        machines = table.field("machine", lambda cell: [self._name(own) for own in re.split("[,;|]", as_text(cell))])
        rows = zip(owners, steps, stages, machines, strict=True)
        self._visits = [_Visit(name, step, stage or "", own or []) for name, step, stage, own in rows if name]
        self._routes: dict[str, list[_Visit]] = defaultdict(list)
        for visit in sorted(self._visits, key=lambda visit: visit.step or 0):
            self._routes[_key(visit.owner)].append(visit)
        self._alternatives = self._joined()
        self._running: dict[str, list[str]] = defaultdict(list)  # by stage
        if table.kind == "jobs":
            for visit, machine in zip(self._visits, table.field("running_on", self._name), strict=False):
                self._running[self._stage_of(visit)] += [machine] if machine else []

    def add_running(self, owner: str, step: Any, machine: Any) -> None:
        """An order that is running shows one machine of the stage that it has reached."""
        text = _key(as_text(step))
        for visit in self._routes.get(_key(owner), ()):
            if text in ("", loose(visit.stage), as_text(visit.step)):
                self._running[self._stage_of(visit)].append(self._name(machine))
                return

    def stages(self) -> dict[str, GuessedStage]:
        """In an order that agrees with every route, if there is one."""
        named: dict[str, dict[str, None]] = defaultdict(dict)
        for visit in self._visits:
            if stage := self._stage_of(visit):
                own = visit.machines or ([visit.stage] if visit.stage != stage else [])
                named[stage].update(dict.fromkeys(own))
        stages = {}
        for stage in self._in_order(list(named)):
            machines = list(dict.fromkeys([*named[stage], *(own for own in self._running[stage] if own != stage)]))
            if not machines:
                stages[stage] = GuessedStage([], "one machine")
            elif len(self._alternatives.get(machines[0], ())) > 1:
                stages[stage] = GuessedStage(machines, "one stage, as these are alternatives in some step")
            else:
                stages[stage] = GuessedStage(machines, "it has only the machines that the tables name")
        return stages

    def _name(self, cell: Any) -> str:
        text = " ".join(as_text(cell).split())
        return self._spellings.setdefault(loose(text), text)

    def _units(self, visit: _Visit) -> list[str]:
        """The work centre of a row, or else its machines."""
        return [visit.stage] if visit.stage else [own for own in visit.machines if not is_empty(own)]

    def _joined(self) -> dict[str, list[str]]:
        """For each work centre or lone machine, all that share some step with it."""
        steps: dict[tuple[str, Any], list[str]] = defaultdict(list)
        for row, visit in enumerate(self._visits):
            steps[(visit.owner, visit.step) if visit.step is not None else ("", row)] += self._units(visit)
        groups: dict[str, list[str]] = {}
        for together in dict.fromkeys(map(tuple, steps.values())):
            joined = list(dict.fromkeys(name for own in together for name in groups.get(own, [own])))
            groups.update(dict.fromkeys(joined, joined))
        return groups

    def _stage_of(self, visit: _Visit) -> str:
        units = self._units(visit)
        group = self._alternatives[units[0]] if units else [""]
        return group[0] if len(group) == 1 else f"{group[0]} group"

    def _in_order(self, stages: list[str]) -> list[str]:
        sorter: TopologicalSorter[str] = TopologicalSorter({stage: [] for stage in stages})
        for before, after in set(self._moves()):
            sorter.add(after, before)
        try:
            sorter.prepare()
        except CycleError:
            return stages
        order: list[str] = []
        while ready := sorted(sorter.get_ready(), key=stages.index):
            order += ready
            sorter.done(*ready)
        return order

    def _moves(self) -> Iterator[tuple[str, str]]:
        for visits in self._routes.values():
            stages = filter(None, map(self._stage_of, visits))
            yield from ((before, after) for before, after in pairwise(stages) if before != after)


@lru_cache(2**14)
def _key(name: str) -> str:
    return loose(name).lstrip("0")
