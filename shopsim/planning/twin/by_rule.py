"""The twin under a dispatching rule of the ATCS family. It decides exactly as `control/rules` does."""

import math
from typing import NamedTuple

from shopsim.planning.arithmetic import finish, setup_time
from shopsim.planning.arrays import NEVER, NONE, Floats
from shopsim.planning.compiler import by_reference, inlined, rare, select
from shopsim.planning.twin.choosing import (
    admit_somewhere,
    fill_batch,
    first_open,
    is_open,
    most_urgent,
    open_machines,
    option_to_join,
)
from shopsim.planning.twin.deadlock import begin_decision, let_blocked_jobs_stay
from shopsim.planning.twin.flow import dispatch, next_stage
from shopsim.planning.twin.state import BLOCKED, IDLE, PROCESSING, SETTING_UP, Twin

_NO_DUE_DATE = 1e9  # added to the priority value of a job whose due date is NEVER


@by_reference
class TwinRule(NamedTuple):
    """The least of base + slack / (k x mean time) + setup / setup scale goes first."""

    base: Floats  # by row of M; for ATCS, log(time / weight)
    mean_time: Floats  # by operation, over its machines
    work_after: Floats  # by operation: the mean times of its job's later ones
    setup_scale: Floats  # by stage
    sigma: Floats  # by stage: the standard deviation of the logarithm of its noise
    k: float
    lead: float
    wait: float


@inlined
def decide_by_rule(twin: Twin, rule: TwinRule) -> None:
    if twin.problem.may_deadlock:
        begin_decision(twin)
    for centre in range(len(twin.centres)):
        idle = open_machines(twin, centre)
        if idle == 0:
            continue
        stage = twin.problem.stages[next_stage(twin, twin.waiting[centre][0])]
        if stage.identical and not twin.problem.may_deadlock:
            _serve_identical(twin, rule, centre, idle)
        else:
            _serve(twin, rule, centre, idle)
    if twin.problem.may_deadlock:
        let_blocked_jobs_stay(twin)


@inlined
def _serve_identical(twin: Twin, rule: TwinRule, number: int, idle: int) -> None:
    """The usual case in short: no job cares which machine it gets."""
    centre = twin.centres[number]
    slack_scale = 1.0 if centre.waiting == 1 else _slack_scale(twin, rule, number)
    for _ in range(min(idle, centre.waiting)):
        option = first_open(twin, _best_on_any_machine(twin, rule, number, slack_scale))
        twin.machines[twin.problem.M[option].machine].open = False
        dispatch(twin, option, 0, False)


@inlined
def _best_on_any_machine(twin: Twin, rule: TwinRule, centre: int, slack_scale: float) -> int:
    best, least = int(twin.waiting[centre][0]), math.inf
    if twin.centres[centre].waiting == 1:
        return best
    for place in range(twin.centres[centre].waiting):
        job = twin.waiting[centre][place]
        priority = _priority(twin, rule, job, twin.problem.P[twin.jobs[job].operation].first_option, slack_scale)
        best = select((priority < least) | ((priority == least) & (job < best)), job, best)
        least = min(least, priority)
    return best


@inlined
def _serve(twin: Twin, rule: TwinRule, centre: int, idle: int) -> None:
    """In order of priority, each job takes an idle machine or decides to wait for a busy one."""
    slack_scale, assigned = _slack_scale(twin, rule, centre), False
    for place in range(twin.centres[centre].waiting):
        job = twin.waiting[centre][place]
        _rank(twin, rule, job, centre, slack_scale)
    while idle > 0:
        job = most_urgent(twin, centre)
        if job == NONE:
            return
        state, option = twin.jobs[job], twin.jobs[job].option
        if assigned:  # which may have changed its choice of machine, and so its priority
            _rank(twin, rule, job, centre, slack_scale)
            if state.option != option:
                continue
        state.option = NONE
        if twin.problem.may_deadlock and is_open(twin, option):
            option = admit_somewhere(twin, job, option)
        if option != NONE:
            begins, assigned = _assign(twin, rule, option, idle), True
            idle -= begins
            if begins and twin.problem.stages[next_stage(twin, job)].batch > 1:
                _fill(twin, rule, centre, option, slack_scale)


@rare
def _fill(twin: Twin, rule: TwinRule, centre: int, first: int, slack_scale: float) -> None:
    """With the most urgent jobs of its family."""
    for place in range(twin.centres[centre].waiting):
        job = twin.waiting[centre][place]
        state = twin.jobs[job]
        state.mate_option = option_to_join(twin, job, first)
        if state.mate_option != NONE:
            state.mate_priority = _priority_with_setup(twin, rule, job, state.mate_option, slack_scale)
    fill_batch(twin, centre, first)


@inlined
def _slack_scale(twin: Twin, rule: TwinRule, centre: int) -> float:
    total = 0.0
    for place in range(twin.centres[centre].waiting):
        job = twin.waiting[centre][place]
        total += rule.mean_time[twin.jobs[job].operation]
    return rule.k * max(1.0, total / twin.centres[centre].waiting)


@inlined
def _rank(twin: Twin, rule: TwinRule, job: int, centre: int, slack_scale: float) -> None:
    """Set the machine that a job would choose and its priority there, unless no open machine can do it."""
    state = twin.jobs[job]
    state.option = first_open(twin, job)
    if state.option == NONE:
        return
    state.option = _best_option(twin, rule, state.operation, centre)
    state.priority = _priority_with_setup(twin, rule, job, state.option, slack_scale)


@inlined
def _priority_with_setup(twin: Twin, rule: TwinRule, job: int, option: int, slack_scale: float) -> float:
    way, priority = twin.problem.M[option], _priority(twin, rule, job, option, slack_scale)
    stage = twin.problem.P[way.operation].stage
    if twin.problem.stages[stage].sets_up:
        priority += setup_time(twin.problem, _next_family(twin, way.machine), way.operation) / rule.setup_scale[stage]
    return priority


@inlined
def _priority(twin: Twin, rule: TwinRule, job: int, option: int, slack_scale: float) -> float:
    """Before setups."""
    state = twin.jobs[job]
    slack = state.due - twin.clock[0].now - twin.problem.M[option].time - rule.lead * rule.work_after[state.operation]
    return rule.base[option] + (_NO_DUE_DATE if state.due == NEVER else max(0.0, slack) / slack_scale)


@inlined
def _best_option(twin: Twin, rule: TwinRule, operation: int, centre: int) -> int:
    """The machine with the least waiting time + wait x setup and processing."""
    best = _obvious_option(twin, operation, centre)
    if best != NONE:
        return best
    row, least = twin.problem.P[operation], (math.inf, 0, False)
    for option in range(row.first_option, row.end_option):
        machine = twin.problem.M[option].machine
        state = twin.machines[machine]
        in_doubt = state.down_until > twin.clock[0].now or state.activity == BLOCKED or state.held
        if state.open or (rule.wait > 0 and not in_doubt):
            end = _expected_end(twin, rule, option)
            own = state.free_at + rule.wait * (end - state.free_at), end, not state.open
            if own < least:
                best, least = option, own
    return best


@inlined
def _obvious_option(twin: Twin, operation: int, centre: int) -> int:
    """The first open machine, if none is faster and neither setups nor its calendar come into it."""
    problem = twin.problem
    row, member = problem.P[operation], problem.centres[centre].first
    if problem.stages[row.stage].sets_up:
        return NONE
    while not twin.machines[problem.members[member]].open:
        member += 1
    machine, found, shortest = problem.members[member], NONE, NEVER
    for option in range(row.first_option, row.end_option):
        shortest = min(shortest, problem.M[option].time)
        found = option if problem.M[option].machine == machine else found
    closes = problem.machines[machine].end_closure > problem.machines[machine].first_closure
    return found if found != NONE and problem.M[found].time == shortest and not closes else NONE


@inlined
def _assign(twin: Twin, rule: TwinRule, option: int, idle: int) -> bool:
    """The job begins on the machine, which gives True, or waits for it. Later jobs would come behind it."""
    state = twin.machines[twin.problem.M[option].machine]
    begins, state.open = state.open, False
    if idle > begins:
        state.free_at = _expected_end(twin, rule, option)
        state.free_with = twin.problem.P[twin.problem.M[option].operation].family
    if begins:
        dispatch(twin, option, 0, False)
    return begins


@inlined
def _expected_end(twin: Twin, rule: TwinRule, option: int) -> int:
    row = twin.problem.M[option]
    state = twin.machines[row.machine]
    if state.free_at == NONE:
        state.free_at, state.free_with = _expected_free(twin, rule, row.machine), _next_family(twin, row.machine)
    work = setup_time(twin.problem, state.free_with, row.operation) + row.time
    return finish(twin.problem, row.machine, state.free_at, work)


@inlined
def _next_family(twin: Twin, machine: int) -> int:
    state = twin.machines[machine]
    return state.mounted if state.operation == NONE else twin.problem.P[state.operation].family


@inlined
def _expected_free(twin: Twin, rule: TwinRule, machine: int) -> int:
    """As `MachineView.expected_free`, for a machine that is neither down nor blocked."""
    state, now = twin.machines[machine], twin.clock[0].now
    spent = 0 if state.ends_at == NEVER else now - state.resumed
    begin, work = now, 0
    if state.activity == PROCESSING:
        sigma = rule.sigma[twin.problem.P[state.operation].stage]
        work = _expected_rest(state.nominal, state.work - state.work_left + spent, sigma)
    elif state.activity != IDLE:
        begin = max(now, state.arrival)
        work = state.setup_left - (spent if state.activity == SETTING_UP else 0) + state.nominal
    return finish(twin.problem, machine, begin, work)


@inlined
def _expected_rest(nominal: int, done: int, sigma: float) -> int:
    if sigma == 0 or done <= 0 or nominal <= 0:
        return max(1, nominal - done)
    z = math.log(nominal / done) / sigma
    lasting = math.erfc((sigma / 2 - z) / math.sqrt(2)) / 2
    mean_beyond = nominal * math.erfc(-(z + sigma / 2) / math.sqrt(2)) / 2
    return max(1, round(mean_beyond / lasting - done)) if lasting > 1e-12 else 1
