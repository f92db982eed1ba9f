"""A shop's state as arrays, and sampled futures for it: r rows of jobs, s stages, m machines, j jobs in a future."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopsim.planning.kernel import NEVER, Flags, Floats, Ints, below, inlined
from shopsim.planning.machine_time import work_through

QUANTILES = 256
OUTAGES = 4  # per machine and future; later ones are too far off to matter


class Orders(NamedTuple):
    """A row for each job in the shop, then rows of typical orders from which unseen ones are drawn."""

    time: Ints  # (r, m), -1 where not eligible
    ratio: Floats  # (r, m): log(time / weight)
    mean_time: Floats  # (r, s)
    later: Floats  # (r, s): nominal work after the stage
    following: Ints  # (r, s): the job's next stage, or s
    lag: Ints  # (r, s): transport to the stage
    weight: Floats  # (r,)
    product: Ints  # (r,)
    stage: Ints  # (r,): the next to take the job up
    ready: Ints  # (r,): for that stage; for a typical order, the time since the one before
    due: Ints  # (r,): NEVER for none; for a typical order, after its release
    planned: Floats  # (r, s): the plan's start, for following the plan


class Layout(NamedTuple):
    first: Ints  # (s + 1,)
    stage_of: Ints  # (m,)
    alike: Flags  # (s,)
    places: Ints  # (s,), -1 for unlimited
    setup: Ints  # (s, p, p), p = 0 without setups
    closed: Ints  # as in Problem
    closed_of: Ints
    noise: Floats  # (s, QUANTILES), ascending
    uptime: Ints  # (m, QUANTILES), NEVER for a machine that does not fail
    repair: Ints  # (m, QUANTILES), ascending
    notice: int


class Present(NamedTuple):
    """By machine, (m,), unless it says otherwise."""

    now: int
    jobs: int  # rows of Orders that are in the shop
    typical: int  # the first row of the typical orders
    job: Ints  # that it works on or is blocked by, or -1
    nominal: Ints  # of that job's operation; -1 if it is finished
    done: Ints  # ticks of it so far
    before: Ints  # ticks of setup and transport still ahead of it
    mounted: Ints
    down_for: Ints  # ticks so far, or -1
    queue: Ints  # (m, q): frozen jobs, then -1
    parked: Flags  # (r,): has a place in a finite buffer
    room: Ints  # (s,): free places


class Future(NamedTuple):
    """One draw of everything unknown. All candidates meet the same one."""

    row: Ints  # (j,)
    ready: Ints  # (j,)
    due: Ints  # (j,)
    factor: Floats  # (j, s)
    coming: Ints  # (j,): the jobs by `ready`
    rest: Ints  # (m,): ticks of work left on the present job
    outages: Ints  # (m, OUTAGES, 2)
    random: NDArray[np.uint64]


@inlined
def _beyond(table: NDArray[np.generic], least: float, random: NDArray[np.uint64]) -> float:
    """A draw from ascending quantiles, given that it exceeds `least`."""
    low, high = 0, QUANTILES - 1
    while low < high:
        middle = (low + high) // 2
        if table[middle] > least:
            high = middle
        else:
            low = middle + 1
    return float(table[low + below(random, QUANTILES - low)])


@inlined
def draw(orders: Orders, layout: Layout, present: Present, future: Future) -> None:
    random, clock = future.random, present.now + layout.notice
    for job in range(len(future.row)):
        row, ready, due = job, 0, 0
        if job < present.jobs:
            ready, due = orders.ready[row], orders.due[row]
        else:
            row = present.typical + below(random, len(orders.due) - present.typical)
            clock += orders.ready[row]
            ready, due = clock, min(NEVER, clock + orders.due[row])
        future.row[job], future.ready[job], future.due[job] = row, ready, due
        for stage in range(len(layout.places)):
            future.factor[job, stage] = layout.noise[stage, below(random, QUANTILES)]
        position = job
        while position > 0 and future.ready[future.coming[position - 1]] > ready:
            future.coming[position] = future.coming[position - 1]
            position -= 1
        future.coming[position] = job
    for machine in range(len(layout.stage_of)):
        nominal, done = present.nominal[machine], present.done[machine]
        if present.job[machine] >= 0 and nominal >= 0:
            factor = _beyond(layout.noise[layout.stage_of[machine]], done / max(1, nominal), random)
            future.rest[machine] = present.before[machine] + max(int(done > 0), int(nominal * factor + 0.5) - done)
        _draw_outages(layout, present, future, machine)


@inlined
def _draw_outages(layout: Layout, present: Present, future: Future, machine: int) -> None:
    until, elapsed = present.now, present.down_for[machine]
    for index in range(OUTAGES):
        if index == 0 and elapsed >= 0:
            since, length = (
                until,
                max(1 + elapsed // 4, int(_beyond(layout.repair[machine], elapsed, future.random)) - elapsed),
            )
        else:
            since = min(NEVER, until + layout.uptime[machine, below(future.random, QUANTILES)])
            length = layout.repair[machine, below(future.random, QUANTILES)]
        until = since + length
        future.outages[machine, index, 0], future.outages[machine, index, 1] = since, until
        if since == NEVER:
            return


@inlined
def _on_calendar(layout: Layout, machine: int, start: int, work: int) -> int:
    if len(layout.closed) == 0:
        return start + work
    return work_through(layout.closed, layout.closed_of[machine, 0], layout.closed_of[machine, 1], start, work)


@inlined
def ends(layout: Layout, future: Future, machine: int, start: int, work: int) -> int:
    """When work that may begin at `start` is done in this future. For no work, when it could begin."""
    end = _on_calendar(layout, machine, start, work)
    for index in range(OUTAGES):
        since, until = future.outages[machine, index, 0], future.outages[machine, index, 1]
        if since > start and since >= end:
            break
        if until > start:
            end = _on_calendar(layout, machine, until, end - max(start, since))
    return end
