"""Simulated annealing on the critical paths of the jobs that cost something.

It is for sums over the jobs, and for calendars. There, one tail per operation says too little about a move, so each
move is made and timed, and undone if it is rejected.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopsim.planning.arithmetic import completion_cost, finish, finish_processing, last_lot
from shopsim.planning.arrays import NONE, Ints, below, stream, uniform
from shopsim.planning.compiler import by_reference, inlined, kernel
from shopsim.planning.critical.graph import (
    Graph,
    Sequences,
    arrival,
    copy_sequences,
    fits_behind,
    is_operation,
    link_all,
    may_lead_to,
    move,
    source_of,
    waits_for_machine,
)

# Further back, the paths of all jobs run together. Moves there would be tried far more often than the others.
_MOST_CANDIDATES = 10
_MOVES_PER_PATH = 4
_MACHINE_CHANGES = 0.3  # their share of the moves of an operation that has a choice
_GOES_FURTHER = 0.8  # the chance that an operation which has passed one passes the next too
_LAST_LOTS = 0.7  # their share of the lots whose paths are searched


@by_reference
class Scratch(NamedTuple):
    candidates: Ints  # operations on a critical path that might move
    completion: Ints  # by job
    old_end: Ints  # by position in the order
    random: NDArray[np.uint64]


def make_scratch(graph: Graph, *seed: int) -> Scratch:
    sizes = _MOST_CANDIDATES, len(graph.completed_by), len(graph.sequences.order)
    candidates, completion, old_end = (np.zeros(size, np.int64) for size in sizes)
    return Scratch(candidates, completion, old_end, stream(*seed))


@kernel
def anneal_paths(
    graph: Graph, scratch: Scratch, best: Sequences, best_cost: int, moves: int, temperature: float, enough: int
) -> int:
    """Go on from `graph.sequences`, and return the cost of `best`. It stops early at a cost of `enough`."""
    link_all(graph)
    cost, count = _time_from(graph, scratch, 0), 0
    for number in range(moves + 1):
        if cost < best_cost:
            best_cost = cost
            copy_sequences(graph.sequences, best)
        if number == moves or best_cost <= enough:
            break
        if number % _MOVES_PER_PATH == 0 or count == 0:
            count = _find_candidates(graph, scratch, _costly_job(graph, scratch))
        if count > 0:
            operation, option, before = _propose(graph, scratch, scratch.candidates[below(scratch.random, count)])
            if before != NONE:
                tolerated = cost - temperature * math.log(uniform(scratch.random))
                cost = _try_move(graph, scratch, operation, option, before, cost, tolerated)
    return best_cost


@inlined
def _try_move(
    graph: Graph, scratch: Scratch, operation: int, option: int, before: int, cost: int, tolerated: float
) -> int:
    """The cost afterwards."""
    order, old_option = graph.sequences.order, graph.sequences.option[operation]
    old_before, old_after = graph.before[operation], graph.after[operation]
    move(graph, operation, option, before)
    since = min(graph.position[operation], graph.position[old_after])
    new_cost = _time_from(graph, scratch, since)
    if new_cost <= tolerated:
        return new_cost
    for position in range(since, len(order)):
        graph.end[order[position]] = scratch.old_end[position]
    move(graph, operation, old_option, old_before)
    return cost


@inlined
def _time_from(graph: Graph, scratch: Scratch, since: int) -> int:
    """Time the order anew from a position on, and return the cost."""
    problem, order = graph.problem, graph.sequences.order
    for position in range(since, len(order)):
        operation = order[position]
        scratch.old_end[position] = graph.end[operation]
        ready = max(arrival(graph, operation), graph.end[graph.before[operation]])
        if len(problem.closed) == 0:
            graph.end[operation] = ready + graph.length[operation]
        else:
            machine, time = problem.M[graph.sequences.option[operation]].machine, graph.time[operation]
            set_up = finish(problem, machine, ready, graph.length[operation] - time)
            graph.end[operation] = finish_processing(problem, machine, set_up, time, NONE)
    for job in range(len(scratch.completion)):
        scratch.completion[job] = graph.end[graph.completed_by[job]]
    return completion_cost(problem, scratch.completion)


@inlined
def _costly_job(graph: Graph, scratch: Scratch) -> int:
    """Mostly one that is late, or else the one of a few that ends last."""
    problem, chosen = graph.problem, _any_job(graph, scratch)
    for _ in range(below(scratch.random, 20)):
        end = graph.end[graph.completed_by[chosen]]
        if problem.jobs[chosen].weight > 0 and end > problem.jobs[chosen].due:
            break
        other = _any_job(graph, scratch)
        if problem.weights.span == 0 or graph.end[graph.completed_by[other]] > end:
            chosen = other
    return chosen


@inlined
def _any_job(graph: Graph, scratch: Scratch) -> int:
    """In place of a lot, mostly the last of its order: only that one costs. The others may have to make way for it."""
    job = below(scratch.random, len(graph.completed_by))
    first_lot = graph.problem.jobs[job].first_lot
    if first_lot == NONE or uniform(scratch.random) > _LAST_LOTS:
        return job
    return last_lot(graph.problem, scratch.completion, first_lot)


@inlined
def _find_candidates(graph: Graph, scratch: Scratch, job: int) -> int:
    """Those on the job's critical path that wait for another operation, or have a choice. Returns their number."""
    node, count = graph.completed_by[job], 0
    while is_operation(graph, node) and count < _MOST_CANDIDATES:
        row, waits = graph.problem.P[node], waits_for_machine(graph, node, scratch.random)
        scratch.candidates[count] = node
        count += (waits and is_operation(graph, graph.before[node])) or row.end_option - row.first_option > 1
        node = graph.before[node] if waits else graph.job_before[node]
    return count


@inlined
def _propose(graph: Graph, scratch: Scratch, operation: int) -> tuple[int, int, int]:
    """It changes its machine, it goes earlier, or the one before it goes later. `before` is NONE if that cannot be."""
    row, option, random = graph.problem.P[operation], graph.sequences.option[operation], scratch.random
    others, ahead = row.end_option - row.first_option - 1, graph.before[operation]
    if others > 0 and uniform(random) < _MACHINE_CHANGES:
        other = row.first_option + below(random, others)
        other += other >= option
        return operation, other, _place_on(graph, scratch, operation, graph.problem.M[other].machine)
    if not is_operation(graph, ahead) or uniform(random) < 0.5:
        return operation, option, _earlier_place(graph, scratch, operation)
    return ahead, graph.sequences.option[ahead], _later_place(graph, scratch, ahead)


@inlined
def _place_on(graph: Graph, scratch: Scratch, operation: int, machine: int) -> int:
    """At some moment between its job's arrival and its present end."""
    ready, before = arrival(graph, operation), source_of(graph, machine)
    moment = ready + uniform(scratch.random) * (graph.end[operation] - ready)
    while is_operation(graph, graph.after[before]) and graph.end[graph.after[before]] <= moment:
        before = graph.after[before]
    return before if fits_behind(graph, operation, before) else NONE


@inlined
def _earlier_place(graph: Graph, scratch: Scratch, operation: int) -> int:
    other, place = graph.before[operation], NONE
    while is_operation(graph, other) and not may_lead_to(graph, other, graph.job_before[operation]):
        other = place = graph.before[other]
        if uniform(scratch.random) > _GOES_FURTHER:
            break
    return place


@inlined
def _later_place(graph: Graph, scratch: Scratch, operation: int) -> int:
    other, place = graph.after[operation], NONE
    while is_operation(graph, other) and not may_lead_to(graph, graph.job_after[operation], other):
        place, other = other, graph.after[other]
        if uniform(scratch.random) > _GOES_FURTHER:
            break
    return place
