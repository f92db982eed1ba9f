"""First schedules, built by always placing the operation that comes next by some priority."""

from typing import NamedTuple

import numpy as np

from shopsim.planning.arrays import NONE, Floats, Ints, Table
from shopsim.planning.compiler import inlined, plain_kernel
from shopsim.planning.problem import Problem
from shopsim.planning.search.decode import Front, begin, place


class Priority(NamedTuple):
    """By operation. The least (level, urgency + weight of arrival x when its job is ready, tie) goes first."""

    level: Ints
    urgency: Floats
    weight_of_arrival: Floats
    tie: Floats


def priority_by(problem: Problem, levels: Ints, key: np.ndarray, patience: float, flow_shop: bool) -> Priority:
    """`key` orders the jobs, in ticks. Operations go by their arrival + patience x key.

    A flow shop is built stage by stage, and its first stage goes by the key alone.
    """
    own = key[problem.P["job"]].astype(np.float64)
    if flow_shop:
        first = levels == 0
        return Priority(levels, np.where(first, own, patience * own), 1.0 - first, own)
    return Priority(levels, patience * own, np.ones(len(own)), own)


@plain_kernel
def construct(
    problem: Problem, priority: Priority, pin: Ints, order: Ints, frozen: int, timing: Table, front: Front, heap: Ints
) -> None:
    """Fill `order` behind its first `frozen` operations. `heap` is scratch, with a place for each job."""
    begin(problem, front)
    for job in range(len(heap)):
        heap[job] = problem.jobs[job].first
    for row in range(len(problem.begun)):
        operation = problem.P[problem.begun[row].operation]
        heap[operation.job] = operation.following
    for position in range(frozen):
        place(problem, order[position], pin[order[position]], timing, front)
        heap[problem.P[order[position]].job] = problem.P[order[position]].following
    for root in range(len(heap) // 2, -1, -1):
        _sift_down(problem, priority, front, heap, root)
    for position in range(frozen, len(order)):
        order[position] = operation = heap[0]
        place(problem, operation, pin[operation], timing, front)
        heap[0] = problem.P[operation].following
        _sift_down(problem, priority, front, heap, 0)


@inlined
def _sift_down(problem: Problem, priority: Priority, front: Front, heap: Ints, root: int) -> None:
    while 2 * root + 1 < len(heap):
        child = 2 * root + 1
        if child + 1 < len(heap) and _goes_first(problem, priority, front, heap[child + 1], heap[child]):
            child += 1
        if not _goes_first(problem, priority, front, heap[child], heap[root]):
            return
        heap[root], heap[child] = heap[child], heap[root]
        root = child


@inlined
def _goes_first(problem: Problem, priority: Priority, front: Front, one: int, other: int) -> bool:
    """NONE stands for a job that is through, and goes last."""
    if one == NONE or other == NONE:
        return one != NONE
    return _key(problem, priority, front, one) < _key(problem, priority, front, other)


@inlined
def _key(problem: Problem, priority: Priority, front: Front, operation: int) -> tuple[int, float, float, int]:
    ready = front.ready[problem.P[operation].job]
    urgency = priority.urgency[operation] + priority.weight_of_arrival[operation] * ready
    return priority.level[operation], urgency, priority.tie[operation], operation
