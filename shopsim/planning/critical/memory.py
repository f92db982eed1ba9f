"""What a tabu search remembers: which moves are forbidden, and the best move of the present iteration."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopsim.planning.arrays import Ints, Table, below, blank_table, stream, uniform
from shopsim.planning.compiler import by_reference, inlined
from shopsim.planning.critical.graph import Graph

_ARC_SLOTS = 2**14  # arcs share these by a hash. Two that meet in one forbid a move too many, which does no harm
_ARC_TENURE = 5  # iterations at least, and up to three times as many
_MACHINE_TENURE = 4
_FORBIDDEN = 1e18


class Status:
    iteration: int
    best_makespan: int
    noise: float  # up to so many ticks are added to each estimate, so that nearly equal moves take turns
    # The best move so far, as `graph.move` takes it:
    score: float
    operation: int
    option: int
    before: int


@by_reference
class Memory(NamedTuple):
    arc_until: Ints  # by `_slot`: the iteration up to which one operation may not come before another again
    machine_until: Ints  # by operation: up to which it may not change its machine again
    path: Ints  # the critical path, from its end
    near: Ints  # by machine: the node at which the last look for a place there began
    status: Table  # of one row
    random: NDArray[np.uint64]


def make_memory(graph: Graph, *seed: int) -> Memory:
    problem, status = graph.problem, blank_table(Status, 1)
    status["noise"] = max(1, problem.shortest().mean() / 10)
    machine_until, path = np.zeros((2, len(problem.P)), np.int64)
    near = np.zeros(len(problem.machines), np.int64)
    return Memory(np.zeros(_ARC_SLOTS, np.int64), machine_until, path, near, status, stream(*seed))


@inlined
def _slot(earlier: int, later: int) -> int:
    return ((earlier * 40_503 + later) * 2_654_435_761 >> 12) & (_ARC_SLOTS - 1)


@inlined
def forbids_order(memory: Memory, earlier: int, later: int) -> bool:
    return memory.arc_until[_slot(earlier, later)] > memory.status[0].iteration


@inlined
def forbids_machine_change(memory: Memory, operation: int) -> bool:
    return memory.machine_until[operation] > memory.status[0].iteration


@inlined
def consider(memory: Memory, estimate: int, is_tabu: bool, operation: int, option: int, before: int) -> None:
    """A tabu move counts if it promises a new best schedule. Else it is a last resort, and chance picks among those."""
    status = memory.status[0]
    if estimate > status.score:
        return
    chance = uniform(memory.random)
    allowed = not is_tabu or estimate < status.best_makespan
    score = estimate + status.noise * chance if allowed else _FORBIDDEN * (1 + chance)
    if score < status.score:
        status.score, status.operation, status.option, status.before = score, operation, option, before


@inlined
def forbid_undoing(graph: Graph, memory: Memory) -> None:
    """Of the best move, which is about to be made."""
    status = memory.status[0]
    operation, other = status.operation, status.before
    if status.option != graph.sequences.option[operation]:
        memory.machine_until[operation] = _expiry(memory, _MACHINE_TENURE)
    elif graph.position[other] > graph.position[operation]:
        until = _expiry(memory, _ARC_TENURE)
        while other != operation:
            memory.arc_until[_slot(operation, other)], other = until, graph.before[other]
    else:
        until, other = _expiry(memory, _ARC_TENURE), graph.after[other]
        while other != operation:
            memory.arc_until[_slot(other, operation)], other = until, graph.after[other]


@inlined
def _expiry(memory: Memory, tenure: int) -> int:
    return memory.status[0].iteration + tenure + below(memory.random, 2 * tenure)
