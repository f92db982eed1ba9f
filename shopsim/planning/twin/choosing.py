"""What the twin's choosers share: which work centres to serve, which machines are open, and filling a batch."""

import math

from shopsim.planning.arrays import NONE
from shopsim.planning.compiler import inlined, rare, select
from shopsim.planning.twin.deadlock import admit
from shopsim.planning.twin.flow import dispatch
from shopsim.planning.twin.state import IDLE, Twin


@inlined
def open_machines(twin: Twin, number: int) -> int:
    """Mark a work centre's idle machines as open, and return their number: 0 if there is nothing to decide there."""
    centre, span, count = twin.centres[number], twin.problem.centres[number], 0
    due = centre.changed or centre.held_back
    centre.changed = centre.held_back = False
    if not due or centre.waiting == 0:
        return 0
    for row in range(span.first, span.end):
        state = twin.machines[twin.problem.members[row]]
        is_free = (state.activity == IDLE) & (state.head == NONE) & state.available
        state.open = is_free & (state.held_until < twin.clock[0].now)
        state.free_at = NONE
        count += state.open
    return count


@inlined
def is_open(twin: Twin, option: int) -> bool:
    return twin.machines[twin.problem.M[option].machine].open


@inlined
def first_open(twin: Twin, job: int) -> int:
    """The first row of M that takes a waiting job to an open machine, or NONE."""
    row, found = twin.problem.P[twin.jobs[job].operation], NONE
    for option in range(row.end_option - 1, row.first_option - 1, -1):
        found = select(is_open(twin, option), option, found)
    return found


@rare
def admit_somewhere(twin: Twin, job: int, preferred: int) -> int:
    """The preferred row of M if its machine is open and safe, or else the first other one that is; or NONE."""
    row = twin.problem.P[twin.jobs[job].operation]
    for attempt in range(row.first_option - 1, row.end_option):
        option = preferred if attempt < row.first_option else attempt
        if attempt != preferred and is_open(twin, option) and admit(twin, job, twin.problem.M[option].machine):
            return option
    twin.centres[twin.problem.stages[row.stage].centre].held_back = True
    return NONE


@inlined
def most_urgent(twin: Twin, centre: int) -> int:
    """Of the waiting jobs that have not had their turn, the one with the least priority value; or NONE."""
    best, least = NONE, math.inf
    for place in range(twin.centres[centre].waiting):
        job = twin.waiting[centre][place]
        state = twin.jobs[job]
        priority = math.inf if state.option == NONE else state.priority
        best = select((priority < least) | ((priority == least) & (job < best)), job, best)
        least = min(least, priority)
    return best


@inlined
def option_to_join(twin: Twin, job: int, first: int) -> int:
    """The row of M by which a waiting job could join the batch that the row `first` begins, or NONE."""
    problem, found = twin.problem, NONE
    row, of_first = problem.P[twin.jobs[job].operation], problem.P[problem.M[first].operation]
    if row.stage == of_first.stage and row.family == of_first.family:
        for option in range(row.first_option, row.end_option):
            found = option if problem.M[option].machine == problem.M[first].machine else found
    return found


@inlined
def fill_batch(twin: Twin, centre: int, first: int) -> None:
    """Add the waiting jobs that have a `mate_option`, by their `mate_priority`, while there is room and it is safe."""
    problem = twin.problem
    room = problem.stages[problem.P[problem.M[first].operation].stage].batch - 1
    while room > 0:
        best, least = NONE, math.inf
        for place in range(twin.centres[centre].waiting):
            job = twin.waiting[centre][place]
            state = twin.jobs[job]
            if state.mate_option != NONE and (
                state.mate_priority < least or (state.mate_priority == least and job < best)
            ):
                best, least = job, state.mate_priority
        if best == NONE:
            return
        option, twin.jobs[best].mate_option = twin.jobs[best].mate_option, NONE
        if not problem.may_deadlock or admit(twin, best, problem.M[first].machine):
            dispatch(twin, option, 0, True)
            room -= 1
