"""A compiled copy of the plant, run on sampled futures under a dispatching rule, to judge what to do now."""

import math
from typing import NamedTuple

from shopsim.planning.futures import Future, Layout, Orders, Present, draw, ends
from shopsim.planning.kernel import NEVER, Flags, Floats, Ints, find, inlined, kernel, shift

HOLD = -1  # instead of a job: the machine stays idle until something changes at its stage
FREE = -2  # the rule decides


class Steering(NamedTuple):
    """The rule, which is `Atcs` unless it follows the plan, and what a future costs."""

    k: float
    lead: float
    setup_scale: Floats  # (s,): the setup that lowers the index as much as k mean times of slack
    wait: float
    follows_plan: bool
    tardy_cost: float
    finish_cost: float
    span_cost: float


class Floor(NamedTuple):
    """Scratch: the state during one roll-out."""

    waiting: Ints  # (s, j), in order of arrival
    length: Ints  # (s,), of each row of `waiting`
    room: Ints  # (s,)
    stirred: Flags  # (s,)
    holds: Ints  # (j,): the machine that a job blocks, or -1
    parked: Flags  # (j,)
    there: Ints  # (j,): when it reaches the stage that it waits for
    skip: Flags  # (j,): frozen, or already given a machine in this round
    completion: Ints  # (j,)
    job: Ints  # (m,)
    event: Ints  # (m,): when its work or its outage ends
    expected: Ints  # (m,): when the rule thinks that it will be free
    mounted: Ints  # (m,)
    taken: Ints  # (m,): of its frozen queue
    held: Flags  # (m,)
    idle: Flags  # (m,)
    booked: Ints  # (2, m): `expected` and `mounted` after this round's choices


class World(NamedTuple):
    orders: Orders
    layout: Layout
    present: Present
    future: Future
    rule: Steering
    floor: Floor


@inlined
def _setup(w: World, stage: int, mounted: int, row: int) -> int:
    return 0 if w.layout.setup.shape[1] == 0 or mounted < 0 else w.layout.setup[stage, mounted, w.orders.product[row]]


@inlined
def _join(w: World, job: int, stage: int, there: int) -> None:
    f = w.floor
    f.waiting[stage, f.length[stage]], f.there[job], f.stirred[stage] = job, there, True
    f.length[stage] += 1
    for machine in range(w.layout.first[stage], w.layout.first[stage + 1]):
        f.held[machine] = False


@inlined
def _release(w: World, job: int) -> None:
    machine = w.floor.holds[job]
    w.floor.holds[job], w.floor.job[machine], w.floor.stirred[w.layout.stage_of[machine]] = -1, -1, True


@inlined
def _start(w: World, job: int, machine: int, now: int) -> None:
    f, stage, row = w.floor, w.layout.stage_of[machine], w.future.row[job]
    f.length[stage] -= 1
    shift(f.waiting[stage], find(f.waiting[stage], job), f.length[stage])
    begin = max(now, f.there[job])
    if f.holds[job] >= 0:
        _release(w, job)
        begin = now + w.orders.lag[row, stage]
    elif f.parked[job]:
        f.parked[job] = False
        f.room[stage] += 1
        for position in range(f.length[stage]):
            follower = f.waiting[stage, position]
            if f.holds[follower] >= 0:
                _release(w, follower)
                f.parked[follower], f.there[follower] = True, now + w.orders.lag[w.future.row[follower], stage]
                f.room[stage] -= 1
                break
    setup, nominal = _setup(w, stage, f.mounted[machine], row), w.orders.time[row, machine]
    f.event[machine] = ends(
        w.layout, w.future, machine, begin, setup + int(nominal * w.future.factor[job, stage] + 0.5)
    )
    f.job[machine], f.expected[machine], f.mounted[machine] = job, begin + setup + nominal, w.orders.product[row]
    f.idle[machine] = False


@inlined
def _finish(w: World, machine: int, now: int) -> None:
    f, stage, job = w.floor, w.layout.stage_of[machine], w.floor.job[machine]
    f.event[machine], f.job[machine], f.stirred[stage] = NEVER, -1, True
    for other in range(w.layout.first[stage], w.layout.first[stage + 1]):
        f.held[other] = False
    if job < 0:
        return
    following = w.orders.following[w.future.row[job], stage]
    if following == len(f.length):
        f.completion[job] = now
        return
    _join(w, job, following, now + w.orders.lag[w.future.row[job], following])
    if w.layout.places[following] >= 0:
        if f.room[following] > 0:
            f.room[following] -= 1
            f.parked[job] = True
        else:
            f.holds[job], f.job[machine] = machine, job


@inlined
def _machine_for(w: World, stage: int, row: int) -> int:
    """As `Rule` chooses: the least waiting time + wait x setup and processing. -1 if no idle machine can do the job."""
    f, chosen, least, possible = w.floor, -1, math.inf, False
    for machine in range(w.layout.first[stage], w.layout.first[stage + 1]):
        time = w.orders.time[row, machine]
        if time >= 0 and f.booked[0, machine] < NEVER:
            work = _setup(w, stage, f.booked[1, machine], row) + time
            own = f.booked[0, machine] + (w.rule.wait + 1e-4) * work - 1e-6 * f.idle[machine]
            possible |= f.idle[machine]
            if own < least:
                chosen, least = machine, own
    return chosen if possible else -1


@inlined
def _index(w: World, job: int, stage: int, machine: int, now: int, per_slack: float) -> float:
    orders, row = w.orders, w.future.row[job]
    if w.rule.follows_plan:
        return orders.planned[row, stage]
    slack = w.future.due[job] - now - orders.time[row, machine] - w.rule.lead * orders.later[row, stage]
    index = orders.ratio[row, machine] + min(1e9, max(0.0, slack) * per_slack)
    if w.layout.setup.shape[1] > 0:
        index += _setup(w, stage, w.floor.mounted[machine], row) / w.rule.setup_scale[stage]
    return index


@inlined
def _open_machines(w: World, stage: int, now: int) -> int:
    """Start frozen work, and mark the machines that the rule may fill. Returns their number."""
    f, queue, idle = w.floor, w.present.queue, 0
    for position in range(f.length[stage]):
        f.skip[f.waiting[stage, position]] = False
    for machine in range(w.layout.first[stage], w.layout.first[stage + 1]):
        f.idle[machine] = False
        if f.job[machine] < 0 and f.event[machine] == NEVER and not f.held[machine]:
            available = ends(w.layout, w.future, machine, now, 0)
            f.event[machine], f.idle[machine] = available if available > now else NEVER, available == now
        for place in range(f.taken[machine], queue.shape[1]):
            job = queue[machine, place]
            if job < 0:
                break
            f.skip[job] = True
            if f.idle[machine] and _waits(f, stage, job):
                f.taken[machine] += 1
                _start(w, job, machine, now)
            f.idle[machine] = False
        idle += f.idle[machine]
        working = f.job[machine] >= 0 and f.event[machine] < NEVER and w.rule.wait > 0
        f.booked[0, machine] = now if f.idle[machine] else max(now + 1, f.expected[machine]) if working else NEVER
        f.booked[1, machine] = f.mounted[machine]
    return idle


@inlined
def _waits(f: Floor, stage: int, job: int) -> bool:
    found = False
    for position in range(f.length[stage]):
        found |= f.waiting[stage, position] == job
    return found


@inlined
def _serve(w: World, stage: int, now: int) -> None:
    f, idle = w.floor, _open_machines(w, stage, now)
    total = 0.0
    for position in range(f.length[stage] if idle else 0):
        total += w.orders.mean_time[w.future.row[f.waiting[stage, position]], stage]
    per_slack = 1 / (w.rule.k * max(1.0, total / max(1, f.length[stage])))
    while idle > 0:
        best, place, least, machine = -1, -1, math.inf, w.layout.first[stage]
        while not f.idle[machine]:
            machine += 1
        for position in range(f.length[stage]):
            job = f.waiting[stage, position]
            if not f.skip[job]:
                if not w.layout.alike[stage]:
                    machine = _machine_for(w, stage, w.future.row[job])
                index = _index(w, job, stage, machine, now, per_slack) if machine >= 0 else math.inf
                if index < least:
                    best, place, least = job, machine, index
        if best < 0:
            return
        row, f.skip[best] = w.future.row[best], True
        f.booked[0, place] += _setup(w, stage, f.booked[1, place], row) + w.orders.time[row, place]
        f.booked[1, place] = w.orders.product[row]
        if f.idle[place]:
            _start(w, best, place, now)
            idle -= 1


@inlined
def _reset(w: World) -> None:
    f, present, now = w.floor, w.present, w.present.now
    for stage in range(len(f.length)):
        f.length[stage], f.room[stage], f.stirred[stage] = 0, present.room[stage], True
    for job in range(len(f.holds)):
        f.holds[job], f.parked[job], f.completion[job] = -1, job < present.jobs and present.parked[job], now
    for machine in range(len(f.job)):
        job = present.job[machine]
        f.job[machine], f.event[machine], f.mounted[machine] = job, NEVER, present.mounted[machine]
        f.taken[machine], f.held[machine] = 0, False
        f.expected[machine] = now + present.before[machine] + present.nominal[machine] - present.done[machine]
        if job >= 0 and present.nominal[machine] < 0:
            f.holds[job] = machine
        elif job >= 0:
            f.event[machine] = ends(w.layout, w.future, machine, now, w.future.rest[machine])


@inlined
def _admit(w: World, coming: int, now: int) -> int:
    """Jobs that are on a machine count as ready at NEVER, and so never come this way."""
    future = w.future
    while coming < len(future.coming) and future.ready[future.coming[coming]] <= now:
        job = future.coming[coming]
        _join(w, job, w.orders.stage[future.row[job]], now)
        coming += 1
    return coming


@inlined
def _play(w: World, actions: Ints) -> None:
    """`actions` (m,) gives each machine's first step: a waiting job, HOLD or FREE."""
    f, future, now = w.floor, w.future, w.present.now
    _reset(w)
    coming = _admit(w, 0, now)
    for machine in range(len(actions)):
        f.held[machine] = actions[machine] == HOLD
        if actions[machine] >= 0:
            _start(w, actions[machine], machine, now)
    while True:
        for stage in range(len(f.length) - 1, -1, -1):  # downstream first: that may unblock machines upstream
            if f.stirred[stage] and f.length[stage] > 0:
                _serve(w, stage, now)
            f.stirred[stage] = False
        machine, soonest = 0, NEVER
        for other in range(len(f.job)):
            machine = other if f.event[other] < soonest else machine
            soonest = min(soonest, f.event[other])
        arrival = future.ready[future.coming[coming]] if coming < len(future.coming) else NEVER
        if soonest == NEVER and _end_holds(w):
            continue
        if min(soonest, arrival) == NEVER:
            return
        now = min(soonest, arrival)
        for other in range(machine, len(f.job) if soonest == now else 0):
            if f.event[other] == now:
                _finish(w, other, now)
        coming = _admit(w, coming, now)


@inlined
def _end_holds(w: World) -> bool:
    any_held = False
    for machine in range(len(w.floor.held)):
        if w.floor.held[machine]:
            w.floor.held[machine], w.floor.stirred[w.layout.stage_of[machine]], any_held = False, True, True
    return any_held


@kernel
def roll_out(w: World, candidates: Ints, costs: Floats) -> None:
    """Fill `costs` (futures, candidates) for `candidates` (candidates, m), on newly drawn futures."""
    future, completion = w.future, w.floor.completion
    for index in range(len(costs)):
        draw(w.orders, w.layout, w.present, future)
        for candidate in range(len(candidates)):
            _play(w, candidates[candidate])
            cost, last = 0.0, 0
            for job in range(len(completion)):
                late = max(0, completion[job] - future.due[job])
                cost += w.rule.tardy_cost * w.orders.weight[future.row[job]] * late
                cost += w.rule.finish_cost * (completion[job] - w.present.now)
                last = max(last, completion[job] - w.present.now)
            costs[index, candidate] = cost + w.rule.span_cost * last
