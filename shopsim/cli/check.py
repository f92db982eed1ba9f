"""shopsim check and shopsim schema"""

import json
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from shopsim.cli import console, options
from shopsim.report.labels import resource_name
from shopsim.report.words import LONG, counted, duration, listed, moment, number

if TYPE_CHECKING:
    from shopsim.domain.scenario import Scenario
    from shopsim.domain.shop import Shop
    from shopsim.inputs.capacity.loads import CrewLoad, StageLoad


def check(scenario: options.ScenarioFile, settings: options.Settings = None, as_json: options.AsJson = False) -> None:
    """List every error in a scenario, or show the load of each stage and crew."""
    from shopsim.inputs.capacity.loads import Capacity
    from shopsim.inputs.scenario.load import load_scenario

    loaded = load_scenario(scenario, options.overrides(settings))
    shop, capacity = loaded.shop, Capacity(loaded)
    stages, crews = capacity.stage_loads(), capacity.crew_loads()
    bottleneck = next((resource_name(shop, own.machines, own.crew) for own in capacity.limits()), None)
    if as_json:
        figures = {"stages": [_record(shop, own) for own in stages], "crews": [_record(shop, own) for own in crews]}
        held = [order.id for order in loaded.orders if order.progress.held]
        findings = {"bottleneck": bottleneck, "on_hold": held, "warnings": list(loaded.warnings)}
        console.print_json({"scenario": shop.name, "jobs": loaded.job_count, **figures, **findings})
        return
    size = f"{counted(loaded.job_count, 'job')} on {counted(len(shop.machine), 'machine')}"
    console.say(f"{scenario} is valid: {size}, {shop.objective}.")
    if state := _state_at_start(loaded):
        console.say(state)
    _show_loads(shop, stages, "Stage", "Machines")
    if crews:
        _show_loads(shop, crews, "Crew", "People")
    for remark in _remarks(loaded, stages):
        console.say(remark)
    if bottleneck:
        console.say(f"The bottleneck is {bottleneck}, which needs longest for its work.")


def _record(shop: "Shop", load: "StageLoad | CrewLoad") -> dict[str, object]:
    record = load._asdict()
    record["earliest_end"] = None if load.earliest_end is None else shop.scale.units(load.earliest_end)
    pinch = record.pop("pinch")
    if pinch is None:
        return record | dict.fromkeys(("until", "work_due", "capacity"))
    return record | {"until": shop.scale.units(pinch.until), "work_due": pinch.work_due, "capacity": pinch.capacity}


def _show_loads(shop: "Shop", loads: "Sequence[StageLoad | CrewLoad]", kind: str, members: str) -> None:
    """Work is given in hours, not days, as a day of work is not 24 hours. An empty column is left out."""
    scale, has_setups = shop.scale, any(stage.setup for stage in shop.stages)
    longest = max(load.time_needed or 0 for load in loads)
    amounts = [*(load.work or 0 for load in loads), *(load.pinch.capacity for load in loads if load.pinch)]
    in_hours = max(amounts) >= (scale.hour if scale.start else LONG)

    def work(amount: float) -> str:
        return f"{number(amount / scale.hour)} h" if in_hours else duration(amount, scale.unit)

    def time_needed(load: "StageLoad | CrewLoad") -> dict[str, str]:
        return {"Time needed": "n/a" if load.time_needed is None else duration(load.time_needed, scale.unit, longest)}

    def work_and_end(load: "StageLoad | CrewLoad") -> dict[str, str]:
        end = "n/a" if load.earliest_end is None else moment(load.earliest_end, scale)
        return {"Work": work(load.work or 0), "Earliest end": end}

    rows = [
        {
            kind: load[0],
            members: str(load[1]),
            "Available": _share(load.available),
            **(time_needed(load) if load.work is None else work_and_end(load)),
            "Tightest date": moment(load.pinch.until, scale) if load.pinch else "",
            "Work due": work(load.pinch.work_due) if load.pinch else "",
            "Capacity": work(load.pinch.capacity) if load.pinch else "",
            "Load": _share(load.load),
            "With setups": _share(load.with_setups) if has_setups else "",
        }
        for load in loads
    ]
    headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    console.table(([row[heading] for heading in headings] for row in rows), headings)


def _remarks(scenario: "Scenario", stages: "Sequence[StageLoad]") -> Iterator[str]:
    """How to read the tables."""
    from shopsim.inputs.capacity.loads import work_centres

    shop = scenario.shop
    if shop.has_batches:
        yield "Batches count as full, so smaller ones raise the load of their stage."
    if scenario.has_inspections:
        yield "The figures include the expected rework, and leave out what is scrapped before a stage."
    for centre in work_centres(stages):
        if centre.shares_with:
            names = " and ".join((centre.stage, *centre.shares_with))
            yield f"{names} share machines, so the figures of each are those of all together."
        machines = {own.name for name in (centre.stage, *centre.shares_with) for own in shop.stage[name].machines}
        if centre.pinch and len(centre.pinch.machines) < len(machines):
            yield f"The load of {centre.stage} is that of {listed(centre.pinch.machines)}, whose work no other can do."


def _state_at_start(scenario: "Scenario") -> str:
    """What was read of lots, parts and progress, so that it can be held against the export."""
    open_orders = [order for order in scenario.orders if not order.progress.left_out]
    counts = {
        "split into lots": len({job.lot_of for job in scenario.jobs} - {""}),
        "running on a machine": sum(bool(order.progress.machine) for order in open_orders),
        "begun and waiting": sum(any(order.progress) and not order.progress.machine for order in open_orders),
        "waiting for parts": len({job.order for job in scenario.jobs if job.after}),
        "on hold and not planned": sum(order.progress.held for order in scenario.orders),
        "finished and left out": sum(order.progress.finished for order in scenario.orders),
    }
    parts = [f"{count:,} {state}" for state, count in counts.items() if count]
    return f"Of {len(scenario.orders):,} listed orders: {', '.join(parts)}." if parts else ""


def _share(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.0%}"


def schema() -> None:
    """Print the JSON Schema of scenario files, for editors."""
    from shopsim.inputs.scenario.schema import ScenarioSpec

    document = {"$schema": "https://json-schema.org/draft/2020-12/schema", **ScenarioSpec.model_json_schema()}
    print(json.dumps(document, indent=1))
