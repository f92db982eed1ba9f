"""Writing a scenario's tables of work centres and of changeovers into its stages."""

from collections.abc import Mapping, Sequence
from typing import Any

from shopsim.domain.errors import InputError, suggest
from shopsim.domain.scenario import Scenario
from shopsim.inputs.doubts import quoted
from shopsim.inputs.names import Names
from shopsim.inputs.scenario.table_schema import SetupsSpec
from shopsim.inputs.scenario.tree import Map, Seq, as_tree, items, label, mapping
from shopsim.inputs.tables.changeovers import read_changeovers
from shopsim.inputs.tables.table import Table
from shopsim.inputs.tables.work_centres import read_work_centres


def stages_from(table: Table, written: Any) -> Seq:
    """`written` is what the scenario has under `stages`. Every setting remembers where it is from."""
    stages: dict[str, Map] = {}
    for place, settings in read_work_centres(table):
        stages[settings["name"]] = stage = _copy(mapping(mapping(written).get("each")))
        stage.update(as_tree(settings, place))
        stage.lines |= dict.fromkeys(settings, place)
    names = Names(stages)
    for _, more in items(written, "also"):
        name = names.find(label(more) or "") or label(more) or ""
        stage, more = stages.setdefault(name, _copy(mapping(written.get("each")))), _copy(more)
        stage.update(more, **{"name": name} if name else {})
        stage.lines |= more.lines
    listed = Seq()
    listed.extend(stages.values())
    return listed


def add_changeovers(root: dict[str, Any], table: Table, spec: SetupsSpec) -> set[str]:
    """Gives the stages their `setup`, and returns the products and families that the table names."""
    stages = {name: stage for _, stage in items(root, "stages") if (name := label(stage))}
    for name in (name for name in spec.stage or () if name not in stages):
        cause = f'setups.stage must name where these changeovers hold, and "{name}" is not a stage'
        raise InputError(f"{table.place(None)}: {cause}; {suggest(name, stages)}")
    found = read_changeovers(table)
    without_setup = [name for name, stage in stages.items() if stage.get("setup") is None]
    for name in spec.stage or stages:
        general = found.get(None, {}) if spec.stage or name in without_setup else {}
        particular = found.get(name, {})
        matrix = {old: general.get(old, {}) | particular.get(old, {}) for old in (*general, *particular)}
        if matrix and name not in without_setup:
            raise InputError(f"{table.place(None)}: has changeovers for {name}, which has a setup already; remove one")
        if matrix:
            stages[name]["setup"] = as_tree(matrix, table.sheet.place)
            getattr(stages[name], "lines", {})["setup"] = table.place(None)
    return {name for matrix in found.values() for old, row in matrix.items() for name in (old, *row)}


def without_changeovers(scenario: Scenario, tables: Mapping[str, Sequence[str]]) -> list[str]:
    """Warnings of work whose family a table lacks. `tables` has the stages that each has given their setups.

    Raises InputError if it lacks all, as its names are then of something else.
    """
    warnings = []
    for place, stages in tables.items():
        shop_stages = (stage for stage in scenario.shop.stages if stage.name in stages)
        setups = [stage.setup for stage in shop_stages if isinstance(stage.setup, Mapping)]
        known = {name for setup in setups for old, row in setup.items() for name in (old, *row)}
        steps = ((step, job) for job in scenario.jobs for step in job.route[job.steps_done :])
        coming = dict.fromkeys(step.family or job.product for step, job in steps if step.stage in stages)
        if known and coming and known.isdisjoint([*coming, *(product.name for product in scenario.products)]):
            remedy = "map the column that holds these to family or product"
            raise InputError(f"{place}: no order is of {quoted(sorted(known))}, so no changeover applies; {remedy}")
        if known and (lacking := [name for name in coming if name not in known]):
            warnings.append(f"{place}: has no changeovers for {quoted(lacking)}, so they take no time")
    return warnings


def _copy(node: dict[str, Any]) -> Map:
    copy: Map = as_tree(node, "stages")
    copy.lines = dict(getattr(node, "lines", {}))
    return copy
