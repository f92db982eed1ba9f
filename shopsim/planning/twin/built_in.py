"""The priorities of the built-in rules, compiled for studies.

They are those of `control/rules` to the last bit, since rounding settles ties. So sums and products keep their order.
"""

import math
from typing import NamedTuple

from shopsim.planning.arithmetic import last_row_up_to
from shopsim.planning.arrays import NEVER, NONE, Floats, Ints, Table
from shopsim.planning.compiler import by_reference, inlined
from shopsim.planning.twin.expectations import processing_left
from shopsim.planning.twin.order_work import Lots, in_its_order
from shopsim.planning.twin.state import BLOCKED, Twin

FIFO, SPT, WSPT, EDD, SLACK, CRITICAL_RATIO, MOD, ATC, ATCS, WINQ, HILDEBRANDT, FERREIRA = range(12)
_NO_DUE_DATE = 1e18


class RuleOptions(NamedTuple):
    """As the rules name them."""

    kind: int
    lead: float = 0
    pt: float = 0
    winq: float = 0
    npt: float = 0
    variant: int = 0
    mean_time: float = 0
    per_tick: float = 0  # of the evolved rules; 0 until they first rank jobs, in a shop without random orders


class RouteTerms(NamedTuple):
    """What is known of a job's route while it waits for an operation. Times are means over the machines."""

    time: float
    shortest: int
    work_left: float
    work_after: float
    steps_left: int
    next_stage: int  # or NONE
    next_time: float


class WorkingHours(NamedTuple):
    """As `WorkingClock` has them. Without rows, all time counts."""

    turns: Ints  # (any, 3): a tick, the machines that are open from then on, and the machine ticks before it
    foreseen: int


@by_reference
class BuiltIn(NamedTuple):
    options: Table  # of one row
    terms: Table  # by operation
    weight: Floats  # by job
    announced: Ints  # by job
    hours: WorkingHours
    machines_of: Ints  # (stages, most machines), filled up with NONE
    work_at: Floats  # scratch, by stage: per machine


@inlined
def prepare(twin: Twin, rule: BuiltIn, sigma: Floats) -> None:
    """Before a decision's first dispatch, since a rule sees none of its own until it has decided."""
    options = rule.options[0]
    if options.kind < WINQ:
        return
    if options.kind != WINQ and options.per_tick == 0:
        options.per_tick = options.mean_time / _mean_operation_time(twin, rule)
    for stage in range(len(rule.work_at)):
        centre, work, machines = twin.problem.stages[stage].centre, 0.0, 0
        for place in range(twin.centres[centre].waiting):
            operation = twin.jobs[twin.waiting[centre][place]].operation
            work += rule.terms[operation].time if twin.problem.P[operation].stage == stage else 0.0
        while machines < rule.machines_of.shape[1] and rule.machines_of[stage, machines] != NONE:
            work += 0 if options.kind == WINQ else processing_left(twin, rule.machines_of[stage, machines], sigma)
            machines += 1
        rule.work_at[stage] = work / machines
        twin.clock[0].work += twin.centres[centre].waiting // 4


@inlined
def _mean_operation_time(twin: Twin, rule: BuiltIn) -> float:
    """Of what the known jobs have not begun."""
    work, operations = 0.0, 0
    for job in range(len(twin.jobs)):
        state = twin.jobs[job]
        if state.gone or rule.announced[job] > twin.clock[0].now:
            continue
        is_working = state.holder != NONE and twin.machines[state.holder].activity != BLOCKED
        terms = rule.terms[state.held if is_working else state.operation]
        work += terms.work_after if is_working else terms.work_left
        operations += terms.steps_left - is_working
    return max(1.0, work / operations)


@inlined
def built_in_priority(twin: Twin, rule: BuiltIn, lots: Lots, job: int, option: int, scale: float) -> float:
    """Of a waiting job on the machine of a row of M, without any term for setups. `scale` is that of ATC's slack."""
    options, state = rule.options[0], twin.jobs[job]
    terms, time, weight = rule.terms[state.operation], twin.problem.M[option].time, max(rule.weight[job], 1e-9)
    if options.kind == FIFO:
        return float(state.waiting_since)
    if options.kind == EDD:
        return _due(twin, job)
    work, order_work, hold_up = in_its_order(twin, lots, job)
    if options.kind in (SPT, WSPT):
        return _for_order(terms.shortest, work, order_work) / (weight if options.kind == WSPT else 1.0)
    is_lot = twin.problem.jobs[job].first_lot != NONE and state.due != NEVER
    time_left = float(math.ceil(terms.work_left) + hold_up) if is_lot else terms.work_left
    if options.kind == SLACK and len(rule.hours.turns) == 0:
        return _due(twin, job) - options.lead * time_left
    order_time, next_time = _for_order(time, work, order_work), _for_order(terms.next_time, work, order_work)
    if options.kind == WINQ:
        return options.pt * order_time + (options.winq * _work_ahead(rule, state.operation) + options.npt * next_time)
    if options.kind == HILDEBRANDT:
        return _hildebrandt(twin, rule, job, order_time, next_time)
    time_to_due = _time_to_due(twin, rule.hours, job)
    if options.kind == SLACK:
        return time_to_due - options.lead * time_left
    if options.kind == CRITICAL_RATIO:
        return time_to_due / max(time_left, 0.5)
    if options.kind == MOD:
        return max(time_to_due - options.lead * terms.work_after, order_time) / weight
    if options.kind == FERREIRA:
        return _ferreira(twin, rule, job, order_time, time_to_due)
    ratio = math.log(max(time, 0.5) / weight)
    if order_work > work:
        ratio += math.log(order_work) - math.log(work)
    if state.due == NEVER:
        return 1e9 + ratio
    return ratio + max(0.0, time_to_due - hold_up - time - options.lead * terms.work_after) / scale


@inlined
def _for_order(ticks: float, work: int, order_work: int) -> float:
    """As `JobView.for_order`."""
    return float(ticks) if order_work == work else float(ticks) * order_work / work


@inlined
def _hildebrandt(twin: Twin, rule: BuiltIn, job: int, ticks: float, next_ticks: float) -> float:
    per_tick, state, now = rule.options[0].per_tick, twin.jobs[job], twin.clock[0].now
    time, ahead = per_tick * max(ticks, 0.5), per_tick * _work_ahead(rule, state.operation)
    next_time = per_tick * next_ticks
    in_queue, in_shop = per_tick * (now - state.waiting_since), per_tick * (now - twin.problem.jobs[job].release)
    urgency = max(time, rule.terms[state.operation].steps_left - in_queue)
    own = urgency * (max(time - next_time, time / (in_shop + time)) + 1)
    return time * ((next_time - next_time / time) * ahead + own + 1)


@inlined
def _ferreira(twin: Twin, rule: BuiltIn, job: int, ticks: float, time_to_due: float) -> float:
    per_tick, state = rule.options[0].per_tick, twin.jobs[job]
    time, ahead = per_tick * max(ticks, 0.5), per_tick * _work_ahead(rule, state.operation)
    if state.due == NEVER:
        return 1e15 + time + ahead
    left, work = per_tick * time_to_due, time + per_tick * rule.terms[state.operation].work_after
    if rule.options[0].variant == 2:
        return 2 * time + time * max(0.0, left - work) / work + ahead
    return time + time * left / work + ahead if left > work else 3 * time + ahead - ahead / time


@inlined
def _work_ahead(rule: BuiltIn, operation: int) -> float:
    stage = rule.terms[operation].next_stage
    return 0.0 if stage == NONE else rule.work_at[stage]


@inlined
def _due(twin: Twin, job: int) -> float:
    return _NO_DUE_DATE if twin.jobs[job].due == NEVER else float(twin.jobs[job].due)


@inlined
def _time_to_due(twin: Twin, hours: WorkingHours, job: int) -> float:
    due, now = twin.jobs[job].due, twin.clock[0].now
    if due == NEVER or len(hours.turns) <= 1:
        return _due(twin, job) - now
    near, machines = min(due, now + hours.foreseen), len(twin.machines)
    worked = (near * machines if near < 0 else _worked_until(hours.turns, near)) - _worked_until(hours.turns, now)
    return worked / machines + due - near


@inlined
def _worked_until(turns: Ints, tick: int) -> int:
    row = last_row_up_to(turns, len(turns), tick)
    return turns[row, 2] + turns[row, 1] * (tick - turns[row, 0])
