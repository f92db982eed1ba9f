"""No-wait flow: job after job gets the earliest route on which it waits nowhere, behind all routes so far.

This chooses machines and the moment at which each job enters. Given those, the twin arrives at the same times.
"""

from shopsim.planning.arithmetic import change_cost, finish, finish_processing, setup_time
from shopsim.planning.arrays import NEVER, NONE, Ints, Table
from shopsim.planning.compiler import called, inlined, kernel
from shopsim.planning.plan import WAITING_COST
from shopsim.planning.problem import Problem
from shopsim.planning.search.decode import Front, begin, thrift_of

_MOST_POSTPONEMENTS = 100


@called
def reserve_routes(problem: Problem, jobs: Ints, pin: Ints, timing: Table, front: Front) -> int:
    """Write the timing of `jobs`, in that order, and return the cost beyond that of their completions.

    Parts must come before their assemblies.
    """
    begin(problem, front)
    changes, waiting, rank = 0, False, 0
    for job in jobs:
        for link in range(problem.jobs[job].first_part, problem.jobs[job].first_assembly):
            front.ready[job] = max(front.ready[job], front.ready[problem.links[link]])
        waiting |= not _find_route(problem, job, pin, timing, front)
        for operation in range(problem.jobs[job].first, problem.jobs[job].end):
            row = timing[operation]
            row.rank, rank = rank, rank + 1
            front.free[row.machine], front.mounted[row.machine] = row.left, problem.P[operation].family
            front.ready[job] = row.end
            changes += change_cost(problem, operation, row.machine, row.start)
    return changes + WAITING_COST * waiting


@kernel
def reserve_each_alone(problem: Problem, pin: Ints, timing: Table, front: Front) -> None:
    """Write each job's timing as if it were the only one."""
    begin(problem, front)
    for job in range(len(problem.jobs)):
        _find_route(problem, job, pin, timing, front)


@called
def _find_route(problem: Problem, job: int, pin: Ints, timing: Table, front: Front) -> bool:
    """Put the start off by what the job would wait on its way, until it waits nowhere.

    If the calendars allow no such start, the job enters as early as it can, and False is returned.
    """
    row = problem.jobs[job]
    enters = front.ready[job]
    for _ in range(_MOST_POSTPONEMENTS):
        waits = _try_route(problem, job, enters, pin, timing, front)
        if timing[row.end - 1].end > problem.known_until:
            break
        if waits == 0:
            return True
        enters = timing[row.first].start + waits
    return _try_route(problem, job, front.ready[job], pin, timing, front) == 0


@inlined
def _try_route(problem: Problem, job: int, enters: int, pin: Ints, timing: Table, front: Front) -> int:
    """Returns by how much the start would have to be put off."""
    row, ready, waits = problem.jobs[job], enters, 0
    for operation in range(row.first, row.end):
        _choose_machine(problem, operation, ready, pin[operation], timing, front)
        if operation > row.first:
            timing[operation - 1].left = timing[operation].taken
            if waits == 0 or len(problem.closed) == 0:  # closures do not move along with the job
                waits += timing[operation].start - ready - problem.P[operation].transport
        ready = timing[operation].end
    return waits


@inlined
def _choose_machine(problem: Problem, operation: int, ready: int, pin: int, timing: Table, front: Front) -> None:
    """Setups are done ahead, as soon as a machine is free. Of equally good machines, the one set up last is taken."""
    row, result = problem.P[operation], timing[operation]
    least, fit = NEVER, NONE
    low, high = (pin, pin + 1) if pin >= 0 else (row.first_option, row.end_option)
    for option in range(low, high):
        machine, time = problem.M[option].machine, problem.M[option].time
        setup = setup_time(problem, front.mounted[machine], operation)
        if setup > 0 and _has_been_on(problem, operation, machine, timing):
            setup = 0
        set_up = finish(problem, machine, front.free[machine], setup)
        taken = finish(problem, machine, max(ready, set_up), 0)
        start = finish(problem, machine, taken + row.transport, 0)
        end = finish_processing(problem, machine, start, time, NONE)
        own = end + thrift_of(pin) * time
        if own < least or (own == least and set_up > fit):
            least, fit = own, set_up
            result.option, result.machine, result.taken, result.start = option, machine, taken, start
            result.end = result.left = end
    result.setup_start, result.setup_end = finish(problem, result.machine, front.free[result.machine], 0), fit


@inlined
def _has_been_on(problem: Problem, operation: int, machine: int, timing: Table) -> bool:
    """Whether the job has set the machine up on an earlier visit."""
    found = False
    for earlier in range(problem.jobs[problem.P[operation].job].first, operation):
        found |= timing[earlier].machine == machine
    return found
