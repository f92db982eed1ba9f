"""Finite buffers: job after job gets its whole route, behind all routes so far. That cannot deadlock.

Where buffers are tight this finds good sequences quickly, since it sees how long each machine is blocked.
Its times only guide the search: the plant may give a buffer place to another job than it assumes.
"""

from shopsim.planning.arithmetic import change_cost, finish, finish_processing, setup_time
from shopsim.planning.arrays import NEVER, NONE, Ints, Table
from shopsim.planning.compiler import called, inlined
from shopsim.planning.problem import UNLIMITED, Problem
from shopsim.planning.search.decode import Front, begin, thrift_of


@called
def route_through_buffers(problem: Problem, jobs: Ints, pin: Ints, timing: Table, front: Front, places: Ints) -> int:
    """Write machines and ranks for `jobs`, in that order. Nothing may be frozen.

    Returns the cost beyond that of the completions, or NEVER if a job finds all its machines held by later ones.
    `places` (stages, most places) is scratch: from when each buffer place is free.
    """
    _begin(problem, timing, front, places)
    changes, rank = 0, 0
    for job in jobs:
        for operation in range(problem.jobs[job].first, problem.jobs[job].end):
            row = timing[operation]
            if row.rank == NONE:  # else it has begun
                if not _place(problem, operation, pin[operation], timing, front, places):
                    return NEVER
                row.rank, rank = rank, rank + 1
                changes += change_cost(problem, operation, row.machine, row.start)
    return changes


@inlined
def _begin(problem: Problem, timing: Table, front: Front, places: Ints) -> None:
    """Machines and places that a job occupies are of no use until that job has its route."""
    begin(problem, front)
    for operation in range(len(timing)):
        timing[operation].rank = NONE
    for stage in range(len(places)):
        for place in range(problem.stages[stage].places):
            places[stage, place] = 0
    for job in range(len(problem.jobs)):
        if problem.jobs[job].parked:
            _rebook(problem, places, problem.P[problem.jobs[job].first].stage, 0, NEVER)
    for index in range(len(problem.begun)):
        operation = problem.begun[index].operation
        row = problem.P[operation]
        timing[operation].rank, timing[operation].machine = 0, problem.M[row.first_option].machine
        if row.following != NONE and problem.stages[problem.P[row.following].stage].places != UNLIMITED:
            front.free[timing[operation].machine] = NEVER


@inlined
def _place(problem: Problem, operation: int, pin: int, timing: Table, front: Front, places: Ints) -> bool:
    row, result = problem.P[operation], timing[operation]
    ready, may_block = front.ready[row.job], row.previous != NONE and problem.stages[row.stage].places != UNLIMITED
    place, holder = 0, NONE
    if may_block:
        place, holder = _best_place(problem, places, row.stage, ready), timing[row.previous].machine
        front.free[holder] = max(ready, problem.machines[holder].free)
    parks = max(ready, place)
    leaves = _choose_machine(problem, operation, pin, parks, timing, front)
    if leaves == NEVER:
        return False
    if may_block:
        front.free[holder] = max(front.free[holder], leaves)
        if leaves == parks:
            _rebook(problem, places, row.stage, place, result.taken)
    elif row.previous == NONE and problem.jobs[row.job].parked:
        _rebook(problem, places, row.stage, NEVER, result.taken)
    front.free[result.machine] = front.ready[row.job] = result.end
    front.mounted[result.machine] = problem.P[operation].family
    return True


@inlined
def _choose_machine(problem: Problem, operation: int, pin: int, parks: int, timing: Table, front: Front) -> int:
    """Returns when the job leaves its last machine: at `parks` for the buffer, or earlier if it is called."""
    row, result = problem.P[operation], timing[operation]
    pinned = pin >= 0 and front.free[problem.M[pin].machine] != NEVER
    low, high = (pin, pin + 1) if pinned else (row.first_option, row.end_option)
    least, fit, leaves = NEVER, NONE, NEVER
    for option in range(low, high):
        machine = problem.M[option].machine
        if front.free[machine] == NEVER:
            continue
        called = finish(problem, machine, max(front.ready[row.job], front.free[machine]), 0)
        there = finish(problem, machine, max(min(called, parks) + row.transport, called), 0)
        set_up = finish(problem, machine, there, setup_time(problem, front.mounted[machine], operation))
        end = finish_processing(problem, machine, set_up, problem.M[option].time, NONE)
        own = end + thrift_of(pin) * (end - there)
        if own < least or (own == least and front.free[machine] > fit):
            least, fit, leaves = own, front.free[machine], min(called, parks)
            result.option, result.machine, result.start, result.end = option, machine, set_up, end
            result.taken = called if called < parks else there
    return leaves


@inlined
def _best_place(problem: Problem, places: Ints, stage: int, ready: int) -> int:
    """From when the place is free that a job would take: the last that is free by `ready`, or else the next."""
    best = NEVER
    for place in range(problem.stages[stage].places):
        own = places[stage, place]
        if (best > ready and own < best) or (best < own <= ready):
            best = own
    return best


@inlined
def _rebook(problem: Problem, places: Ints, stage: int, old: int, new: int) -> None:
    for place in range(problem.stages[stage].places):
        if places[stage, place] == old:
            places[stage, place] = new
            return
