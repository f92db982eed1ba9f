"""shopsim check and shopsim schema"""

import json
from typing import TYPE_CHECKING

from shopsim.cli import console, options
from shopsim.report.labels import number

if TYPE_CHECKING:
    from shopsim.domain.scenario import Scenario
    from shopsim.inputs.checks.capacity import CrewLoad, StageLoad


def check(scenario: options.ScenarioFile, settings: options.Settings = None, as_json: options.AsJson = False) -> None:
    """List every error in a scenario, or show the load of each stage and crew."""
    from shopsim.inputs.checks.capacity import crew_loads, stage_loads, work_centres
    from shopsim.inputs.scenario.load import load_scenario

    loaded = load_scenario(scenario, options.overrides(settings))
    shop, loads = loaded.shop, stage_loads(loaded)
    crews, warnings = crew_loads(loaded), list(loaded.warnings)
    if as_json:
        figures = {"stages": [load._asdict() for load in loads], "crews": [load._asdict() for load in crews]}
        console.print_json({"scenario": shop.name, "jobs": loaded.job_count, **figures, "warnings": warnings})
        return
    console.say(f"{scenario} is valid: {loaded.job_count:,} jobs on {len(shop.machine)} machines, {shop.objective}.")
    if state := _state_at_start(loaded):
        console.say(state)
    headings = ["Available", f"{shop.scale.unit.title()}s needed", "Load", "With setups"]
    width = 6 if any(stage.setup for stage in shop.stages) else 5
    console.table((_row(load)[:width] for load in loads), ["Stage", "Machines", *headings][:width])
    if crews:
        console.table((_row(load)[:width] for load in crews), ["Crew", "People", *headings][:width])
    if shop.has_batches:
        console.say("Batches count as full, so smaller ones raise the load of their stage.")
    if loaded.has_inspections:
        console.say("The figures include the expected rework, and leave out what is scrapped before a stage.")
    for centre in work_centres(loads):
        if centre.shares_with:
            names = " and ".join((centre.stage, *centre.shares_with))
            console.say(f"{names} share machines, so the time needed and the load of each are those of all together.")


def _state_at_start(scenario: "Scenario") -> str:
    """What was read of lots, parts and progress, so that it can be held against the export."""
    open_orders = [order for order in scenario.orders if not order.progress.finished]
    counts = {
        "split into lots": len({job.lot_of for job in scenario.jobs} - {""}),
        "running on a machine": sum(bool(order.progress.machine) for order in open_orders),
        "begun and waiting": sum(any(order.progress) and not order.progress.machine for order in open_orders),
        "waiting for parts": len({job.order for job in scenario.jobs if job.after}),
        "finished and left out": len(scenario.orders) - len(open_orders),
    }
    parts = [f"{count:,} {state}" for state, count in counts.items() if count]
    return f"Of {len(scenario.orders):,} listed orders: {', '.join(parts)}." if parts else ""


def _row(load: "StageLoad | CrewLoad") -> list[object]:
    return [*load[:2], _share(load.available), number(load.time_needed), _share(load.load), _share(load.with_setups)]


def _share(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.0%}"


def schema() -> None:
    """Print the JSON Schema of scenario files, for editors."""
    from shopsim.inputs.scenario.schema import ScenarioSpec

    document = {"$schema": "https://json-schema.org/draft/2020-12/schema", **ScenarioSpec.model_json_schema()}
    print(json.dumps(document, indent=1))
