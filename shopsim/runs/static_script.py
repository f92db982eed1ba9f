"""What a scenario's scripted events mean for a static schedule, which knows of them all in advance. Times are ticks."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from operator import attrgetter

from shopsim.domain.calendar import Calendar, Span, Stop
from shopsim.domain.job import Job
from shopsim.domain.scenario import Amendment, Cancellation, Outage, ScriptedEvent
from shopsim.domain.shop import Machine, Shop
from shopsim.domain.spans import Spans


def downtimes(shop: Shop, script: Iterable[ScriptedEvent]) -> dict[str, list[Span]]:
    """By machine that has any, the sorted spans of its `down_until` and its outages. Those that overlap are one."""
    spans: dict[str, list[Span]] = defaultdict(list)
    for name, machine in shop.machine.items():
        if machine.down_until:
            spans[name].append((0, machine.down_until))
    for event in script:
        if isinstance(event, Outage):
            spans[event.machine].append((event.at, event.at + event.length))
    return {name: list(Spans(outages)) for name, outages in spans.items()}


def closed_during(shop: Shop, outages: Mapping[str, Sequence[Span]]) -> Shop:
    """The shop with these outages in its machines' calendars."""

    def with_stops(machine: Machine) -> Machine:
        if not (stops := [Stop(*span) for span in outages.get(machine.name, ())]):
            return machine
        calendar = machine.calendar or Calendar()
        return replace(machine, calendar=replace(calendar, stops=(*calendar.stops, *stops)))

    stages = (replace(stage, machines=tuple(map(with_stops, stage.machines))) for stage in shop.stages)
    return replace(shop, stages=tuple(stages))


def with_last_terms(jobs: Iterable[Job], script: Iterable[ScriptedEvent]) -> list[Job]:
    """Tardiness counts against a job's last due date and weight."""
    by_id = {job.id: job for job in jobs}
    for event in sorted(script, key=attrgetter("at")):
        if isinstance(event, Amendment) and (job := by_id.get(event.job)):
            due = job.due if event.due is None else event.due
            by_id[job.id] = job._replace(due=due, weight=job.weight if event.weight is None else event.weight)
    return list(by_id.values())


def cancellations(jobs: Iterable[Job], script: Iterable[ScriptedEvent]) -> dict[str, int]:
    """By job, when it is cancelled. An assembly goes with the first of its parts that does."""
    assemblies: dict[str, list[str]] = defaultdict(list)
    for job in jobs:
        for part in job.after:
            assemblies[part].append(job.id)
    cancelled: dict[str, int] = {}
    for event in sorted(script, key=attrgetter("at")):
        lost = [event.job] if isinstance(event, Cancellation) else []
        for name in lost:
            if name not in cancelled:
                cancelled[name] = event.at
                lost += assemblies[name]
    return cancelled
