"""Putting the twin into the state that its problem describes."""

from shopsim.planning.arrays import NEVER, NONE
from shopsim.planning.compiler import inlined
from shopsim.planning.twin.crews import take_ticket
from shopsim.planning.twin.flow import block, dispatch, nudge, report_everywhere
from shopsim.planning.twin.machine import note_crew, take_up
from shopsim.planning.twin.state import IDLE, PROCESSING, Twin
from shopsim.planning.twin.stops import renew_wear


@inlined
def start(twin: Twin) -> None:
    problem, clock = twin.problem, twin.clock[0]
    clock.now, clock.open_jobs, clock.alarm, clock.instant = problem.now, len(twin.luck.arrivals), NEVER, True
    clock.stops_at = NEVER
    clock.turns = clock.taken = clock.arrived = clock.cancelled = clock.travelling = 0
    clock.nudged = clock.first_nudged = clock.doomed = clock.attendances = 0
    for crew in range(len(twin.crews)):
        state = twin.crews[crew]
        state.at_work, state.closed = 0, False
        state.closure, state.changes_at = problem.crews[crew].first_closure, problem.now
    for stage in range(len(twin.stages)):
        twin.stages[stage].room, twin.stages[stage].blocked = problem.stages[stage].places, 0
    for centre in range(len(twin.centres)):
        twin.centres[centre].waiting, twin.centres[centre].held_back = 0, False
        for family in range(twin.waiting_of_family.shape[1]):
            twin.waiting_of_family[centre, family] = 0
    for machine in range(len(twin.machines)):
        _reset_machine(twin, machine)
    for row in range(len(twin.luck.arrivals)):
        _reset_job(twin, twin.luck.arrivals[row].job, twin.luck.arrivals[row].due)
    for row in range(len(problem.begun)):
        _go_on_with(twin, row)
    for row in range(len(problem.frozen)):
        frozen = problem.frozen[row]
        dispatch(twin, frozen.option, frozen.not_before, frozen.joins)
    report_everywhere(twin)


@inlined
def _reset_machine(twin: Twin, machine: int) -> None:
    """Until it is free, it counts as down. Its first event, right now, settles whether it is available."""
    state, given, now = twin.machines[machine], twin.problem.machines[machine], twin.problem.now
    state.activity, state.operation, state.head, state.mounted = IDLE, NONE, NONE, given.mounted
    state.ends_at = state.wakes_at = state.ticket = NEVER
    state.crew, state.held_until = NONE, now - 1
    state.nudged = state.closed = state.ahead = state.attended = False
    state.down_until = given.free if given.free > now else now - 1
    state.closure, state.outage, state.failure = given.first_closure, 0, 0
    state.changes_at = twin.next_event[machine] = now
    renew_wear(twin, machine)


@inlined
def _reset_job(twin: Twin, job: int, due: int) -> None:
    state, given = twin.jobs[job], twin.problem.jobs[job]
    state.operation, state.holder, state.parked, state.due = given.first, NONE, given.parked, due
    state.ready = state.gone = state.lost = state.waiting = False
    state.awaited = 1 + given.first_assembly - given.first_part
    twin.stages[twin.problem.P[given.first].stage].room -= given.parked
    for operation in range(first_row(twin, job), given.end):
        twin.operations[operation].repeats = twin.operations[operation].promised = 0
        timing = twin.timing[operation]
        timing.option = timing.machine = timing.end = NONE
        timing.setup_start = timing.setup_end = 0


@inlined
def first_row(twin: Twin, job: int) -> int:
    """Of P, with the operations that the job has behind it, and may have to do again."""
    return 0 if job == 0 else twin.problem.jobs[job - 1].end


@inlined
def _go_on_with(twin: Twin, row: int) -> None:
    """An operation that has begun."""
    begun, now = twin.problem.begun[row], twin.problem.now
    timing, option = twin.timing[begun.operation], twin.problem.P[begun.operation].first_option
    machine = twin.problem.M[option].machine
    state = twin.machines[machine]
    timing.option, timing.machine, timing.start = option, machine, now
    take_up(twin, machine, begun.operation)
    if begun.blocking:
        timing.end = now
        block(twin, twin.problem.P[begun.operation].job)
        return
    if timing.joins:
        return
    state.arrival, state.setup_left, state.nominal = begun.arrival, begun.setup, begun.nominal
    state.work_left, state.work = twin.luck.rest[row], begun.worked + twin.luck.rest[row]
    note_crew(twin, machine)
    if state.crew != NONE and begun.asked:
        take_ticket(twin, machine)
    if begun.worked > 0 and state.crew == NONE:  # else it goes on once it has its person
        state.activity = PROCESSING
    nudge(twin, machine)
