"""Merging the calendars of shop, stage and machine into the one that a machine keeps."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta

from shopsim.domain.calendar import WEEK, Calendar, Span, Stop
from shopsim.domain.timescale import TimeScale
from shopsim.inputs.scenario.calendar_schema import CalendarSpec, Holidays, Hours

_DAY = 24 * 3600


def build_calendar(levels: list[CalendarSpec | None], scale: TimeScale) -> Calendar | None:
    """`levels` go from general to specific. Shifts and breaks replace; holidays and maintenance add up."""
    specs = [spec for spec in levels if spec]
    shifts = next((spec.shifts for spec in reversed(specs) if spec.shifts), None)
    breaks = next((spec.breaks for spec in reversed(specs) if spec.breaks is not None), [])
    closed = [*_gaps(_week(shifts))] if shifts else []
    stops = [stop for spec in specs for stop in _stops(spec, scale)]
    weekly = tuple(sorted(closed + _week(breaks)))
    return Calendar(weekly, tuple(stops)) if weekly or stops else None


def _week(entries: list[Hours]) -> list[Span]:
    spans = []
    for hours in entries:
        for day in hours.days:
            start = (day * _DAY + hours.since) % WEEK
            end = start + ((hours.to - hours.since) % _DAY or _DAY)
            spans += [(start, end)] if end <= WEEK else [(start, WEEK), (0, end - WEEK)]
    return sorted(spans)


def _gaps(spans: list[Span]) -> Iterator[Span]:
    reached = 0
    for start, end in (*spans, (WEEK, WEEK)):
        if start > reached:
            yield reached, start
        reached = max(reached, end)


def _stops(spec: CalendarSpec, scale: TimeScale) -> Iterator[Stop]:
    for holiday in spec.holidays:
        first, last = (holiday.since, holiday.to) if isinstance(holiday, Holidays) else (holiday, holiday)
        midnights = (datetime.combine(day.date(), time()) for day in (first, last + timedelta(days=1)))
        yield Stop(*(scale.ticks(scale.units_until(midnight)) for midnight in midnights))
    for stop in spec.maintenance:
        every = max(1, scale.ticks(stop.every)) if stop.every else None
        yield Stop(scale.ticks(stop.at), scale.ticks(stop.at) + max(1, scale.ticks(stop.length)), every)
