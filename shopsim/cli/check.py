"""shopsim check and shopsim schema"""

import json

from shopsim.cli import console, options
from shopsim.report.labels import number


def check(scenario: options.ScenarioFile, settings: options.Settings = None, as_json: options.AsJson = False) -> None:
    """List every error in a scenario, or show the load of each stage."""
    from shopsim.inputs.scenario.load import load_scenario
    from shopsim.runs.capacity import concerns, stage_loads, work_centres

    loaded = load_scenario(scenario, options.overrides(settings))
    shop, loads = loaded.shop, stage_loads(loaded)
    warnings = list(concerns(loaded, loads))
    if as_json:
        stages = [load._asdict() for load in loads]
        console.print_json({"scenario": shop.name, "jobs": loaded.job_count, "stages": stages, "warnings": warnings})
        return
    console.say(f"{scenario} is valid: {loaded.job_count:,} jobs on {len(shop.machine)} machines, {shop.objective}.")
    headings = ["Stage", "Machines", "Available", f"{shop.scale.unit.title()}s needed", "Load", "With setups"]
    rows = [
        [*load[:2], _share(load.available), number(load.time_needed), _share(load.load), _share(load.with_setups)]
        for load in loads
    ]
    width = 6 if any(stage.setup for stage in shop.stages) else 5
    console.table((row[:width] for row in rows), headings[:width])
    for centre in work_centres(loads):
        if centre.shares_with:
            names = " and ".join((centre.stage, *centre.shares_with))
            console.say(f"{names} share machines, so the time needed and the load of each are those of all together.")
    for warning in warnings:
        console.note(f"warning: {warning}", "yellow")


def _share(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.0%}"


def schema() -> None:
    """Print the JSON Schema of scenario files, for editors."""
    from shopsim.inputs.scenario.schema import ScenarioSpec

    document = {"$schema": "https://json-schema.org/draft/2020-12/schema", **ScenarioSpec.model_json_schema()}
    print(json.dumps(document, indent=1))
