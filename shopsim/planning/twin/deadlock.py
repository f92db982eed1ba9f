"""The test for safe starts, compiled. `control/deadlock.py` explains it, and is the same step for step."""

from shopsim.planning.arrays import NONE
from shopsim.planning.compiler import inlined, rare
from shopsim.planning.problem import UNLIMITED
from shopsim.planning.twin.flow import dispatch, longest_blocked, next_stage
from shopsim.planning.twin.state import BLOCKED, Twin


@rare
def begin_decision(twin: Twin) -> None:
    for stage in range(len(twin.stages)):
        twin.stages[stage].spare = twin.stages[stage].room
    twin.clock[0].holders = 0
    for machine in range(len(twin.machines)):
        held = twin.machines[machine].operation
        while held != NONE:
            job = twin.problem.P[held].job
            _add_holder(twin, job)
            _hold(twin, job, machine, held if twin.machines[machine].activity != BLOCKED else NONE)
            held = twin.operations[held].mate


@inlined
def _add_holder(twin: Twin, job: int) -> None:
    twin.holders[twin.clock[0].holders] = job
    twin.clock[0].holders += 1


@inlined
def _hold(twin: Twin, job: int, machine: int, operation: int) -> None:
    """The job counts as on a machine: for an operation, or with NONE as blocking it."""
    state, inspections = twin.jobs[job], twin.problem.inspections
    state.counted_on, state.onward, state.again = machine, state.operation, NONE
    if operation != NONE:
        state.onward = twin.problem.P[operation].following
        state.again = inspections[operation].target if len(inspections) > 0 else NONE


@inlined
def admit(twin: Twin, job: int, machine: int) -> bool:
    """Whether the shop stays safe if a machine takes up a waiting job. If so, that start counts as made."""
    state, stage = twin.jobs[job], twin.stages[next_stage(twin, job)]
    if state.holder == NONE:
        _add_holder(twin, job)
    stage.spare += state.parked
    _hold(twin, job, machine, state.operation)
    if _is_safe(twin):
        return True
    stage.spare -= state.parked
    _hold(twin, job, state.holder, NONE)
    twin.clock[0].holders -= state.holder == NONE
    return False


@rare
def let_blocked_jobs_stay(twin: Twin) -> None:
    """Dispatch the blocked jobs that can do their next operation on the machine that they alone block."""
    job = longest_blocked(twin, NONE, NONE)
    while job != NONE:
        machine, row = twin.jobs[job].holder, twin.problem.P[twin.jobs[job].operation]
        state = twin.machines[machine]
        is_alone = twin.operations[state.operation].mate == NONE
        for option in range(row.first_option, row.end_option):
            possible = is_alone and twin.jobs[job].waiting and state.available and state.head == NONE
            if possible and twin.problem.M[option].machine == machine and admit(twin, job, machine):
                dispatch(twin, option, 0, False)
        job = longest_blocked(twin, NONE, twin.jobs[job].turn)


@inlined
def _needs_place(twin: Twin, operation: int) -> bool:
    return operation != NONE and twin.problem.stages[twin.problem.P[operation].stage].places != UNLIMITED


@inlined
def _is_contested(twin: Twin, operation: int) -> bool:
    """Whether more jobs may go to its buffer next than that has room for."""
    if not _needs_place(twin, operation):
        return False
    stage = twin.stages[twin.problem.P[operation].stage]
    return stage.next_in > stage.spare


@rare
def _is_safe(twin: Twin) -> bool:
    holders, stuck = twin.clock[0].holders, 0
    _count_next_claims(twin)
    for machine in range(len(twin.machines)):
        twin.machines[machine].stuck = 0
    for row in range(holders):
        state = twin.jobs[twin.holders[row]]
        state.stuck = _is_contested(twin, state.onward) or _is_contested(twin, state.again)
        twin.machines[state.counted_on].stuck += state.stuck
        stuck += state.stuck
    if stuck > 0:
        _count_all_claims(twin)
    while stuck > 0:
        before = stuck
        for row in range(holders):
            state = twin.jobs[twin.holders[row]]
            if state.stuck and _can_leave(twin, twin.holders[row]):
                state.stuck = False
                twin.machines[state.counted_on].stuck -= 1
                stuck -= 1
        if stuck == before:
            return False
    return True


@inlined
def _count_next_claims(twin: Twin) -> None:
    """For each buffer, how many of the jobs on machines may go there next."""
    for number in range(len(twin.stages)):
        twin.stages[number].next_in, twin.stages[number].counted_for = 0, NONE
    for row in range(twin.clock[0].holders):
        state = twin.jobs[twin.holders[row]]
        for operation in (state.onward, state.again):
            if _needs_place(twin, operation):
                stage = twin.stages[twin.problem.P[operation].stage]
                stage.next_in += stage.counted_for != row
                stage.counted_for = row


@inlined
def _count_all_claims(twin: Twin) -> None:
    """And how many may go there at all."""
    for number in range(len(twin.stages)):
        twin.stages[number].ever_in, twin.stages[number].counted_for = 0, NONE
    for row in range(twin.clock[0].holders):
        for place in range(_find_reach(twin, twin.holders[row], False)):
            stage = twin.stages[twin.problem.P[twin.reach[place]].stage]
            stage.ever_in += stage.counted_for != row
            stage.counted_for = row


@inlined
def _can_leave(twin: Twin, job: int) -> bool:
    own = twin.jobs[job].counted_on
    for place in range(_find_reach(twin, job, True)):
        row, passable = twin.problem.P[twin.reach[place]], False
        for option in range(row.first_option, row.end_option):
            machine = twin.problem.M[option].machine
            passable |= twin.machines[machine].stuck == int(machine == own)
        if not passable:
            return False
    return True


@inlined
def _find_reach(twin: Twin, job: int, scarce_only: bool) -> int:
    """Fill `twin.reach` with the operations that a job may come to through finite buffers. Returns their number."""
    inspections, done, count = twin.problem.inspections, 0, 0
    onward, again = twin.jobs[job].onward, twin.jobs[job].again
    twin.clock[0].searches += 1
    while True:
        for operation in (onward, again):
            if _needs_place(twin, operation) and twin.operations[operation].search != twin.clock[0].searches:
                stage = twin.stages[twin.problem.P[operation].stage]
                twin.operations[operation].search, twin.reach[count] = twin.clock[0].searches, operation
                count += not scarce_only or stage.ever_in > stage.spare
        if done == count:
            return count
        onward = twin.problem.P[twin.reach[done]].following
        again = inspections[twin.reach[done]].target if len(inspections) > 0 else NONE
        done += 1
