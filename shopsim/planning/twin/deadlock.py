"""The test for safe starts, compiled. `control/deadlock.py` explains it, and is the same step for step."""

from shopsim.planning.arrays import NONE
from shopsim.planning.compiler import inlined
from shopsim.planning.problem import UNLIMITED
from shopsim.planning.twin.flow import dispatch, longest_blocked, next_stage
from shopsim.planning.twin.state import Twin


@inlined
def begin_decision(twin: Twin) -> None:
    for stage in range(len(twin.stages)):
        twin.stages[stage].spare = twin.stages[stage].room
    for machine in range(len(twin.machines)):
        held = twin.machines[machine].operation
        twin.machines[machine].onward = NONE if held == NONE else twin.problem.P[held].following


@inlined
def admit(twin: Twin, job: int, machine: int) -> bool:
    """Whether the shop stays safe if a machine takes up a waiting job. If so, that start counts as made."""
    state, stage = twin.jobs[job], twin.stages[next_stage(twin, job)]
    if state.holder != NONE:
        twin.machines[state.holder].onward = NONE
    stage.spare += state.parked
    twin.machines[machine].onward = twin.problem.P[state.operation].following
    if _is_safe(twin):
        return True
    twin.machines[machine].onward = NONE
    stage.spare -= state.parked
    if state.holder != NONE:
        twin.machines[state.holder].onward = state.operation
    return False


@inlined
def let_blocked_jobs_stay(twin: Twin) -> None:
    """Dispatch the blocked jobs that can do their next operation on the machine that they block."""
    job = longest_blocked(twin, NONE, NONE)
    while job != NONE:
        machine, row = twin.jobs[job].holder, twin.problem.P[twin.jobs[job].operation]
        state = twin.machines[machine]
        for option in range(row.first_option, row.end_option):
            possible = twin.jobs[job].waiting and state.available and state.head == NONE
            if possible and twin.problem.M[option].machine == machine and admit(twin, job, machine):
                dispatch(twin, option, 0)
        job = longest_blocked(twin, NONE, state.turn)


@inlined
def _needs_place(twin: Twin, operation: int) -> bool:
    return operation != NONE and twin.problem.stages[twin.problem.P[operation].stage].places != UNLIMITED


@inlined
def _is_safe(twin: Twin) -> bool:
    _count_claims(twin)
    stuck = 0
    for machine in range(len(twin.machines)):
        state = twin.machines[machine]
        state.stuck = False
        if _needs_place(twin, state.onward):
            stage = twin.stages[twin.problem.P[state.onward].stage]
            state.stuck = stage.next_in > stage.spare
        stuck += state.stuck
    while stuck > 0:
        before = stuck
        for machine in range(len(twin.machines)):
            if twin.machines[machine].stuck and _can_leave(twin, machine):
                twin.machines[machine].stuck = False
                stuck -= 1
        if stuck == before:
            return False
    return True


@inlined
def _count_claims(twin: Twin) -> None:
    """For each buffer, how many of the jobs on machines go there next, and how many at all."""
    for number in range(len(twin.stages)):
        stage = twin.stages[number]
        stage.next_in, stage.ever_in, stage.counted_for = 0, 0, NONE
    for machine in range(len(twin.machines)):
        operation = twin.machines[machine].onward
        while _needs_place(twin, operation):
            stage = twin.stages[twin.problem.P[operation].stage]
            stage.next_in += operation == twin.machines[machine].onward
            stage.ever_in += stage.counted_for != machine
            stage.counted_for = machine
            operation = twin.problem.P[operation].following


@inlined
def _can_leave(twin: Twin, own: int) -> bool:
    operation = twin.machines[own].onward
    while _needs_place(twin, operation):
        row = twin.problem.P[operation]
        if twin.stages[row.stage].ever_in <= twin.stages[row.stage].spare:
            return True
        passable = False
        for option in range(row.first_option, row.end_option):
            machine = twin.problem.M[option].machine
            passable |= machine == own or not twin.machines[machine].stuck
        if not passable:
            return False
        operation = row.following
    return True
