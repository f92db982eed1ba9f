"""The data behind a Gantt chart; assets/gantt.js draws it."""

from collections import Counter
from collections.abc import Callable, Mapping
from datetime import UTC
from itertools import pairwise, takewhile
from typing import Any

from shopsim.domain.job import Job
from shopsim.domain.schedule import Schedule
from shopsim.domain.shop import Shop
from shopsim.domain.timescale import TimeScale


def axis(scale: TimeScale) -> Callable[[int], float]:
    """From ticks to chart positions: the scenario's unit, or the local wall clock in milliseconds."""
    if scale.start is None:
        return scale.units
    return lambda ticks: round(scale.date(ticks).replace(tzinfo=UTC).timestamp() * 1000)


def gantt_data(shop: Shop, jobs: Mapping[str, Job], schedule: Schedule) -> dict[str, Any]:
    """`bars` holds, by kind, rows of machine number, start, end, job number (or -1) and step (or 0)."""
    at = axis(shop.scale)
    row = {name: index for index, name in enumerate(shop.machine)}
    number = {name: index for index, name in enumerate(jobs)}
    stage_number = {name: index for index, name in enumerate(shop.stage)}
    kinds = ("work", "cancelled", "setup", "blocked", "transport", "closed", "down")
    bars: dict[str, list[tuple[int, float, float, int, int]]] = {kind: [] for kind in kinds}

    def add(kind: str, machine: str, start: int, end: int, job: str = "", step: int = 0) -> None:
        if end > start:
            bars[kind].append((row[machine], at(start), at(end), number.get(job, -1), step))

    for task in schedule.tasks:
        add("work" if task.done else "cancelled", task.machine, task.start, task.end, task.job, task.step)
        add("blocked", task.machine, task.end, task.left, task.job)
    for setup in schedule.setups:
        add("setup", setup.machine, setup.start, setup.end, setup.job)
    if any(stage.transport for stage in shop.stages):
        for before, task in pairwise(sorted(schedule.tasks, key=lambda task: (task.job, task.step))):
            if before.job == task.job:
                way = shop.stage[task.stage].transport.get(before.stage, 0)
                add("transport", task.machine, before.left, before.left + way, task.job)
    first = min((task.taken for task in schedule.tasks), default=0)
    last = max((task.left for task in schedule.tasks), default=0)
    for machine, timetable in shop.timetables().items():
        for start, end in takewhile(lambda span: span[0] < last, timetable.closures(first)):
            add("closed", machine, start, min(end, last))
    for machine, spans in schedule.downtimes.items():
        for start, end in spans:
            add("down", machine, start, end)
    return gantt_frame(shop) | {
        "jobs": [[job.id, job.product, None if job.due is None else at(job.due)] for job in jobs.values()],
        "routes": [[stage_number[operation.stage] for operation in job.operations] for job in jobs.values()],
        "bars": {kind: sorted(rows) for kind, rows in bars.items()},
        "span": [at(0), at(max(1, last))],
    }


def gantt_frame(shop: Shop) -> dict[str, Any]:
    """The rows and the time axis. Each stage has a row for the machines that it is the first to list."""
    rows = Counter(stage.name for stage in shop.stage_of.values())
    return {
        "machines": list(shop.machine),
        "stages": [[stage.name, rows[stage.name]] for stage in shop.stages],
        "dated": shop.scale.start is not None,
        "unit": f"local time, {shop.scale.timezone}" if shop.scale.start else f"{shop.scale.unit}s",
    }
