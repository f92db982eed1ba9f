"""Tabu search for the makespan: each iteration makes the best move on a critical path that undoes no recent one."""

import math

from shopsim.planning.arrays import NONE, below
from shopsim.planning.compiler import inlined, kernel
from shopsim.planning.critical.estimates import try_moves
from shopsim.planning.critical.graph import (
    Graph,
    Sequences,
    arrival,
    copy_sequences,
    has_setups,
    is_operation,
    job_tail,
    link_all,
    move,
    sink_of,
    waits_for_machine,
)
from shopsim.planning.critical.memory import Memory, forbid_undoing


@kernel
def tabu_search(graph: Graph, memory: Memory, best: Sequences, iterations: int, enough: int) -> int:
    """Go on from `graph.sequences`, and return the makespan of `best`. It stops early at a makespan of `enough`."""
    status, final = memory.status[0], len(graph.sequences.order) - 1
    link_all(graph)
    first_changed, last_changed = 0, final
    for iteration in range(iterations + 1):
        _update_ends(graph, first_changed)
        _update_tails(graph, last_changed)
        last = _last_to_end(graph, memory)
        if graph.end[last] < status.best_makespan:
            status.best_makespan = graph.end[last]
            copy_sequences(graph.sequences, best)
        if iteration == iterations or status.best_makespan <= enough:
            break
        _choose_move(graph, memory, _trace_path(graph, memory, last))
        if status.operation == NONE:
            break
        operation = status.operation
        old_before, old_after = graph.before[operation], graph.after[operation]
        forbid_undoing(graph, memory)
        move(graph, operation, status.option, status.before)
        first_changed = min(graph.position[operation], graph.position[old_after])
        last_changed = final if has_setups(graph) else max(graph.position[operation], graph.position[old_before])
        status.iteration += 1
    return status.best_makespan


@inlined
def _update_ends(graph: Graph, since: int) -> None:
    """From a position of the order on."""
    order = graph.sequences.order
    for position in range(since, len(order)):
        operation = order[position]
        start = max(arrival(graph, operation), graph.end[graph.before[operation]])
        graph.end[operation] = start + graph.length[operation]


@inlined
def _update_tails(graph: Graph, since: int) -> None:
    """From a position of the order back."""
    order = graph.sequences.order
    for position in range(since, -1, -1):
        operation = order[position]
        rest = max(job_tail(graph, operation), graph.tail[graph.after[operation]])
        graph.tail[operation] = graph.length[operation] + rest


@inlined
def _last_to_end(graph: Graph, memory: Memory) -> int:
    """Of several, any is as likely."""
    last, ties = graph.completed_by[0], 0
    for node in graph.completed_by:
        if graph.end[node] >= graph.end[last]:
            ties = ties + 1 if graph.end[node] == graph.end[last] else 1
            if ties == 1 or below(memory.random, ties) == 0:
                last = node
    return last


@inlined
def _trace_path(graph: Graph, memory: Memory, node: int) -> int:
    """Fill `memory.path` with a critical path to a node, and return its length."""
    count = 0
    while is_operation(graph, node):
        memory.path[count] = node
        count += 1
        node = graph.before[node] if waits_for_machine(graph, node, memory.random) else graph.job_before[node]
    return count


@inlined
def _choose_move(graph: Graph, memory: Memory, count: int) -> None:
    """Block by block."""
    path, low = memory.path, 0
    memory.status[0].score, memory.status[0].operation = math.inf, NONE
    for machine in range(len(memory.near)):
        memory.near[machine] = graph.before[sink_of(graph, machine)]
    while low < count:
        high = low
        while high + 1 < count and path[high + 1] == graph.before[path[high]]:
            high += 1
        for place in range(low, high + 1):
            try_moves(graph, memory, path[place], path[high], path[low])
        low = high + 1
