"""The priority index of the twin's rule: ATCS, with further terms whose weights are fitted to the shop."""

import math
from typing import NamedTuple

from shopsim.planning.arithmetic import last_row_up_to, setup_time
from shopsim.planning.arrays import NEVER, NONE, Floats, Table
from shopsim.planning.compiler import by_reference, inlined, rare
from shopsim.planning.twin.built_in import BuiltIn, built_in_priority, prepare
from shopsim.planning.twin.expectations import spent_on_spell
from shopsim.planning.twin.order_work import NO_LOTS, Lots, in_its_order
from shopsim.planning.twin.state import BLOCKED, IDLE, Twin

_NO_DUE_DATE = 1e9  # added to the index of a job whose due date is NEVER
_PROMISED = -1e12  # the index of an operation that has been promised its turn, before its place in that order
_USUAL_QUEUE = 2.5  # mean operations of work per machine, at which congestion is 0
_STEPS_AHEAD = 4  # of a job's route, whose congestion counts,
_FADING = 0.6  # each so much of the one before


class RuleWeights(NamedTuple):
    """The least index goes first. It is `TwinRule.base` + slack / its scale + setup / its scale + the further terms.

    With the defaults of those it is ATCS, as in `control/rules/classic.py`.
    """

    k: float  # the scale of slack, in mean times of the waiting operations
    lead: float  # how many times its later work a job is taken to need
    k2: float  # the scale of setups, in mean setups
    wait: float  # how long a job waits for a better machine; see `Rule`
    k_later: float = 0  # adds this share of the job's later work to the scale of slack
    weight: float = 0  # times the logarithm of the job's weight
    later_work: float = 0  # times the logarithm of 1 + its later work
    next_time: float = 0  # times the logarithm of its next operation's time
    congestion: float = 0  # times the congestion of its next work centres, each from -0.5 to 0.5,
    congestion_by_time: float = 0  # and that times the logarithm of its time here,
    congestion_by_next: float = 0  # or there
    full_buffer: float = 0  # if its next buffer is full
    shared_setup: float = 0  # times its setup, over the number of waiting jobs of its family
    small_batch: float = 0  # over the number of jobs that its batch would have
    follows_plan: bool = False  # planned operations keep their order among each other, and their machines
    waits_while_down: bool = False  # a job may wait for a machine that is down, as for a busy one


class OperationTerms(NamedTuple):
    """What the rule knows of an operation. The logarithms are of multiples of `TwinRule.mean_time`."""

    mean_time: float  # over its machines
    centre: int
    load: float  # its share of the mean time of a full batch
    work_after: float  # the mean times of its job's later ones
    log_time: float
    log_work_after: float  # of 1 + that
    log_weight: float
    planned_at: int  # or NEVER
    planned_option: int  # or NONE


@by_reference
class TwinRule(NamedTuple):
    weights: Table  # a row for each candidate that is run
    base: Floats  # by row of M; for ATCS, log(time / weight)
    operations: Table
    mean_time: float  # of an operation in this shop
    mean_setup: Floats  # by stage
    sigma: Floats  # by stage: the standard deviation of the logarithm of its noise
    hours: Floats  # (any, 2): ticks, and the working time until each, to interpolate; none if all time is working time
    lots: Lots = NO_LOTS
    built_in: BuiltIn | None = None  # takes the place of the index, but for setups. Numba compiles the two cases apart


@inlined
def weights_of(twin: Twin, rule: TwinRule) -> RuleWeights:
    return rule.weights[twin.clock[0].candidate]


@inlined
def working_time(rule: TwinRule, tick: int) -> float:
    return float(tick) if len(rule.hours) == 0 else _interpolate(rule.hours, tick)


@rare
def _interpolate(points: Floats, tick: int) -> float:
    low = last_row_up_to(points, len(points) - 1, tick)
    high = low + 1
    pace = (points[high, 1] - points[low, 1]) / (points[high, 0] - points[low, 0])
    return float(points[low, 1] + pace * (tick - points[low, 0]))


@inlined
def slack_scale(twin: Twin, rule: TwinRule, centre: int) -> float:
    total = 0.0
    for place in range(twin.centres[centre].waiting):
        total += rule.operations[twin.jobs[twin.waiting[centre][place]].operation].mean_time
    return weights_of(twin, rule).k * max(1.0, total / twin.centres[centre].waiting)


@inlined
def before_first_dispatch(twin: Twin, rule: TwinRule, built_in: BuiltIn | None) -> None:
    clock = twin.clock[0]
    if built_in is not None and clock.judged_in != clock.decisions:
        clock.judged_in = clock.decisions
        prepare(twin, built_in, rule.sigma)


@inlined
def priority(twin: Twin, rule: TwinRule, job: int, option: int, scale: float) -> float:
    """Of a waiting job on the machine of a row of M, at a stage without setups and batches."""
    return _either_priority(twin, rule, rule.built_in, job, option, scale)


@inlined
def _either_priority(
    twin: Twin, rule: TwinRule, built_in: BuiltIn | None, job: int, option: int, scale: float
) -> float:
    if built_in is None:
        return _index(twin, rule, job, option, scale)
    return built_in_priority(twin, built_in, rule.lots, job, option, scale)


@inlined
def _index(twin: Twin, rule: TwinRule, job: int, option: int, scale: float) -> float:
    state, weights = twin.jobs[job], weights_of(twin, rule)
    if twin.operations[state.operation].promised > 0:
        return _PROMISED + twin.operations[state.operation].promised
    terms, following = rule.operations[state.operation], twin.problem.P[state.operation].following
    index = rule.base[option] + weights.weight * terms.log_weight + weights.later_work * terms.log_work_after
    if following != NONE:
        index += _for_route_ahead(twin, rule, terms.log_time, following)
    work, order_work, hold_up = in_its_order(twin, rule.lots, job)
    if order_work > work:
        index += math.log(order_work / work)
    if state.due == NEVER:
        return index + _NO_DUE_DATE
    time_to_due = state.working_due - twin.clock[0].worked - hold_up
    slack = time_to_due - twin.problem.M[option].time - weights.lead * terms.work_after
    return index + max(0.0, slack) / (scale + weights.k_later * terms.work_after)


@inlined
def priority_with_family(twin: Twin, rule: TwinRule, job: int, option: int, scale: float) -> float:
    """At any stage."""
    way, weights, index = twin.problem.M[option], weights_of(twin, rule), priority(twin, rule, job, option, scale)
    number = twin.problem.P[way.operation].stage
    stage = twin.problem.stages[number]
    if twin.operations[way.operation].promised > 0:
        return index
    of_family = twin.waiting_of_family[stage.centre, twin.problem.P[way.operation].family]
    setup = setup_time(twin.problem, next_family(twin, way.machine), way.operation) if stage.sets_up else 0
    if setup > 0:
        index += setup / (weights.k2 * rule.mean_setup[number])
        index += weights.shared_setup * setup / (rule.mean_time * of_family)
    if stage.batch > 1:
        index += weights.small_batch / min(stage.batch, of_family)
    return index


@inlined
def next_family(twin: Twin, machine: int) -> int:
    state = twin.machines[machine]
    return state.mounted if state.operation == NONE else twin.problem.P[state.operation].family


@inlined
def _for_route_ahead(twin: Twin, rule: TwinRule, log_time: float, following: int) -> float:
    """A job that would only queue further on can wait here, and one that would feed an idle machine should not."""
    problem, weights = twin.problem, weights_of(twin, rule)
    if twin.clock[0].judged_in != twin.clock[0].decisions:
        _judge_congestion(twin, rule)
    index = weights.next_time * rule.operations[following].log_time
    index += weights.full_buffer * (twin.stages[problem.P[following].stage].room == 0)
    usual, share = weights.congestion + weights.congestion_by_time * log_time, 1.0
    for _ in range(_STEPS_AHEAD):
        terms = rule.operations[following]
        index += share * twin.centres[terms.centre].congestion * (usual + weights.congestion_by_next * terms.log_time)
        following, share = problem.P[following].following, share * _FADING
        if following == NONE:
            break
    return index


@rare
def _judge_congestion(twin: Twin, rule: TwinRule) -> None:
    """Of every work centre, by the nominal work that waits there, is left on its machines, or comes there next."""
    problem, centres, clock = twin.problem, twin.centres, twin.clock[0]
    for number in range(len(centres)):
        work = 0.0
        for place in range(centres[number].waiting):
            work += rule.operations[twin.jobs[twin.waiting[number][place]].operation].load
        centres[number].congestion = work
    for machine in range(len(twin.machines)):
        state = twin.machines[machine]
        if state.activity not in (IDLE, BLOCKED):
            left = max(0, state.nominal - (state.work - state.work_left + spent_on_spell(twin, machine)))
            centres[rule.operations[state.operation].centre].congestion += left
            following = problem.P[state.operation].following
            if following != NONE:
                centres[rule.operations[following].centre].congestion += rule.operations[following].load
    for number in range(len(centres)):
        work, machines = centres[number].congestion, problem.centres[number].end - problem.centres[number].first
        centres[number].congestion = work / (work + _USUAL_QUEUE * rule.mean_time * machines) - 0.5
    clock.judged_in = clock.decisions
    clock.work += 1 + len(twin.machines) // 3
