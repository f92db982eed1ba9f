"""The data behind a Gantt chart; assets/gantt.js draws it in a page, and `figure.py` in a notebook."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import UTC
from itertools import pairwise, takewhile
from typing import Any, NamedTuple

from shopsim.domain.job import Job
from shopsim.domain.schedule import Schedule
from shopsim.domain.shop import Shop
from shopsim.domain.timescale import TimeScale
from shopsim.journal.effort import PlannedOperation
from shopsim.journal.history import History
from shopsim.report.colourings import colourings
from shopsim.report.styles import BARS
from shopsim.report.words import duration, moment


class _Bar(NamedTuple):
    kind: str
    machine: str
    start: int
    end: int
    job: str = ""
    step: int = 0
    in_batch: Sequence[int] = ()


def axis(scale: TimeScale) -> Callable[[int], float]:
    """From ticks to chart positions: the scenario's unit, or the local wall clock in milliseconds."""
    if scale.start is None:
        return scale.units
    return lambda ticks: round(scale.date(ticks).replace(tzinfo=UTC).timestamp() * 1000)


def axis_title(scale: TimeScale) -> str:
    return f"local time, {scale.timezone}" if scale.start else f"{scale.unit}s"


def gantt_data(shop: Shop, history: History, numbers_of: Callable[[Job], list[str]] = lambda _: []) -> dict[str, Any]:
    """`bars` holds, by kind, rows of machine number, start, end, job number (or -1) and step (or 0).

    A job in a batch has three more: its place in the batch, how many are in it, and how many could be.
    `dues` has rows of the machine number on which an order ended, its due date, and its last job's number.
    `numbers` has for each job what a table calls its steps, if any does.
    """
    at, jobs, schedule = axis(shop.scale), history.jobs, history.schedule
    row = {name: index for index, name in enumerate(shop.machine)}
    number = {name: index for index, name in enumerate(jobs)}
    stage_number = {name: index for index, name in enumerate(shop.stage)}
    last = max((task.left for task in schedule.tasks), default=0)
    bars: dict[str, list[tuple[float, ...]]] = {kind: [] for kind in BARS}
    for kind, machine, start, end, job, step, in_batch in (*_work(shop, schedule), *_waits(shop, schedule, last)):
        if end > start:
            bars[kind].append((row[machine], at(start), at(end), number.get(job, -1), step, *in_batch))
    failures = schedule.failures().items()
    return gantt_frame(shop) | {
        "jobs": [_about(job, history, shop.scale) for job in jobs.values()],
        "routes": [[stage_number[operation.stage] for operation in job.operations] for job in jobs.values()],
        "numbers": [numbers_of(job) for job in jobs.values()],
        "colourings": [colouring._asdict() for colouring in colourings(history)],
        "bars": {kind: sorted(rows) for kind, rows in bars.items()},
        "failures": [[outcome, row[task.machine], at(task.end), number[task.job]] for task, outcome in failures],
        "dues": [[row[machine], at(due), number[job]] for machine, due, job in _due_dates(history)],
        "span": [at(0), at(max(1, last))],
    }


def _about(job: Job, history: History, scale: TimeScale) -> dict[str, Any]:
    """Without what it does not have. `due` and `late` are in words, and `late` is its order's."""
    late = history.late_orders.get(job.order)
    facts = {
        "id": job.id,
        "order": job.lot_of,
        "product": job.product,
        "due": "" if job.due is None else moment(job.due, scale),
        "late": late and duration(scale.units(late), scale.unit),
    }
    return {key: fact for key, fact in facts.items() if fact}


def _due_dates(history: History) -> Iterator[tuple[str, int, str]]:
    last_machine = {task.job: task.machine for task in sorted(history.tasks, key=lambda task: task.along_route)}
    for job in history.last_lots.values():
        if job.due is not None and job.id in last_machine:
            yield last_machine[job.id], job.due, job.id


def planned_bars(shop: Shop, number: Mapping[str, int], operations: Sequence[PlannedOperation]) -> list[list[float]]:
    """As the rows of `bars`, for jobs with these numbers. What shares a machine and its times is a batch."""
    at, row = axis(shop.scale), {name: index for index, name in enumerate(shop.machine)}
    sizes, placed, bars = Counter(own[2:] for own in operations), Counter[tuple[str, int, int]](), []
    for job, stage, machine, start, end in operations:
        bars.append([row[machine], at(start), at(end), number[job]])
        if (room := shop.stage[stage].batch) > 1:
            bars[-1] += [0, placed[machine, start, end] % room, sizes[machine, start, end], room]
            placed[machine, start, end] += 1
    return bars


def _work(shop: Shop, schedule: Schedule) -> Iterator[_Bar]:
    sizes, placed = Counter(task.batch for task in schedule.tasks), Counter[int]()
    batches = {(task.machine, task.start, task.end) for task in schedule.tasks if task.batch and task.done}
    yield from (_Bar("batch", *batch) for batch in batches)
    for task in schedule.tasks:
        place: list[int] = []
        if task.batch:
            place = [placed[task.batch], sizes[task.batch], shop.stage[task.stage].batch]
            placed[task.batch] += 1
        kind = "cancelled" if not task.done else "rework" if schedule.repeats(task) else "work"
        yield _Bar(kind, task.machine, task.start, task.end, task.job, task.step, place)
        yield _Bar("blocked", task.machine, task.end, task.left, task.job)
    for setup in schedule.setups:
        yield _Bar("setup", setup.machine, setup.start, setup.end, setup.job)


def _waits(shop: Shop, schedule: Schedule, last: int) -> Iterator[_Bar]:
    if any(stage.transport for stage in shop.stages):
        for before, task in pairwise(sorted(schedule.tasks, key=lambda task: task.along_route)):
            if before.job == task.job:
                way = shop.stage[task.stage].transport.get(before.stage, 0)
                yield _Bar("transport", task.machine, before.left, before.left + way, task.job)
    for machine, timetable in shop.timetables().items():
        for start, end in takewhile(lambda span: span[0] < last, timetable.closures(0)):
            yield _Bar("closed", machine, start, min(end, last))
    for kind, by_machine in (("down", schedule.downtimes), ("crew", schedule.crew_waits)):
        yield from (_Bar(kind, machine, *span) for machine, spans in by_machine.items() for span in spans)


def gantt_frame(shop: Shop) -> dict[str, Any]:
    """The rows and the time axis. Each stage has a row for the machines that it is the first to list."""
    rows = Counter(stage.name for stage in shop.stage_of.values())
    return {
        "machines": list(shop.machine),
        "stages": [[stage.name, rows[stage.name]] for stage in shop.stages],
        "dated": shop.scale.start is not None,
        "unit": axis_title(shop.scale),
    }
