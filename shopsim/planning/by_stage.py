"""Decoding stage after stage, for shops in which no job ever blocks a machine."""

import numpy as np

from shopsim.planning.kernel import NEVER, Ints, inlined, kernel
from shopsim.planning.machine_time import change_cost, finish, setup_time
from shopsim.planning.problem import Problem, Timing


@kernel
def serve_stage(
    problem: Problem,
    stage: int,
    order: Ints,
    pin: Ints,
    ready: Ints,
    done: Ints,
    free: Ints,
    mounted: Ints,
    timing: Timing,
    record: bool,
) -> int:
    """Serve the jobs in `order`, given when they are `ready`, and write when they are `done`; all (n,).

    `free` and `mounted` are (m,) scratch. Returns the cost of changes to the previous plan.
    """
    low, high = problem.first[stage], problem.first[stage + 1]
    for machine in range(low, high):
        free[machine], mounted[machine] = problem.free[machine], problem.mounted[machine]
    plain = problem.setup.shape[1] == 0 and len(problem.closed) == 0
    tracked = record or problem.shift_weight > 0 or problem.move_weight > 0
    changes = 0
    for rank in range(len(order)):
        job = order[rank]
        if not problem.visits[job, stage]:
            done[job] = ready[job]
            continue
        arrival = ready[job] + problem.lag[job, stage]
        pinned = pin[job] >= 0 and problem.time[job, pin[job]] >= 0
        since, until = (pin[job], pin[job] + 1) if pinned else (low, high)
        thrift = thrift_of(pin[job])
        if plain:
            chosen = _best_plain(problem.time[job], free, since, until, arrival, thrift)
            end = max(arrival, free[chosen]) + problem.time[job, chosen]
        else:
            chosen, end = _best(problem, job, stage, free, mounted, since, until, arrival, thrift)
        if tracked:
            setup = setup_time(problem, stage, mounted[chosen], job)
            taken = finish(problem, chosen, max(arrival, free[chosen]), 0)
            set_up = finish(problem, chosen, taken, setup)
            start = finish(problem, chosen, set_up, 0)
            changes += change_cost(problem, job, stage, chosen, start)
            if record:
                write(timing, job, stage, chosen, rank, taken, taken, set_up, start, end)
        free[chosen] = done[job] = end
        mounted[chosen] = problem.product[job]
    return changes


@inlined
def thrift_of(pin: int) -> int:
    """How many extra times an operation's length counts against a machine; see `Encoding`."""
    return max(0, -1 - pin)


@inlined
def _best_plain(times: Ints, free: Ints, low: int, high: int, arrival: int, thrift: int) -> int:
    """Of equally good machines, the one free last: the others can serve earlier jobs."""
    chosen, least, fit = low, NEVER, -1
    for machine in range(np.uint64(low), np.uint64(high)):  # an unsigned index spares the test for a negative one
        time, since = times[machine], free[machine]
        own = max(arrival, since) + (1 + thrift) * time if time >= 0 else NEVER + 1
        better = (own < least) | ((own == least) & (since > fit))
        chosen = np.int64(machine) if better else chosen  # type: ignore[assignment]
        fit = since if better else fit
        least = own if better else least
    return chosen


@inlined
def _best(
    problem: Problem, job: int, stage: int, free: Ints, mounted: Ints, low: int, high: int, arrival: int, thrift: int
) -> tuple[int, int]:
    chosen, least, end = low, NEVER, 0
    for machine in range(low, high):
        time = problem.time[job, machine]
        if time >= 0:
            setup = setup_time(problem, stage, mounted[machine], job)
            done = finish(problem, machine, finish(problem, machine, max(arrival, free[machine]), setup), time)
            own = done + thrift * (setup + time)
            if own < least or (own == least and free[machine] > free[chosen]):
                chosen, least, end = machine, own, done
    return chosen, end


@inlined
def write(
    timing: Timing,
    job: int,
    stage: int,
    machine: int,
    rank: int,
    taken: int,
    setup_start: int,
    setup_end: int,
    start: int,
    end: int,
) -> None:
    timing.machine[job, stage], timing.rank[job, stage], timing.taken[job, stage] = machine, rank, taken
    timing.setup_start[job, stage], timing.setup_end[job, stage] = setup_start, setup_end
    timing.start[job, stage] = start
    timing.end[job, stage] = timing.left[job, stage] = end
