"""The stages and machines that a long order book, or the routings, name."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from operator import attrgetter
from typing import Any, NamedTuple

from shopsim.inputs.doubts import some
from shopsim.inputs.mapping.meanings import stem
from shopsim.inputs.names import Spellings, as_key
from shopsim.inputs.scenario.table_schema import OPEN
from shopsim.inputs.tables.cells import as_text
from shopsim.inputs.tables.questions import Answer, Question, merged
from shopsim.inputs.tables.table import Table

_Groups = dict[str, tuple[str, ...]]  # for a work centre or lone machine, all that are alternatives to it


class _Visit(NamedTuple):
    """A row of the table."""

    owner: str
    step: str
    units: tuple[str, ...]  # its work centre, or else its machines
    machines: tuple[str, ...]


class NamedStages:
    def __init__(self, table: Table, orders: Table, centres: Table | None) -> None:
        self._table, self._centres, self._spell = table, centres, Spellings()
        steps = table.field("step", _key)
        stages = table.field("stage", lambda cell: (self._name(cell),))
        machines = table.field("machine", lambda cell: tuple(map(self._name, re.split("[,;|]", as_text(cell)))))
        rows = zip(table.fields[table.owner].keys, steps, stages, machines, strict=True)
        visits = [_Visit(owner, step or "", centre or named or (), named or ()) for owner, step, centre, named in rows]
        self._visits = [visit for visit in visits if visit.units]
        # An order that is running shows one machine of the stage that it has reached.
        reached: Sequence[_Visit | None] = visits if orders is table else ()
        if orders is not table and {"product", "running_on"} <= orders.fields.keys():
            at = {(v.owner, key): v for v in self._visits[::-1] for key in ("", v.step, as_key(v.units[0]))}
            places = zip(orders.fields["product"].keys, orders.field("current_step", _key), strict=True)
            reached = [at.get((product, step or "")) for product, step in places]
        running = zip(reached, orders.field("running_on", self._name), strict=False)
        self._running = [(visit.units[0], machine) for visit, machine in running if visit and visit.units and machine]
        self._groups = self._alternatives(attrgetter("units"))

    def settings(self) -> dict[str, Any]:
        return self._settings(self._visits, self._groups)

    def besides(self, other: "NamedStages") -> list[dict[str, Any]]:
        """The stages that only this table names."""
        return list(self._settings([v for v in self._visits if v.units[0] not in other._groups], {})["stages"])

    def question(self) -> Question | None:
        """Whether what stands in one step, or is named alike in a table without steps, are alternatives."""
        table, fields = self._table, self._table.fields
        column, groups = fields.get("stage") or fields["machine"], set(self._groups.values())
        if max(map(len, groups), default=1) == 1 and {"step", "machine"} <= fields.keys():
            column, groups = fields["machine"], set(self._alternatives(attrgetter("machines")).values())
        several = sorted(group for group in groups if group[1:])
        are_alike = all(len({*map(stem, group)}) == 1 for group in several) or re.search("(?i)mas?chine", column.title)
        if not several or ("step" in fields and are_alike):
            return None
        answers = [Answer("alternatives, of which a step takes one", self.settings())]
        if "step" in fields:
            firsts = list({visit[:2]: visit for visit in self._visits[::-1]}.values())[::-1]
            names = (visit.machines if column is fields.get("machine") else visit.units for visit in firsts)
            where = {table.kind: {"where": {column.heading: list({(*named, "empty")[0]: 0 for named in names})}}}
            label = "needed together, which shopsim cannot yet model; read only the first of each step"
            answers.insert(0, Answer(label, merged(where, self._settings(firsts, {}))))
        else:  # M1, M2 and M3 with nothing beside them are more likely the steps
            answers.insert(len(groups) > 1, Answer("steps that follow each other", self._settings(self._visits, {})))
        text = f'What are {some(several[0])} in column "{column.heading}"?'
        return table.question("alternatives", text, [column], {})._replace(answers=answers)

    def _name(self, cell: Any) -> str:
        return self._spell(" ".join(as_text(cell).split()))

    def _alternatives(self, names_in: Callable[[_Visit], tuple[str, ...]]) -> _Groups:
        together: dict[Any, list[str]] = defaultdict(list)
        for row, visit in enumerate(self._visits):
            step = visit.step or (row if "step" in self._table.fields else stem(visit.units[0]))
            together[visit.owner, step] += names_in(visit)
        groups: _Groups = {}
        for names in dict.fromkeys(map(tuple, together.values())):
            group = tuple(dict.fromkeys(name for unit in names for name in groups.get(unit, [unit])))
            groups.update(dict.fromkeys(group, group))
        return groups

    def _settings(self, visits: list[_Visit], groups: _Groups) -> dict[str, Any]:
        """The stages are in an order that agrees with the rows of every route, if there is one."""
        stems = Counter(name for group in set(groups.values()) for name in {*map(stem, group)})
        stage_of = {unit: unit for visit in visits for unit in visit.units}
        for unit, group in ((unit, group) for unit, group in groups.items() if group[1:]):
            is_named = {*map(stem, group)} == {stem(unit)} and stems[stem(unit)] == 1
            stage_of[unit] = stem(unit) if is_named else f"{group[0]} group"
        machines: dict[str, dict[str, None]] = {stage: {} for stage in stage_of.values()}
        routes = defaultdict(list)
        for owner, _, units, named in visits:
            routes[owner].append(stage := stage_of[units[0]])
            machines[stage].update(dict.fromkeys(named or {*units} - {stage}))
        for unit, machine in (pair for pair in self._running if pair[1] != stage_of.get(pair[0], pair[1])):
            machines[stage_of[unit]][machine] = None
        sorter: TopologicalSorter[str] = TopologicalSorter({stage: [] for stage in machines})
        for before, after in dict.fromkeys(pair for route in routes.values() for pair in pairwise(route)):
            sorter.add(after, *{before} - {after})
        settings: dict[str, Any] = {}
        try:
            machines = {name: machines[name] for name in sorter.static_order()}
        except CycleError:
            settings = {} if "step" in self._table.fields else {self._table.kind: {"step_order": OPEN}}
        stages = [{"name": name, "machines": list(named) or 1} for name, named in machines.items()]
        return {"stages": _beside_the_table(stages, self._centres) if self._centres else stages, **settings}


def _key(cell: Any) -> str:
    return as_key(as_text(cell))


def _beside_the_table(stages: list[dict[str, Any]], centres: Table) -> list[dict[str, Any]]:
    """Those that a table of work centres lacks, or whose machines it only counts."""
    counts = dict(zip(centres.fields["name"].keys, centres.names("machines"), strict=True))
    for stage in stages:
        if stage["machines"] != 1 and (count := counts.get(as_key(stage["name"])) or "").isdecimal():
            numbers = range(len(stage["machines"]) + 1, min(int(count), 2000) + 1)
            stage["machines"] += [f"{stage['name']}-{number}" for number in numbers]
    has_names = "machine" in centres.fields
    return [
        stage for stage in stages if as_key(stage["name"]) not in counts or not (has_names or stage["machines"] == 1)
    ]
