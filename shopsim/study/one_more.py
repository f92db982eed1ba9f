"""The variants of `compare --one-more`: one more machine at each stage, and one more person in each crew."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any

from shopsim.domain.errors import InputError
from shopsim.domain.scenario import Scenario
from shopsim.domain.shop import Stage
from shopsim.inputs.capacity.loads import Capacity
from shopsim.inputs.scenario.load import Source, read_scenario
from shopsim.inputs.scenario.what_ifs import next_name
from shopsim.report.labels import resource_name
from shopsim.runs.run import as_scenario
from shopsim.study.design import Changes


def with_one_more(
    variants: Mapping[str, Changes], source: Scenario | Source, overrides: Changes, varied: Collection[str]
) -> dict[str, Changes]:
    """The user's own variants, and those for the scenario as it is with the overrides."""
    if varied:
        path = next(iter(varied))
        raise InputError(f"one more machine cannot be tried while {path} is varied; give each value a study of its own")
    scenario = as_scenario(source, overrides, read=read_scenario)
    taken = set(scenario.shop.machine)
    if overrides and not isinstance(source, Scenario):
        with suppress(InputError):  # the tables still have times for a machine that an override takes away
            taken |= set(read_scenario(source).shop.machine)
    added = {**dict(_machines(scenario, taken)), **dict(_people(scenario))}
    if clash := next((name for name in added if name in variants), None):
        raise InputError(f'the variant "{clash}" is also among those with one more; give yours another name')
    return {**variants, **added}


def _machines(scenario: Scenario, taken: Collection[str]) -> Iterator[tuple[str, Changes]]:
    """The new machine is a copy that serves all stages of its original. So two stages may share one variant."""
    shop, splits = scenario.shop, Capacity(scenario).splits
    written = {own.name: entry for own, entry in zip(shop.stages, scenario.source["stages"], strict=True)}
    chosen: dict[str, Stage] = {}
    for stage in shop.stages:
        chosen.setdefault(_most_needed(stage, splits[shop.centre_of[stage.name]].limits), stage)
    for original, stage in chosen.items():
        copy, served = next_name(original, taken), shop.stages_of[original]
        changes: dict[str, Any] = {}
        for own in served:
            entry = copy if changes else {"name": copy, "like": original}
            changes[f"stages.{own.name}.machines"] = [*_as_a_list(own, written[own.name]), entry]
        is_numbered = not isinstance(written[stage.name].get("machines"), list) and original == stage.machines[-1].name
        what = stage.name if is_numbered and len(served) == 1 else resource_name(shop, [original])
        yield f"one more {what}", changes


def _most_needed(stage: Stage, limits: Mapping[str, float]) -> str:
    """The machine on whose speed the time of its work centre depends most; of equals, the last."""
    return max(reversed(stage.machines), key=lambda machine: round(limits.get(machine.name, 0), 6)).name


def _as_a_list(stage: Stage, written: Mapping[str, Any]) -> list[Any]:
    machines = written.get("machines")
    return machines if isinstance(machines, list) else [machine.name for machine in stage.machines]


def _people(scenario: Scenario) -> Iterator[tuple[str, Changes]]:
    for crew in scenario.shop.crews:
        yield f"one more in the crew {crew.name}", {f"crews.{crew.name}.size": crew.size + 1}
