"""A machine in the twin: it takes up work, sets up, processes and hands over."""

from shopsim.planning.arithmetic import setup_time
from shopsim.planning.arrays import NEVER, NONE
from shopsim.planning.compiler import inlined, rare
from shopsim.planning.twin.crews import dismiss_crew, has_person
from shopsim.planning.twin.flow import collect, nudge, vacate
from shopsim.planning.twin.orders import pass_on
from shopsim.planning.twin.state import BLOCKED, IDLE, PROCESSING, SETTING_UP, TAKEN, Twin


@inlined
def note_next_event(twin: Twin, machine: int) -> None:
    state = twin.machines[machine]
    twin.next_event[machine] = min(state.ends_at, state.changes_at, state.wakes_at)


@inlined
def look_for_work(twin: Twin, machine: int) -> None:
    """Do whatever a nudged machine can do now."""
    state = twin.machines[machine]
    if not state.available or state.ends_at != NEVER:
        return
    if state.activity in (IDLE, BLOCKED) and state.head != NONE:
        _serve_queue(twin, machine)
    if state.activity == TAKEN:
        _begin(twin, machine)
    if state.activity in (SETTING_UP, PROCESSING) and has_person(twin, machine):
        _resume(twin, machine)
    note_next_event(twin, machine)


@inlined
def _serve_queue(twin: Twin, machine: int) -> None:
    """A blocked machine can take up only the next operation of the one job that blocks it."""
    state, now = twin.machines[machine], twin.clock[0].now
    operation = state.head
    row, setup = twin.problem.P[operation], setup_time(twin.problem, state.mounted, operation)
    if twin.problem.no_wait and setup > 0:
        if state.activity == IDLE:
            state.activity, state.operation, state.ahead, state.setup_left = SETTING_UP, operation, True, setup
            twin.timing[operation].setup_start = now
        return
    job, queued = twin.jobs[row.job], twin.operations[operation]
    end, not_before, all_ready = queued.after, queued.not_before, job.operation == operation and job.ready
    is_batch = end != NONE and twin.operations[end].joins
    if is_batch:
        end, not_before, all_ready = _look_at_batch(twin, operation)
    is_own = job.holder == machine and twin.operations[state.operation].mate == NONE
    if not_before > now:
        state.wakes_at = not_before
    elif all_ready and (state.activity == IDLE or is_own):
        state.head, state.arrival, state.setup_left = end, now, setup
        if is_batch:
            _take_batch(twin, machine, operation, end)
        else:
            _take(twin, machine, operation)
            _take_time_of(twin, machine, operation)
        note_crew(twin, machine)


@rare
def _look_at_batch(twin: Twin, first: int) -> tuple[int, int, bool]:
    """Of a batch in a queue: the operation behind it, its earliest start, and whether all its jobs are there."""
    operation, not_before, all_ready = first, 0, True
    while operation == first or (operation != NONE and twin.operations[operation].joins):
        job = twin.jobs[twin.problem.P[operation].job]
        all_ready &= job.operation == operation and job.ready
        not_before, operation = max(not_before, twin.operations[operation].not_before), twin.operations[operation].after
    return operation, not_before, all_ready


@rare
def _take_batch(twin: Twin, machine: int, first: int, end: int) -> None:
    """The operations of the queue from `first` up to `end`. Jobs that block a machine go first."""
    for blocking_only in (True, False):
        operation = first
        while operation != end:
            job = twin.jobs[twin.problem.P[operation].job]
            if job.ready and (job.holder != NONE or not blocking_only):
                _take(twin, machine, operation)
            operation = twin.operations[operation].after
    _take_time_of(twin, machine, _longest_on(twin, machine))


@inlined
def _take(twin: Twin, machine: int, operation: int) -> None:
    """Claim the job. One that blocks a machine has its transport still ahead."""
    state, number = twin.machines[machine], twin.problem.P[operation].job
    if twin.jobs[number].holder != NONE:
        state.arrival = max(state.arrival, twin.clock[0].now + twin.jobs[number].transport)
    collect(twin, number)
    take_up(twin, machine, operation)


@inlined
def take_up(twin: Twin, machine: int, operation: int) -> None:
    """As the first of a batch if the machine is empty, and else as the last."""
    state, clock, row = twin.machines[machine], twin.clock[0], twin.problem.P[operation]
    job, timing = twin.jobs[row.job], twin.timing[operation]
    job.operation, job.ready, job.holder, job.held = row.following, False, machine, operation
    job.transport = 0 if row.following == NONE else twin.problem.P[row.following].transport
    timing.rank, timing.taken, timing.joins = clock.taken, clock.now, state.operation != NONE
    if timing.joins:
        twin.operations[state.last_taken].mate = operation
    else:
        state.activity, state.operation, state.ahead = TAKEN, operation, False
    state.last_taken, twin.operations[operation].mate = operation, NONE
    clock.taken += 1


@inlined
def note_crew(twin: Twin, machine: int) -> None:
    """Which one the work that has been taken up needs, if any."""
    state = twin.machines[machine]
    stage = twin.problem.stages[twin.problem.P[state.operation].stage]
    state.crew = stage.crew if stage.attended or state.setup_left > 0 else NONE


@inlined
def _longest_on(twin: Twin, machine: int) -> int:
    """A batch takes as long as its operation with the longest nominal time."""
    held, longest, nominal = twin.machines[machine].operation, NONE, -1
    while held != NONE:
        if twin.problem.M[twin.timing[held].option].time > nominal:
            longest, nominal = held, twin.problem.M[twin.timing[held].option].time
        held = twin.operations[held].mate
    return longest


@inlined
def _take_time_of(twin: Twin, machine: int, operation: int) -> None:
    """The machine's processing is to take as long as this operation does, with its noise."""
    state, luck = twin.machines[machine], twin.luck
    noise, repeats = luck.noise[operation], twin.operations[operation].repeats
    if repeats > 0:
        noise = luck.later_noise[operation, repeats] if repeats < luck.later_noise.shape[1] else 1.0
    state.nominal = twin.problem.M[twin.timing[operation].option].time
    state.work = state.work_left = int(state.nominal * noise + 0.5)


@inlined
def _begin(twin: Twin, machine: int) -> None:
    """Begin the setup or else the processing, once the jobs are there, and any person who is needed."""
    state, now = twin.machines[machine], twin.clock[0].now
    if state.arrival > now:
        state.wakes_at = state.arrival
    elif not has_person(twin, machine):
        return
    elif state.setup_left > 0:
        state.activity, twin.timing[state.operation].setup_start = SETTING_UP, now
    else:
        state.activity, state.mounted, held = PROCESSING, twin.problem.P[state.operation].family, state.operation
        while held != NONE:
            twin.timing[held].start, held = now, twin.operations[held].mate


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
        dismiss_crew(twin, machine)
        held = state.operation
        while held != NONE:
            twin.timing[held].end = now
            job, held = twin.problem.P[held].job, twin.operations[held].mate
            pass_on(twin, job)
    elif state.activity == SETTING_UP and state.setup_left == 0:
        twin.timing[state.operation].setup_end = now
        state.mounted = twin.problem.P[state.operation].family
        if not twin.problem.stages[twin.problem.P[state.operation].stage].attended:
            dismiss_crew(twin, machine)
        state.activity = IDLE if state.ahead else TAKEN
        state.operation = NONE if state.ahead else state.operation
        nudge(twin, machine)


@inlined
def drop(twin: Twin, machine: int, job: int) -> None:
    """Let go of a cancelled job. The rest of its batch goes on, and keeps its time if it has started."""
    state = twin.machines[machine]
    if twin.operations[state.operation].mate == NONE:
        pause(twin, machine)
        note_next_event(twin, machine)
        dismiss_crew(twin, machine)
    vacate(twin, job)
    if state.activity in (TAKEN, SETTING_UP):
        _take_time_of(twin, machine, _longest_on(twin, machine))
