"""List scheduling: operation after operation goes behind all that its machine has so far.

Where no job ever blocks a machine, that gives exactly the twin's times, and much sooner.
"""

from typing import NamedTuple

import numpy as np

from shopsim.planning.arithmetic import change_cost, completion_cost, finish, finish_processing, setup_time
from shopsim.planning.arrays import NEVER, NONE, Ints, Table
from shopsim.planning.compiler import by_reference, inlined, select
from shopsim.planning.problem import Problem


@by_reference
class Front(NamedTuple):
    """Scratch: how far the operations placed so far reach."""

    free: Ints  # by machine
    mounted: Ints  # by machine
    ready: Ints  # by job; in the end, its completion


def make_front(problem: Problem) -> Front:
    machines = len(problem.machines)
    return Front(np.zeros(machines, np.int64), np.zeros(machines, np.int64), np.zeros(len(problem.jobs), np.int64))


@inlined
def begin(problem: Problem, front: Front) -> None:
    """With nothing placed but the operations that have begun."""
    for machine in range(len(front.free)):
        front.free[machine], front.mounted[machine] = problem.machines[machine].free, problem.machines[machine].mounted
    for job in range(len(front.ready)):
        front.ready[job] = problem.jobs[job].release
    for row in range(len(problem.begun)):
        begun = problem.begun[row]
        operation = problem.P[begun.operation]
        option = problem.M[operation.first_option]
        if not begun.blocking:
            there = max(front.free[option.machine], begun.arrival)
            end = finish_processing(problem, option.machine, there, begun.setup + option.time, NONE)
            front.free[option.machine] = front.ready[operation.job] = end


@inlined
def decode(problem: Problem, order: Ints, pin: Ints, since: int, known: Table, timing: Table, front: Front) -> int:
    """The cost of a list. Up to position `since` it is timed as in `known`; the rest is written to `timing`."""
    begin(problem, front)
    changes = 0
    for position in range(since):
        operation = order[position]
        _advance(problem, operation, known, front)
        changes += change_cost(problem, operation, known[operation].machine, known[operation].start)
    for position in range(since, len(order)):
        operation = order[position]
        place(problem, operation, pin[operation], timing, front)
        timing[operation].rank = position
        changes += change_cost(problem, operation, timing[operation].machine, timing[operation].start)
    return changes + completion_cost(problem, front.ready)


@inlined
def _advance(problem: Problem, operation: int, timing: Table, front: Front) -> None:
    row = timing[operation]
    machine, job = row.machine, problem.P[operation].job
    front.free[machine] = front.ready[job] = row.end
    if problem.setup.shape[1] > 0:
        front.mounted[machine] = problem.P[operation].family


@inlined
def place(problem: Problem, operation: int, pin: int, timing: Table, front: Front) -> None:
    """Write an operation's option, machine, taken, start and end."""
    row = problem.P[operation]
    low, high = (pin, pin + 1) if pin >= 0 else (row.first_option, row.end_option)
    if problem.setup.shape[1] == 0 and len(problem.closed) == 0:
        _place_plainly(problem, operation, low, high, thrift_of(pin), timing, front)
    else:
        _place_with_setups_and_calendars(problem, operation, low, high, thrift_of(pin), timing, front)


@inlined
def thrift_of(pin: int) -> int:
    """How many extra times an operation's length counts against a machine; see `sketch.py`."""
    return max(0, -1 - pin)


@inlined
def _place_plainly(
    problem: Problem, operation: int, low: int, high: int, thrift: int, timing: Table, front: Front
) -> None:
    """Of equally good machines, it takes the one that is free last: the others can serve earlier jobs.

    The search spends most of its time here, so the choice is made without a branch.
    """
    row, result = problem.P[operation], timing[operation]
    job = row.job
    arrival = front.ready[job] + row.transport
    chosen, least, fit = low, NEVER, NONE
    for option in range(low, high):
        free = front.free[problem.M[option].machine]
        own = max(arrival, free) + (1 + thrift) * problem.M[option].time
        better = 2 * own - (free > fit) < 2 * least
        chosen, fit, least = select(better, option, chosen), select(better, free, fit), select(better, own, least)
    machine, start = problem.M[chosen].machine, max(arrival, fit)
    front.free[machine] = front.ready[job] = end = start + problem.M[chosen].time
    result.option, result.machine, result.taken, result.start, result.end = chosen, machine, start, start, end


@inlined
def _place_with_setups_and_calendars(
    problem: Problem, operation: int, low: int, high: int, thrift: int, timing: Table, front: Front
) -> None:
    row, result = problem.P[operation], timing[operation]
    arrival, least, fit = front.ready[row.job] + row.transport, NEVER, NONE
    for option in range(low, high):
        machine, time = problem.M[option].machine, problem.M[option].time
        free, setup = front.free[machine], setup_time(problem, front.mounted[machine], operation)
        end = finish_processing(problem, machine, finish(problem, machine, max(arrival, free), setup), time, NONE)
        own = end + thrift * (setup + time)
        if own < least or (own == least and free > fit):
            least, fit = own, free
            result.option, result.machine, result.end = option, machine, end
    machine = result.machine
    result.taken = result.start = finish(problem, machine, max(arrival, fit), 0)
    if len(problem.previous) > 0:  # nothing else needs the exact start
        set_up = finish(problem, machine, result.taken, setup_time(problem, front.mounted[machine], operation))
        result.start = finish(problem, machine, set_up, 0)
    _advance(problem, operation, timing, front)
