"""plans.jsonl: a line of totals, then a line for each plan that was kept. Times are in the scenario's unit."""

import json
from collections.abc import Iterator
from typing import Any

from shopsim.domain.timescale import TimeScale
from shopsim.journal.effort import Effort, PlannedOperation, Snapshot

PLANS_FORMAT = 1


def plan_lines(effort: Effort, scale: TimeScale) -> Iterator[str]:
    units = scale.units
    totals = {
        "format": PLANS_FORMAT,
        "replans": effort.replans,
        "times": [units(time) for time in effort.times],
        "operations": effort.operations,
        "start_shifts": units(effort.shifted),
        "machine_changes": effort.moved,
        "fallbacks": effort.fallbacks,
        "gaps": effort.gaps,
        "gap_total": effort.gap_total,
    }
    yield json.dumps(totals) + "\n"
    for time, *parts in effort.snapshots:
        frozen, tentative = ([[*op[:3], units(op.start), units(op.end)] for op in part] for part in parts)
        yield json.dumps({"time": units(time), "frozen": frozen, "tentative": tentative}, separators=(",", ":")) + "\n"


def read_plans(record: dict[str, Any], scale: TimeScale, effort: Effort) -> None:
    """Add one parsed line to `effort`."""
    ticks = scale.ticks
    if "format" in record:
        effort.times, effort.shifted = [ticks(time) for time in record["times"]], ticks(record["start_shifts"])
        effort.operations, effort.moved = int(record["operations"]), int(record["machine_changes"])
        effort.replans, effort.fallbacks = int(record["replans"]), int(record["fallbacks"])
        effort.gaps, effort.gap_total = int(record["gaps"]), record["gap_total"]
        return
    frozen, tentative = (
        [
            PlannedOperation(job, stage, machine, ticks(start), ticks(end))
            for job, stage, machine, start, end in record[part]
        ]
        for part in ("frozen", "tentative")
    )
    effort.snapshots.append(Snapshot(ticks(record["time"]), frozen, tentative))
