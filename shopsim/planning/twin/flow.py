"""How jobs move in the twin: into queues and buffers, and off the machines that they block."""

from shopsim.planning.arrays import NEVER, NONE, Ints
from shopsim.planning.compiler import inlined, rare
from shopsim.planning.problem import UNLIMITED
from shopsim.planning.twin.queue_trees import has_tree, note_waiting
from shopsim.planning.twin.state import BLOCKED, IDLE, Twin


@inlined
def nudge(twin: Twin, machine: int) -> None:
    """Have a machine look for work at the end of this tick."""
    clock, state = twin.clock[0], twin.machines[machine]
    clock.nudged += not state.nudged
    clock.first_nudged = min(clock.first_nudged, machine)
    state.nudged = True


@inlined
def report(twin: Twin, centre: int) -> None:
    """Something has changed at a work centre that a chooser may want to answer."""
    twin.centres[centre].changed = twin.clock[0].news = True


@inlined
def report_everywhere(twin: Twin) -> None:
    for centre in range(len(twin.centres)):
        report(twin, centre)


@inlined
def next_stage(twin: Twin, job: int) -> int:
    return twin.problem.P[twin.jobs[job].operation].stage


@inlined
def _start_waiting(twin: Twin, job: int) -> None:
    number = twin.problem.stages[next_stage(twin, job)].centre
    state, centre = twin.jobs[job], twin.centres[number]
    state.waiting, state.waiting_since, state.place = True, twin.clock[0].now, centre.waiting
    twin.waiting[number][state.place] = job
    centre.waiting += 1
    twin.waiting_of_family[number, twin.problem.P[state.operation].family] += 1
    if has_tree(twin.trees, number):
        note_waiting(twin.trees, number, state.operation, True)
    report(twin, number)


@inlined
def stop_waiting(twin: Twin, job: int) -> None:
    """The last job in the work centre's row takes its place, unless the row keeps its order."""
    state = twin.jobs[job]
    if not state.waiting:
        return
    number = twin.problem.stages[next_stage(twin, job)].centre
    centre, row = twin.centres[number], twin.waiting[number]
    centre.waiting -= 1
    twin.waiting_of_family[number, twin.problem.P[state.operation].family] -= 1
    if has_tree(twin.trees, number):
        note_waiting(twin.trees, number, state.operation, False)
    if twin.clock[0].keeps_waiting_order:
        _close_up(twin, row, state.place, centre.waiting)
    else:
        last = row[centre.waiting]
        row[state.place], twin.jobs[last].place = last, state.place
    state.waiting = False


@rare
def _close_up(twin: Twin, row: Ints, since: int, until: int) -> None:
    for place in range(since, until):
        row[place] = row[place + 1]
        twin.jobs[row[place]].place = place


@inlined
def dispatch(twin: Twin, option: int, not_before: int, joins: bool) -> None:
    """Put an operation at the end of a machine's queue, perhaps into the batch there. `option` is a row of M."""
    operation, machine = twin.problem.M[option].operation, twin.problem.M[option].machine
    state, job = twin.machines[machine], twin.problem.P[operation].job
    twin.timing[operation].option, twin.timing[operation].machine = option, machine
    queued = twin.operations[operation]
    queued.after, queued.not_before, queued.joins = NONE, not_before, joins
    if state.head == NONE:
        state.head = operation
    else:
        twin.operations[state.tail].after = operation
    state.tail = operation
    if twin.jobs[job].operation == operation:
        stop_waiting(twin, job)
    nudge(twin, machine)


@inlined
def withdraw_all(twin: Twin, job: int) -> None:
    """Take a job's dispatched operations out of their queues."""
    operation = twin.jobs[job].operation
    while operation != NONE:
        timing = twin.timing[operation]
        if timing.machine != NONE:
            _unqueue(twin, timing.machine, operation)
            timing.option = timing.machine = NONE
        operation = twin.problem.P[operation].following


@inlined
def _unqueue(twin: Twin, machine: int, operation: int) -> None:
    state, after = twin.machines[machine], twin.operations[operation].after
    nudge(twin, machine)
    if after != NONE and not twin.operations[operation].joins:
        twin.operations[after].joins = False  # it is the first of its batch now
    if state.head == operation:
        state.head = after
        return
    before = state.head
    while twin.operations[before].after != operation:
        before = twin.operations[before].after
    twin.operations[before].after = after
    state.tail = before if after == NONE else state.tail


@inlined
def offer(twin: Twin, job: int) -> None:
    """The job's next operation may begin."""
    state = twin.jobs[job]
    state.ready, machine = True, twin.timing[state.operation].machine
    if machine != NONE:
        nudge(twin, machine)
    elif not state.waiting:
        _start_waiting(twin, job)


@inlined
def vacate(twin: Twin, job: int) -> None:
    """The job leaves its machine."""
    machine, held = twin.jobs[job].holder, twin.jobs[job].held
    state, mate = twin.machines[machine], twin.operations[held].mate
    twin.timing[held].left, twin.jobs[job].holder = twin.clock[0].now, NONE
    if state.operation == held:
        state.operation, state.activity = mate, IDLE if mate == NONE else state.activity
    else:
        before = state.operation
        while twin.operations[before].mate != held:
            before = twin.operations[before].mate
        twin.operations[before].mate = mate
    report(twin, twin.problem.machines[machine].centre)
    if state.head != NONE:
        nudge(twin, machine)


@inlined
def park(twin: Twin, job: int) -> None:
    """The job sets off for the buffer of its next stage, where it has a place from now on."""
    state, clock, stage = twin.jobs[job], twin.clock[0], next_stage(twin, job)
    vacate(twin, job)
    if twin.problem.stages[stage].places != UNLIMITED:
        twin.stages[stage].room -= 1
        state.parked = True
    if state.transport == 0:
        offer(twin, job)
        return
    stop_waiting(twin, job)
    state.ready, state.delivery = False, clock.now + state.transport
    twin.travellers[clock.travelling] = job
    clock.travelling += 1


@inlined
def block(twin: Twin, job: int) -> None:
    state, clock = twin.machines[twin.jobs[job].holder], twin.clock[0]
    clock.turns += 1
    state.activity, twin.jobs[job].turn = BLOCKED, clock.turns
    twin.stages[next_stage(twin, job)].blocked += 1
    report(twin, twin.problem.machines[twin.jobs[job].holder].centre)
    offer(twin, job)


@inlined
def longest_blocked(twin: Twin, stage: int, after_turn: int) -> int:
    """The job that has been blocked longest, of those that wait for `stage` (NONE: any) and came after a turn."""
    found, earliest = NONE, NEVER
    for machine in range(len(twin.machines)):
        state = twin.machines[machine]
        held = state.operation if state.activity == BLOCKED else NONE
        while held != NONE:
            job, held = twin.problem.P[held].job, twin.operations[held].mate
            if after_turn < twin.jobs[job].turn < earliest and (stage == NONE or next_stage(twin, job) == stage):
                found, earliest = job, twin.jobs[job].turn
    return found


@inlined
def collect(twin: Twin, job: int) -> None:
    """Take a waiting job off the machine that it blocks, or out of its buffer place."""
    state, number = twin.jobs[job], next_stage(twin, job)
    stage = twin.stages[number]
    if state.holder != NONE:
        stage.blocked -= 1
        vacate(twin, job)
    elif state.parked:
        state.parked = False
        stage.room += 1
        if stage.blocked > 0:
            stage.blocked -= 1
            park(twin, longest_blocked(twin, number, NONE))
