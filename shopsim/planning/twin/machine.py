"""A machine in the twin: it takes up work, sets up, processes, and stops for failures and closures."""

from shopsim.planning.arithmetic import product_of, setup_time
from shopsim.planning.arrays import NEVER, NONE
from shopsim.planning.compiler import inlined
from shopsim.planning.twin.flow import collect, nudge, pass_on, report
from shopsim.planning.twin.state import BLOCKED, IDLE, PROCESSING, SETTING_UP, TAKEN, Twin


@inlined
def note_next_event(twin: Twin, machine: int) -> None:
    state = twin.machines[machine]
    twin.next_event[machine] = min(state.ends_at, state.changes_at, state.wakes_at)


@inlined
def look_for_work(twin: Twin, machine: int) -> None:
    """Do whatever a nudged machine can do now."""
    state = twin.machines[machine]
    while state.head != NONE and twin.jobs[twin.problem.P[state.head].job].gone:
        state.head = twin.queue[state.head].after
    if not state.available or state.ends_at != NEVER:
        return
    if state.activity in (IDLE, BLOCKED) and state.head != NONE:
        _serve_queue(twin, machine)
    if state.activity == TAKEN:
        _begin(twin, machine)
    if state.activity in (SETTING_UP, PROCESSING):
        _resume(twin, machine)
    note_next_event(twin, machine)


@inlined
def _serve_queue(twin: Twin, machine: int) -> None:
    """A blocked machine can take up only the next operation of the job that blocks it."""
    state, now = twin.machines[machine], twin.clock[0].now
    operation = state.head
    job, setup = twin.jobs[twin.problem.P[operation].job], setup_time(twin.problem, state.mounted, operation)
    if twin.problem.no_wait and setup > 0:
        if state.activity == IDLE:
            state.activity, state.operation, state.ahead, state.setup_left = SETTING_UP, operation, True, setup
            twin.timing[operation].setup_start = now
    elif twin.queue[operation].not_before > now:
        state.wakes_at = twin.queue[operation].not_before
    elif job.operation == operation and job.ready and (state.activity == IDLE or job.holder == machine):
        state.head = twin.queue[operation].after
        transport = twin.problem.P[operation].transport if job.holder != NONE else 0
        collect(twin, twin.problem.P[operation].job)
        take_up(twin, machine, operation)
        state.arrival, state.setup_left = now + transport, setup
        state.nominal = twin.problem.M[twin.timing[operation].option].time
        state.work = state.work_left = int(state.nominal * twin.luck.noise[operation] + 0.5)


@inlined
def take_up(twin: Twin, machine: int, operation: int) -> None:
    state, clock, row = twin.machines[machine], twin.clock[0], twin.problem.P[operation]
    job = twin.jobs[row.job]
    job.operation, job.ready, job.holder = row.following, False, machine
    state.activity, state.operation, state.ahead = TAKEN, operation, False
    twin.timing[operation].rank, twin.timing[operation].taken = clock.taken, clock.now
    clock.taken += 1


@inlined
def _begin(twin: Twin, machine: int) -> None:
    """Begin the setup or else the processing, once the job is there."""
    state, now = twin.machines[machine], twin.clock[0].now
    if state.arrival > now:
        state.wakes_at = state.arrival
    elif state.setup_left > 0:
        state.activity, twin.timing[state.operation].setup_start = SETTING_UP, now
    else:
        state.activity, twin.timing[state.operation].start = PROCESSING, now
        state.mounted = product_of(twin.problem, state.operation)


@inlined
def _resume(twin: Twin, machine: int) -> None:
    state, clock = twin.machines[machine], twin.clock[0]
    left = state.setup_left if state.activity == SETTING_UP else state.work_left
    clock.turns += 1
    state.resumed, state.ends_at, state.turn = clock.now, clock.now + min(left, state.wear), clock.turns
    clock.instant = left == 0


@inlined
def pause(twin: Twin, machine: int) -> None:
    """End the present spell of work, if there is one."""
    state = twin.machines[machine]
    if state.ends_at == NEVER:
        return
    spent = twin.clock[0].now - state.resumed
    state.ends_at = NEVER
    state.wear -= spent
    if state.activity == SETTING_UP:
        state.setup_left -= spent
    else:
        state.work_left -= spent


@inlined
def end_spell(twin: Twin, machine: int) -> None:
    """The work is done, or the machine is worn out, or both."""
    state, now = twin.machines[machine], twin.clock[0].now
    pause(twin, machine)
    if state.wear == 0:
        state.changes_at = now
    if state.activity == PROCESSING and state.work_left == 0:
        twin.timing[state.operation].end = now
        pass_on(twin, twin.problem.P[state.operation].job)
    elif state.activity == SETTING_UP and state.setup_left == 0:
        twin.timing[state.operation].setup_end = now
        state.mounted = product_of(twin.problem, state.operation)
        state.activity = IDLE if state.ahead else TAKEN
        state.operation = NONE if state.ahead else state.operation
        nudge(twin, machine)


@inlined
def renew_wear(twin: Twin, machine: int) -> None:
    state = twin.machines[machine]
    state.wear = twin.luck.wear[machine, state.failure, 0] if state.failure < twin.luck.wear.shape[1] else NEVER


@inlined
def change_availability(twin: Twin, machine: int) -> None:
    """Fail, be repaired, close or open. Overlapping outages merge into one downtime."""
    state, now = twin.machines[machine], twin.clock[0].now
    was_down, was_closed = state.down_until >= now, state.closed
    state.changes_at = min(_follow_failures(twin, machine), _follow_calendar(twin, machine))
    down = state.down_until > now
    state.available = not (down or state.closed)
    if not state.available:
        pause(twin, machine)
    if down and not was_down and state.activity == PROCESSING and twin.problem.machines[machine].restarts:
        state.work_left = state.work
    if down != was_down or state.closed != was_closed:
        report(twin, twin.problem.machines[machine].centre)
        nudge(twin, machine)


@inlined
def _follow_failures(twin: Twin, machine: int) -> int:
    """Begin the outages that are due. Returns when the machine next fails or is repaired."""
    state, now, outages = twin.machines[machine], twin.clock[0].now, twin.luck.outages
    if state.wear == 0:
        state.down_until = max(state.down_until, now + twin.luck.wear[machine, state.failure, 1])
        state.failure += 1
        renew_wear(twin, machine)
    while state.outage < outages.shape[1] and outages[machine, state.outage, 0] <= now:
        state.down_until = max(state.down_until, now + outages[machine, state.outage, 1])
        state.outage += 1
    failure = outages[machine, state.outage, 0] if state.outage < outages.shape[1] else NEVER
    return min(failure, state.down_until) if state.down_until > now else failure


@inlined
def _follow_calendar(twin: Twin, machine: int) -> int:
    """Returns when the machine next closes or opens."""
    state, now, closed = twin.machines[machine], twin.clock[0].now, twin.problem.closed
    end = twin.problem.machines[machine].end_closure
    while state.closure < end and closed[state.closure, 1] <= now:
        state.closure += 1
    state.closed = state.closure < end and closed[state.closure, 0] <= now
    if state.closure == end:
        return NEVER
    return closed[state.closure, 1] if state.closed else closed[state.closure, 0]
