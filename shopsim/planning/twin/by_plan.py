"""The twin under a plan's priorities, for a plan that was made without regard to buffers.

While no buffer is full, everything runs as planned. Otherwise an idle machine takes the waiting job that was
planned first, and waits for nobody. Unlike fixed sequences, that cannot deadlock.
"""

from shopsim.planning.arrays import NONE, Table
from shopsim.planning.compiler import inlined, rare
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
from shopsim.planning.twin.state import BLOCKED, Twin


@inlined
def decide_by_plan(twin: Twin, plan: Table) -> None:
    if twin.problem.may_deadlock:
        begin_decision(twin)
    for centre in range(len(twin.centres)):
        idle = open_machines(twin, centre)
        if idle > 0:
            _rank(twin, plan, centre)
            _serve(twin, centre, idle)
    if twin.problem.may_deadlock:
        let_blocked_jobs_stay(twin)


@inlined
def _rank(twin: Twin, plan: Table, centre: int) -> None:
    """A job is not started before its time, unless somebody is blocked for want of a place at its stage."""
    clock = twin.clock[0]
    for place in range(twin.centres[centre].waiting):
        job = twin.waiting[centre][place]
        state = twin.jobs[job]
        planned = plan[state.operation]
        state.option, state.priority = NONE, planned.taken + planned.rank / len(plan)
        if planned.taken > clock.now and twin.stages[next_stage(twin, job)].blocked == 0:
            clock.alarm = min(clock.alarm, planned.taken)
        elif is_open(twin, planned.option) or _may_change_machine(twin, job, planned.machine):
            state.option = planned.option


@inlined
def _may_change_machine(twin: Twin, job: int, planned: int) -> bool:
    """If it makes no difference; or if the planned machine is blocked, and might stay so until this job moves."""
    if twin.problem.stages[next_stage(twin, job)].identical:
        return True
    return twin.problem.may_deadlock and twin.machines[planned].activity == BLOCKED


@inlined
def _serve(twin: Twin, centre: int, idle: int) -> None:
    while idle > 0:
        job = most_urgent(twin, centre)
        if job == NONE:
            return
        option, twin.jobs[job].option = twin.jobs[job].option, NONE
        if not is_open(twin, option):
            option = first_open(twin, job) if _may_change_machine(twin, job, twin.problem.M[option].machine) else NONE
        if option != NONE and twin.problem.may_deadlock:
            option = admit_somewhere(twin, job, option)
        if option != NONE:
            twin.machines[twin.problem.M[option].machine].open = False
            dispatch(twin, option, 0, False)
            idle -= 1
            if twin.problem.stages[next_stage(twin, job)].batch > 1:
                _fill(twin, centre, option)


@rare
def _fill(twin: Twin, centre: int, first: int) -> None:
    """With the jobs whose time has come."""
    for place in range(twin.centres[centre].waiting):
        job = twin.waiting[centre][place]
        state = twin.jobs[job]
        state.mate_option = NONE if state.option == NONE else option_to_join(twin, job, first)
        state.mate_priority = state.priority
    fill_batch(twin, centre, first)
