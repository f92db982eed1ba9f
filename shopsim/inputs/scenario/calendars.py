"""Merging the calendars of shop, stage and machine into the one that a machine keeps."""

from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta

from shopsim.domain.calendar import WEEK, Calendar, Span, Stop, without
from shopsim.domain.timescale import TimeScale
from shopsim.inputs.scenario.calendar_schema import CalendarSpec, ExtraShift, Holidays, Hours

_DAY = 24 * 3600


def build_calendar(levels: list[CalendarSpec | None], scale: TimeScale) -> Calendar | None:
    """`levels` go from general to specific. Shifts and breaks replace; everything else adds up."""
    specs = [spec for spec in levels if spec]
    shifts = next((spec.shifts for spec in reversed(specs) if spec.shifts), None)
    breaks = next((spec.breaks for spec in reversed(specs) if spec.breaks is not None), [])
    closed = [*_gaps(_week(shifts))] if shifts else []
    extra = sorted(span for spec in specs for shift in spec.extra_shifts for span in _worked(shift, breaks, scale))
    stops = [stop for spec in specs for stop in _stops(spec, extra, scale)]
    weekly = tuple(sorted(closed + _week(breaks)))
    return Calendar(weekly, tuple(stops), tuple(extra)) if weekly or stops else None


def hours_on(day: datetime, hours: Hours | ExtraShift, scale: TimeScale) -> Span:
    """In ticks, if they begin on this day."""
    since, until = (_tick(day, seconds, scale) for seconds in (hours.since, hours.since + _length(hours)))
    return since, until


def days_off(holiday: datetime | Holidays, scale: TimeScale) -> Span:
    first, last = (holiday.since, holiday.to) if isinstance(holiday, Holidays) else (holiday, holiday)
    return _tick(first, 0, scale), _tick(last, _DAY, scale)


def _tick(day: datetime, seconds: int, scale: TimeScale) -> int:
    return scale.ticks(scale.units_until(datetime.combine(day.date(), time()) + timedelta(seconds=seconds)))


def _length(hours: Hours | ExtraShift) -> int:
    return (hours.to - hours.since) % _DAY or _DAY


def _worked(shift: ExtraShift, breaks: list[Hours], scale: TimeScale) -> Iterable[Span]:
    """The breaks of its weekday hold in an extra shift too."""
    days = [shift.date + timedelta(days=offset) for offset in (-1, 0, 1)]
    pauses = sorted(hours_on(day, own, scale) for day in days for own in breaks if day.weekday() in own.days)
    return without([hours_on(shift.date, shift, scale)], pauses)


def _week(entries: list[Hours]) -> list[Span]:
    spans = []
    for hours in entries:
        for day in hours.days:
            start = (day * _DAY + hours.since) % WEEK
            end = start + _length(hours)
            spans += [(start, end)] if end <= WEEK else [(start, WEEK), (0, end - WEEK)]
    return sorted(spans)


def _gaps(spans: list[Span]) -> Iterator[Span]:
    reached = 0
    for start, end in (*spans, (WEEK, WEEK)):
        if start > reached:
            yield reached, start
        reached = max(reached, end)


def _stops(spec: CalendarSpec, extra: list[Span], scale: TimeScale) -> Iterator[Stop]:
    for span in without((days_off(holiday, scale) for holiday in spec.holidays), extra):
        yield Stop(*span)
    for stop in spec.maintenance:
        every = max(1, scale.ticks(stop.every)) if stop.every else None
        yield Stop(scale.ticks(stop.at), scale.ticks(stop.at) + max(1, scale.ticks(stop.length)), every)
