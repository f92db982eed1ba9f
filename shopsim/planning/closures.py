"""Calendars unrolled into the lists of closures that the kernels read. Times are ticks."""

from collections.abc import Mapping, Sequence
from itertools import islice, takewhile
from typing import NamedTuple

from shopsim.domain.calendar import Span, Timetable
from shopsim.domain.job import Job
from shopsim.domain.shop import Shop
from shopsim.planning.arrays import NEVER, Ints, ints

_MOST_CLOSURES = 50_000  # of one calendar
_NO_WAIT_DAYS = 15  # for which a job may be put off to find shifts that fit its route


# Working hours are those of a machine, of a crew, or of both together. The name that does not apply is empty.
Timetables = Mapping[tuple[str, str], Timetable]


class Closures(NamedTuple):
    closed: Ints
    rows: dict[tuple[str, str], tuple[int, int]]  # those with one timetable share its rows
    known_until: int


def all_timetables(shop: Shop, of_machines: Mapping[str, Timetable]) -> Timetables:
    of_crews = {("", crew.name): Timetable([crew.calendar], shop.scale) for crew in shop.crews if crew.calendar}
    return {(name, ""): own for name, own in of_machines.items()} | of_crews | shop.crewed_timetables()


def list_closures(timetables: Timetables, since: int, until: int, most: int = _MOST_CLOSURES) -> Closures:
    spans: list[Span] = []
    rows: dict[Timetable, tuple[int, int]] = {}
    known_until = until if timetables else NEVER
    for timetable in dict.fromkeys(timetables.values()):
        own = list(islice(takewhile(lambda span: span[0] < until, timetable.closures(since)), most))
        if own and len(own) == most:
            known_until = min(known_until, own[-1][1])
        rows[timetable] = len(spans), len(spans) + len(own)
        spans += own
    return Closures(ints(spans).reshape(-1, 2), {name: rows[own] for name, own in timetables.items()}, known_until)


def closures_for_plan(
    shop: Shop, timetables: Timetables, jobs: Sequence[Job], since: int, begin: int, setup: int
) -> Closures:
    """From `since` on, for twice the length of a schedule that starts at `begin` and does one thing at a time.

    If a no-wait job can meet a closure at all, it may be put off for much longer than that.
    """
    until = begin
    for stage, times, _, _ in (operation for job in jobs for operation in job.operations) if timetables else ():
        until += max(shop.stage[stage].transport.values(), default=0)
        work = max(times.values()) + setup + 1
        calendars = {timetables.get((machine, shop.stage[stage].crew)) for machine in times}
        until = max(own.finish(until, work) if own else until + work for own in calendars)
    closures = list_closures(timetables, since, 2 * until - since)
    if shop.no_wait and len(closures.closed):
        put_off = len(jobs) * shop.scale.ticks(_NO_WAIT_DAYS * 24 * shop.scale.hour)
        return list_closures(timetables, since, 2 * until - since + put_off)
    return closures
