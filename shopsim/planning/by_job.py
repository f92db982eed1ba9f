"""Decoding job after job, for no-wait flow and finite buffers.

Each job goes through its whole route behind all jobs placed before it. That can never deadlock.
"""

from shopsim.planning.by_stage import thrift_of, write
from shopsim.planning.kernel import NEVER, Ints, inlined, kernel
from shopsim.planning.machine_time import change_cost, finish, setup_time
from shopsim.planning.problem import Problem, Timing

_MOST_SHIFTS = 100
# Calendars can make waiting unavoidable. Such a schedule can be run, but any other is better.
WAITING_COST = 2**53


@kernel
def serve_jobs(
    problem: Problem, order: Ints, pin: Ints, done: Ints, free: Ints, mounted: Ints, slots: Ints, timing: Timing
) -> int:
    """Write the schedule to `timing` and completions to `done` (n,). `slots` (s, places) is scratch.

    Returns the cost beyond that of the completions, or NEVER if a job finds all its machines held.
    """
    _begin(problem, free, mounted, slots)
    changes, waiting = 0, False
    for rank in range(len(order)):
        job = order[rank]
        if problem.no_wait:
            waiting |= _place_without_waits(problem, job, rank, pin, free, mounted, timing)
        elif not _place_with_blocking(problem, job, rank, pin, free, mounted, slots, timing):
            return NEVER
        for stage in range(len(problem.places)):
            if problem.visits[job, stage]:
                machine = timing.machine[job, stage]
                free[machine], mounted[machine] = timing.left[job, stage], problem.product[job]
                done[job] = timing.end[job, stage]
                if problem.shift_weight > 0 or problem.move_weight > 0:
                    changes += change_cost(problem, job, stage, machine, timing.start[job, stage])
    return changes + WAITING_COST * waiting


@inlined
def _begin(problem: Problem, free: Ints, mounted: Ints, slots: Ints) -> None:
    """Machines and buffer places that a job occupies are of no use until that job has been placed."""
    for machine in range(len(free)):
        free[machine], mounted[machine] = problem.free[machine], problem.mounted[machine]
    if problem.no_wait:
        return
    for stage in range(len(problem.places)):
        for slot in range(problem.places[stage]):
            slots[stage, slot] = 0
    for job in range(len(problem.holds)):
        if problem.holds[job] >= 0:
            free[problem.holds[job]] = NEVER
        if problem.parked[job]:
            stage = 0
            while not problem.visits[job, stage]:
                stage += 1
            _swap_slot(slots[stage], problem.places[stage], 0, NEVER)


@inlined
def _swap_slot(slots: Ints, places: int, old: int, new: int) -> None:
    for slot in range(places):
        if slots[slot] == old:
            slots[slot] = new
            return


@inlined
def _best_slot(slots: Ints, places: int, ready: int) -> int:
    """Since when the place is free that a job would take: the last free by `ready`, or else the next."""
    best = NEVER
    for slot in range(places):
        own = slots[slot]
        if (best > ready and own < best) or (best < own <= ready):
            best = own
    return best


@inlined
def _candidates(problem: Problem, job: int, stage: int, pin: Ints, free: Ints) -> tuple[int, int]:
    pinned = pin[stage, job]
    if pinned >= 0 and problem.time[job, pinned] >= 0 and free[pinned] < NEVER:
        return pinned, pinned + 1
    return problem.first[stage], problem.first[stage + 1]


@inlined
def _place_with_blocking(
    problem: Problem, job: int, rank: int, pin: Ints, free: Ints, mounted: Ints, slots: Ints, timing: Timing
) -> bool:
    ready, previous = problem.release[job], -1
    for stage in range(len(problem.places)):
        if not problem.visits[job, stage]:
            continue
        places, lag = problem.places[stage], problem.lag[job, stage]
        needs_place = places >= 0 and (previous >= 0 or problem.holds[job] >= 0)
        slot = _best_slot(slots[stage], places, ready) if needs_place else 0
        parks = max(ready, slot)
        chosen, least, end, leaves = -1, NEVER, 0, ready
        low, high = _candidates(problem, job, stage, pin, free)
        for machine in range(low, high):
            if problem.time[job, machine] < 0 or free[machine] == NEVER:
                continue
            called = finish(problem, machine, max(ready, free[machine]), 0)
            taken = called if called < parks else finish(problem, machine, max(parks + lag, called), 0)
            there = finish(problem, machine, taken + lag, 0) if called < parks else taken
            set_up = finish(problem, machine, there, setup_time(problem, stage, mounted[machine], job))
            start = finish(problem, machine, set_up, 0)
            done = finish(problem, machine, start, problem.time[job, machine])
            own = done + thrift_of(pin[stage, job]) * (done - there)
            if own < least or (own == least and free[machine] > free[chosen]):
                chosen, least, end, leaves = machine, own, done, min(called, parks)
                write(timing, job, stage, machine, rank, taken, there, set_up, start, end)
        if chosen < 0:
            return False
        if needs_place and leaves == parks:
            _swap_slot(slots[stage], places, slot, timing.taken[job, stage])
        if previous >= 0:
            timing.left[job, previous] = leaves
        elif problem.holds[job] >= 0:
            free[problem.holds[job]] = max(leaves, problem.free[problem.holds[job]])
        elif problem.parked[job]:
            _swap_slot(slots[stage], places, NEVER, timing.taken[job, stage])
        ready, previous = end, stage
    return True


@inlined
def _place_without_waits(
    problem: Problem, job: int, rank: int, pin: Ints, free: Ints, mounted: Ints, timing: Timing
) -> bool:
    """Put the start off by what the job would wait on its way, until it waits nowhere. True if it must."""
    begin = problem.release[job]
    for attempt in range(_MOST_SHIFTS + 1):
        if attempt == _MOST_SHIFTS:
            begin = problem.release[job]
        ready, previous, waits = begin, -1, 0
        for stage in range(len(problem.places)):
            if not problem.visits[job, stage]:
                continue
            _take_next_machine(problem, job, stage, rank, ready, pin, free, mounted, timing)
            if previous < 0:
                begin = timing.start[job, stage]
            else:
                timing.left[job, previous] = timing.taken[job, stage]
                if waits == 0 or len(problem.closed) == 0:  # closures do not move along with the job
                    waits += timing.start[job, stage] - ready - problem.lag[job, stage]
            ready, previous = timing.end[job, stage], stage
        if waits == 0:
            return False
        begin += waits
    return True


@inlined
def _take_next_machine(
    problem: Problem, job: int, stage: int, rank: int, ready: int, pin: Ints, free: Ints, mounted: Ints, timing: Timing
) -> None:
    """Setups are done ahead, as soon as a machine is free."""
    chosen, least, end, fit = -1, NEVER, 0, 0
    best_taken = best_start = 0
    low, high = _candidates(problem, job, stage, pin, free)
    for machine in range(low, high):
        if problem.time[job, machine] >= 0:
            set_up = finish(problem, machine, free[machine], setup_time(problem, stage, mounted[machine], job))
            taken = finish(problem, machine, max(ready, set_up), 0)
            start = finish(problem, machine, taken + problem.lag[job, stage], 0)
            done = finish(problem, machine, start, problem.time[job, machine])
            own = done + thrift_of(pin[stage, job]) * problem.time[job, machine]
            if own < least or (own == least and set_up > fit):
                chosen, least, end, fit, best_taken, best_start = machine, own, done, set_up, taken, start
    write(timing, job, stage, chosen, rank, best_taken, finish(problem, chosen, free[chosen], 0), fit, best_start, end)
