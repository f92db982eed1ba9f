"""List scheduling where jobs depend on each other beyond their machines: crews, batches and assemblies.

An operation goes behind all that its machine has so far, and takes the person who is free last by then. A batch stays
open for more jobs until the list comes to something that needs its end. A job waits for its person in the buffer, so
the twin gets the same times if each operation is dispatched for the tick at which it is taken up here.
"""

from typing import NamedTuple

import numpy as np

from shopsim.planning.arithmetic import (
    change_cost,
    completion_cost,
    finish,
    finish_processing,
    finish_with_crew,
    setup_time,
)
from shopsim.planning.arrays import NEVER, NONE, Flags, Ints, Table, blank_table
from shopsim.planning.compiler import by_reference, inlined, select
from shopsim.planning.problem import Problem
from shopsim.planning.search.decode import Front, begin, thrift_of
from shopsim.planning.search.sketch import THRIFTY


class Load:
    """What a machine has been given last: one operation, or a batch."""

    first: int  # of its operations; NONE once it is closed
    last: int
    room: int  # for more jobs
    jobs: int
    ready: int  # when the machine is free, and all its jobs are there
    setup: int
    time: int


@by_reference
class Coupling(NamedTuple):
    """Scratch."""

    people: Ints  # (crews, most people): from when each is free
    loads: Table  # by machine
    mate: Ints  # by operation: the next of its load
    open_on: Ints  # by job: the machine whose open load it is in, or NONE
    through: Flags  # by job: all its operations have been placed


def make_coupling(problem: Problem) -> Coupling:
    people = np.zeros((len(problem.crews), problem.crews["size"].max(initial=0)), np.int64)
    jobs = len(problem.jobs)
    by_job = np.zeros(jobs, np.int64), np.zeros(jobs, np.bool_)
    return Coupling(people, blank_table(Load, len(problem.machines)), np.zeros(len(problem.P), np.int64), *by_job)


@inlined
def decode_coupled(problem: Problem, order: Ints, pin: Ints, timing: Table, front: Front, coupling: Coupling) -> int:
    """The cost of a list; NEVER if it has an assembly before one of its parts."""
    _begin(problem, front, coupling)
    for position in range(len(order)):
        operation = order[position]
        if not _await_predecessors(problem, operation, timing, front, coupling):
            return NEVER
        ready = front.ready[problem.P[operation].job] + problem.P[operation].transport
        if position < len(problem.frozen):
            frozen = problem.frozen[position]
            option, ready = frozen.option, max(ready, frozen.not_before)
            joins = frozen.joins and coupling.loads[problem.M[option].machine].first != NONE
        else:
            option, joins = _choose(problem, operation, ready, pin[operation], front, coupling)
        _put(problem, option, ready, joins, position < len(problem.frozen), timing, front, coupling)
        timing[operation].rank = position
    for machine in range(len(coupling.loads)):
        _close(problem, machine, timing, front, coupling)
    changes = 0
    for position in range(len(order) if len(problem.previous) > 0 else 0):
        operation = order[position]
        changes += change_cost(problem, operation, timing[operation].machine, timing[operation].start)
    return changes + completion_cost(problem, front.ready)


@inlined
def _begin(problem: Problem, front: Front, coupling: Coupling) -> None:
    begin(problem, front)
    for crew in range(len(problem.crews)):
        for person in range(problem.crews[crew].size):
            coupling.people[crew, person] = 0
    for machine in range(len(coupling.loads)):
        coupling.loads[machine].first = NONE
    for job in range(len(problem.jobs)):
        coupling.open_on[job], coupling.through[job] = NONE, False
    last_machine, end = NONE, 0
    for index in range(len(problem.begun)):
        begun = problem.begun[index]
        row = problem.P[begun.operation]
        machine, time = problem.M[row.first_option].machine, problem.M[row.first_option].time
        coupling.through[row.job] = row.following == NONE
        if not begun.blocking:
            if machine != last_machine:  # else it is in the batch of the row before
                ready = max(problem.machines[machine].free, begun.arrival)
                last_machine, end = machine, _book(problem, row.stage, machine, ready, begun.setup, time, coupling)[2]
            front.free[machine] = front.ready[row.job] = end


@inlined
def _await_predecessors(problem: Problem, operation: int, timing: Table, front: Front, coupling: Coupling) -> bool:
    """Settle when the job is ready. False if a part of it has not been placed."""
    job = problem.P[operation].job
    row = problem.jobs[job]
    _close(problem, coupling.open_on[job], timing, front, coupling)
    for link in range(row.first_part, row.first_assembly if operation == row.first else 0):
        part = problem.links[link]
        if not coupling.through[part]:
            return False
        _close(problem, coupling.open_on[part], timing, front, coupling)
        front.ready[job] = max(front.ready[job], front.ready[part])
    return True


@inlined
def _choose(
    problem: Problem, operation: int, ready: int, pin: int, front: Front, coupling: Coupling
) -> tuple[int, bool]:
    """A row of M, and whether the operation joins the open batch of that machine."""
    row = problem.P[operation]
    low, high = (pin, pin + 1) if pin >= 0 else (row.first_option, row.end_option)
    has_batches = problem.stages[row.stage].batch > 1
    if high - low == 1 and not has_batches:
        return low, False
    best, joins, least, fit = low, False, NEVER, NONE
    for option in range(low, high):
        machine, time = problem.M[option].machine, problem.M[option].time
        free, setup = front.free[machine], setup_time(problem, front.mounted[machine], operation)
        end = _times(problem, row.stage, machine, max(ready, free), setup, time, coupling)[3]
        own = end + thrift_of(pin) * (setup + time)
        if own < least or (own == least and free > fit):
            best, joins, least, fit = option, False, own, free
        own = _cost_of_joining(problem, option, ready, pin, front, coupling) if has_batches else NEVER
        if own < least:
            best, joins, least, fit = option, True, own, NEVER
    return best, joins


@inlined
def _cost_of_joining(problem: Problem, option: int, ready: int, pin: int, front: Front, coupling: Coupling) -> int:
    """The operation's end, and what the delay of the batch's other jobs counts by its pin; NEVER if it may not join."""
    way = problem.M[option]
    row, load = problem.P[way.operation], coupling.loads[way.machine]
    if load.first == NONE or load.room == 0 or ready >= front.free[way.machine] + (load.time == 0):
        return NEVER
    if problem.P[load.first].stage != row.stage or problem.P[load.first].family != row.family:
        return NEVER
    end = _times(
        problem, row.stage, way.machine, max(load.ready, ready), load.setup, max(load.time, way.time), coupling
    )[3]
    delay = end - front.free[way.machine]
    if pin > THRIFTY:
        return NEVER if delay > 0 else end
    return end + (delay * load.jobs + way.time) * (pin == THRIFTY)


@inlined
def _put(
    problem: Problem,
    option: int,
    ready: int,
    joins: bool,
    frozen: bool,
    timing: Table,
    front: Front,
    coupling: Coupling,
) -> None:
    """Add an operation to its machine's load, or begin a new load with it. No other job joins a frozen batch."""
    operation, machine = problem.M[option].operation, problem.M[option].machine
    row, load, result = problem.P[operation], coupling.loads[machine], timing[operation]
    if joins:
        coupling.mate[load.last] = operation
    else:
        _close(problem, machine, timing, front, coupling)
        load.first, load.jobs, load.ready, load.time = operation, 0, front.free[machine], 0
        load.setup, front.mounted[machine] = setup_time(problem, front.mounted[machine], operation), row.family
    load.last, load.jobs = operation, load.jobs + 1
    load.ready, load.time = max(load.ready, ready), max(load.time, problem.M[option].time)
    load.room = 0 if frozen else problem.stages[row.stage].batch - load.jobs
    result.option, result.machine, result.joins = option, machine, joins
    coupling.mate[operation], coupling.open_on[row.job] = NONE, machine
    coupling.through[row.job] = row.following == NONE
    if load.jobs == problem.stages[row.stage].batch:
        _close(problem, machine, timing, front, coupling)
    else:
        front.free[machine] = _times(problem, row.stage, machine, load.ready, load.setup, load.time, coupling)[3]


@inlined
def _close(problem: Problem, machine: int, timing: Table, front: Front, coupling: Coupling) -> None:
    """Settle the times of a machine's load, if there is a machine and its load is open."""
    if machine == NONE or coupling.loads[machine].first == NONE:
        return
    load = coupling.loads[machine]
    operation, load.first = load.first, NONE
    taken, start, end = _book(problem, problem.P[operation].stage, machine, load.ready, load.setup, load.time, coupling)
    front.free[machine] = end
    while operation != NONE:
        result, job = timing[operation], problem.P[operation].job
        result.taken, result.start, result.end = taken, start, end
        front.ready[job], coupling.open_on[job] = end, NONE
        operation = coupling.mate[operation]


@inlined
def _book(
    problem: Problem, stage: int, machine: int, ready: int, setup: int, time: int, coupling: Coupling
) -> tuple[int, int, int]:
    """When work is taken up, starts and ends. Its person is not free before it is done with them."""
    person, taken, set_up, end = _times(problem, stage, machine, ready, setup, time, coupling)
    if person != NONE:
        coupling.people[problem.stages[stage].crew, person] = end if problem.stages[stage].attended else set_up
    return taken, set_up, end


@inlined
def _times(
    problem: Problem, stage: int, machine: int, ready: int, setup: int, time: int, coupling: Coupling
) -> tuple[int, int, int, int]:
    """The person, or NONE; and when work that could begin at `ready` is taken up, is set up, and ends."""
    crew, attended = problem.stages[stage].crew, problem.stages[stage].attended
    if crew == NONE or not (attended or setup > 0):
        taken = finish(problem, machine, ready, 0)
        set_up = finish(problem, machine, taken, setup)
        return NONE, taken, set_up, finish_processing(problem, machine, set_up, time, NONE)
    person = _best_person(problem, crew, finish_with_crew(problem, machine, crew, ready, 0), coupling)
    taken = finish_with_crew(problem, machine, crew, max(ready, coupling.people[crew, person]), 0)
    set_up = finish_with_crew(problem, machine, crew, taken, setup)
    end = finish_processing(problem, machine, set_up, time, crew if attended else NONE)
    return person, taken, set_up, end


@inlined
def _best_person(problem: Problem, crew: int, ready: int, coupling: Coupling) -> int:
    """The one who is free last by `ready`, so that the others can serve earlier work; or else the next to be free."""
    best, least = 0, 2 * NEVER
    for person in range(problem.crews[crew].size):
        free = coupling.people[crew, person]
        misfit = select(free > ready, NEVER + free, ready - free)
        best, least = select(misfit < least, person, best), min(least, misfit)
    return best
