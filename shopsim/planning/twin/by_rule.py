"""The twin under a dispatching rule. Jobs choose machines and form batches exactly as in `control/rules`."""

import math

from shopsim.planning.arithmetic import finish, setup_time
from shopsim.planning.arrays import NEVER, NONE
from shopsim.planning.compiler import inlined, rare, select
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
from shopsim.planning.twin.expectations import processing_left, spent_on_spell
from shopsim.planning.twin.flow import dispatch, next_stage
from shopsim.planning.twin.priority import (
    TwinRule,
    before_first_dispatch,
    next_family,
    priority,
    priority_with_family,
    slack_scale,
    weights_of,
    working_time,
)
from shopsim.planning.twin.queue_trees import has_tree, lower_bound
from shopsim.planning.twin.state import BLOCKED, IDLE, PROCESSING, Twin


@inlined
def decide_by_rule(twin: Twin, rule: TwinRule) -> None:
    if twin.problem.may_deadlock:
        begin_decision(twin)
    twin.clock[0].decisions += 1
    twin.clock[0].work += 5 + len(twin.machines) // 3
    twin.clock[0].worked = working_time(rule, twin.clock[0].now)
    for centre in range(len(twin.centres)):
        idle = open_machines(twin, centre)
        if idle == 0:
            continue
        before_first_dispatch(twin, rule, rule.built_in)
        stage = twin.problem.stages[next_stage(twin, twin.waiting[centre][0])]
        if idle == 1 and has_tree(twin.trees, centre):
            _serve_from_tree(twin, rule, centre)
        elif stage.interchangeable and not twin.problem.may_deadlock:
            _serve_interchangeable(twin, rule, centre, idle)
        else:
            _serve(twin, rule, centre, idle)
    if twin.problem.may_deadlock:
        let_blocked_jobs_stay(twin)


@rare
def _serve_from_tree(twin: Twin, rule: TwinRule, centre: int) -> None:
    """Give the one open machine the most urgent job, by branch and bound."""
    trees, clock, first = twin.trees, twin.clock[0], twin.trees.first_node[centre]
    scale = weights_of(twin, rule).k * max(1.0, trees.nodes[first + 1].time / twin.centres[centre].waiting)
    best, least, trees.to_visit[0], pending = NEVER, math.inf, 1, 1
    while pending > 0:
        pending, clock.work = pending - 1, clock.work + 1
        place = trees.to_visit[pending]
        node = trees.nodes[first + place]
        if (node.base, node.job) >= (least, best) or lower_bound(node, clock.now, scale) > least:
            continue
        if place >= trees.leaves[centre]:
            index = priority_with_family(twin, rule, node.job, first_open(twin, node.job), scale)
            if (index, node.job) < (least, best):
                best, least = node.job, index
            continue
        left, right = trees.nodes[first + 2 * place], trees.nodes[first + 2 * place + 1]
        sooner = int(
            (lower_bound(right, clock.now, scale), right.job) < (lower_bound(left, clock.now, scale), left.job)
        )
        trees.to_visit[pending], trees.to_visit[pending + 1] = 2 * place + 1 - sooner, 2 * place + sooner
        pending += 2
    option = first_open(twin, best)
    twin.machines[twin.problem.M[option].machine].open = False
    dispatch(twin, option, 0, False)


@inlined
def _serve_interchangeable(twin: Twin, rule: TwinRule, number: int, idle: int) -> None:
    """The usual case in short: no job cares which machine it gets."""
    centre = twin.centres[number]
    twin.clock[0].work += centre.waiting // 2
    scale = 1.0 if centre.waiting == 1 else slack_scale(twin, rule, number)
    for _ in range(min(idle, centre.waiting)):
        option = first_open(twin, _best_on_any_machine(twin, rule, number, scale))
        twin.machines[twin.problem.M[option].machine].open = False
        dispatch(twin, option, 0, False)


@inlined
def _best_on_any_machine(twin: Twin, rule: TwinRule, centre: int, scale: float) -> int:
    best, least = int(twin.waiting[centre][0]), math.inf
    if twin.centres[centre].waiting == 1:
        return best
    for place in range(twin.centres[centre].waiting):
        job = twin.waiting[centre][place]
        index = priority(twin, rule, job, twin.problem.P[twin.jobs[job].operation].first_option, scale)
        best = select((index < least) | ((index == least) & (job < best)), job, best)
        least = min(least, index)
    return _first_in_plan(twin, rule, centre, best, False) if weights_of(twin, rule).follows_plan else best


@rare
def _first_in_plan(twin: Twin, rule: TwinRule, centre: int, best: int, ranked_only: bool) -> int:
    """The rule decides between planned jobs and others, and the plan decides among the planned ones."""
    earliest = rule.operations[twin.jobs[best].operation].planned_at
    if earliest == NEVER or twin.operations[twin.jobs[best].operation].promised > 0:
        return best
    for place in range(twin.centres[centre].waiting):
        job = twin.waiting[centre][place]
        planned_at = rule.operations[twin.jobs[job].operation].planned_at
        if planned_at < earliest and not (ranked_only and twin.jobs[job].option == NONE):
            best, earliest = job, planned_at
    return best


@inlined
def _serve(twin: Twin, rule: TwinRule, centre: int, idle: int) -> None:
    """In order of priority, each job takes an idle machine or decides to wait for a busy one."""
    scale, assigned = slack_scale(twin, rule, centre), False
    twin.clock[0].work += 3 + 3 * twin.centres[centre].waiting
    for place in range(twin.centres[centre].waiting):
        job = twin.waiting[centre][place]
        _rank(twin, rule, job, centre, scale)
    while idle > 0:
        job = most_urgent(twin, centre)
        if job == NONE:
            return
        if weights_of(twin, rule).follows_plan:
            job = _first_in_plan(twin, rule, centre, job, True)
        state, option = twin.jobs[job], twin.jobs[job].option
        if assigned:  # which may have changed its choice of machine, and so its priority
            _rank(twin, rule, job, centre, scale)
            if state.option != option:
                continue
        state.option = NONE
        if twin.problem.may_deadlock and is_open(twin, option):
            option = admit_somewhere(twin, job, option)
        if option != NONE:
            begins, assigned = _assign(twin, rule, option, idle), True
            idle -= begins
            if begins and twin.problem.stages[next_stage(twin, job)].batch > 1:
                _fill(twin, rule, centre, option, scale)


@rare
def _fill(twin: Twin, rule: TwinRule, centre: int, first: int, scale: float) -> None:
    """With the most urgent jobs of its family."""
    for place in range(twin.centres[centre].waiting):
        job = twin.waiting[centre][place]
        state = twin.jobs[job]
        state.mate_option = option_to_join(twin, job, first)
        if state.mate_option != NONE:
            state.mate_priority = priority_with_family(twin, rule, job, state.mate_option, scale)
    fill_batch(twin, centre, first)


@inlined
def _rank(twin: Twin, rule: TwinRule, job: int, centre: int, scale: float) -> None:
    """Set the machine that a job would choose and its priority there, unless no open machine can do it."""
    state = twin.jobs[job]
    state.option = first_open(twin, job)
    if state.option == NONE:
        return
    state.option = _best_option(twin, rule, state.operation, centre)
    state.priority = priority_with_family(twin, rule, job, state.option, scale)


@inlined
def _best_option(twin: Twin, rule: TwinRule, operation: int, centre: int) -> int:
    """The machine with the least waiting time + wait x setup and processing."""
    row = twin.problem.P[operation]
    if row.end_option - row.first_option == 1:
        return row.first_option
    best, wait = rule.operations[operation].planned_option, weights_of(twin, rule).wait
    keeps_to_plan = best != NONE and weights_of(twin, rule).follows_plan
    if keeps_to_plan and _worth_waiting_for(twin, rule, twin.problem.M[best].machine):
        return best
    best = _obvious_option(twin, operation, centre)
    if best != NONE:
        return best
    least = (math.inf, 0, False)
    for option in range(row.first_option, row.end_option):
        machine = twin.problem.M[option].machine
        state = twin.machines[machine]
        if state.open or (wait > 0 and _worth_waiting_for(twin, rule, machine)):
            twin.clock[0].work += 1
            work, end = _expected_work(twin, rule, option)
            own = end + (wait - 1) * work, end, not state.open
            if own < least:
                best, least = option, own
    return best


@inlined
def _worth_waiting_for(twin: Twin, rule: TwinRule, machine: int) -> bool:
    state, now = twin.machines[machine], twin.clock[0].now
    counts_as_up = state.down_until <= now or weights_of(twin, rule).waits_while_down
    return counts_as_up and state.activity != BLOCKED and state.held_until < now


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
        state.free_at = _expected_work(twin, rule, option)[1]
        state.free_with = twin.problem.P[twin.problem.M[option].operation].family
    if begins:
        dispatch(twin, option, 0, False)
    return begins


@inlined
def _expected_work(twin: Twin, rule: TwinRule, option: int) -> tuple[int, int]:
    """The time for setup and processing, and when the machine should be through with it."""
    row = twin.problem.M[option]
    state = twin.machines[row.machine]
    if state.free_at == NONE:
        state.free_at, state.free_with = _expected_free(twin, rule, row.machine), next_family(twin, row.machine)
    work = setup_time(twin.problem, state.free_with, row.operation) + row.time
    return work, _finish(twin, row.machine, state.free_at, work)


@inlined
def _finish(twin: Twin, machine: int, start: int, work: int) -> int:
    """The calendar need not be searched for work that is over before anything happens to the machine."""
    state = twin.machines[machine]
    if not state.closed and start + work < state.changes_at:
        return start + work
    return finish(twin.problem, machine, start, work)


@inlined
def _expected_free(twin: Twin, rule: TwinRule, machine: int) -> int:
    """As `MachineView.expected_free` with the frozen work, for a machine that is not blocked."""
    state, now = twin.machines[machine], twin.clock[0].now
    begin, work = max(now, state.down_until), processing_left(twin, machine, rule.sigma)
    if state.activity not in (IDLE, PROCESSING):
        begin = max(begin, state.arrival)
        work += state.setup_left - spent_on_spell(twin, machine)
    queued = state.head
    while queued != NONE:
        work += 0 if twin.operations[queued].joins else twin.problem.M[twin.timing[queued].option].time
        queued = twin.operations[queued].after
    return _finish(twin, machine, begin, work)
