"""The moves of the tabu search, each judged by the longest path through the operations that it shifts.

That path is estimated from the ends and tails before the move, as Balas and Vazacopoulos (1998) do on one machine, and
Mastrolilli and Gambardella (2000) for a change of machine. A block is a run of the critical path on one machine.
Without setups, only a move that changes its first or its last operation can shorten the path.
"""

from shopsim.planning.compiler import inlined
from shopsim.planning.critical.graph import (
    Graph,
    arrival,
    fits_behind,
    has_setups,
    is_operation,
    job_tail,
    may_lead_to,
    setup_between,
)
from shopsim.planning.critical.memory import Memory, consider, forbids_machine_change, forbids_order


@inlined
def try_moves(graph: Graph, memory: Memory, operation: int, first: int, last: int) -> None:
    """Of an operation in the block from `first` to `last`."""
    anywhere = operation in (first, last) or has_setups(graph)
    _try_later(graph, memory, operation, last, anywhere)
    _try_earlier(graph, memory, operation, first, anywhere)
    row = graph.problem.P[operation]
    for option in range(row.first_option, row.end_option):
        if option != graph.sequences.option[operation]:
            _try_machine(graph, memory, operation, option)


@inlined
def _try_later(graph: Graph, memory: Memory, operation: int, last: int, anywhere: bool) -> None:
    """`longest` is the longest path that leaves the machine from an operation which has been passed."""
    before, other = graph.before[operation], operation
    free, longest, is_tabu = graph.end[before], 0, False
    while other != last:
        other = graph.after[other]
        free = _end_behind(graph, before, free, other)
        longest = max(longest, free + job_tail(graph, other))
        if longest > memory.status[0].score or may_lead_to(graph, graph.job_after[operation], other):
            return
        is_tabu |= forbids_order(memory, other, operation)
        if anywhere or other == last:
            rest = max(job_tail(graph, operation), _tail_behind(graph, operation, graph.after[other]))
            estimate = max(longest, _end_behind(graph, other, free, operation) + rest)
            consider(memory, estimate, is_tabu, operation, graph.sequences.option[operation], other)
        before = other


@inlined
def _try_earlier(graph: Graph, memory: Memory, operation: int, first: int, anywhere: bool) -> None:
    """The mirror image. `longest` is the longest path that enters the machine at an operation which has been passed."""
    other, longest, is_tabu = operation, 0, False
    tail = _tail_behind(graph, graph.before[operation], graph.after[operation])
    while other != first:
        other = graph.before[other]
        if longest > memory.status[0].score or may_lead_to(graph, other, graph.job_before[operation]):
            return
        before, tail = graph.before[other], graph.time[other] + max(tail, job_tail(graph, other))
        is_tabu |= forbids_order(memory, operation, other)
        if anywhere or other == first:
            behind = setup_between(graph, operation, other) + tail
            through = _end_behind(graph, before, graph.end[before], operation) + max(behind, job_tail(graph, operation))
            estimate = max(longest, through, arrival(graph, other) + behind)
            consider(memory, estimate, is_tabu, operation, graph.sequences.option[operation], before)
        tail += setup_between(graph, before, other)
        longest = max(longest, arrival(graph, other) + tail)


@inlined
def _try_machine(graph: Graph, memory: Memory, operation: int, option: int) -> None:
    """At the places from where it would have to wait for the machine to where it would delay nothing more there."""
    way, old_before = graph.problem.M[option], graph.before[operation]
    ready, rest = arrival(graph, operation), job_tail(graph, operation)
    left_behind = graph.end[old_before] + _tail_behind(graph, old_before, graph.after[operation])
    if max(left_behind, ready + way.time + rest) > memory.status[0].score:
        return
    before = memory.near[way.machine] = _last_ended_by(graph, memory.near[way.machine], ready)
    while True:
        after = graph.after[before]
        end = max(ready, graph.end[before]) + setup_between(graph, before, operation) + way.time
        estimate = max(left_behind, end + max(rest, _tail_behind(graph, operation, after)))
        if estimate <= memory.status[0].score and fits_behind(graph, operation, before):
            consider(memory, estimate, forbids_machine_change(memory, operation), operation, option, before)
        if graph.tail[after] <= rest:
            return
        before = after


@inlined
def _last_ended_by(graph: Graph, node: int, moment: int) -> int:
    """On the machine of a node, looking from there; or the machine's source."""
    while is_operation(graph, node) and graph.end[node] > moment:
        node = graph.before[node]
    while is_operation(graph, graph.after[node]) and graph.end[graph.after[node]] <= moment:
        node = graph.after[node]
    return node


@inlined
def _end_behind(graph: Graph, before: int, free: int, operation: int) -> int:
    """If it came right behind a node that ends at `free`."""
    return max(free, arrival(graph, operation)) + setup_between(graph, before, operation) + graph.time[operation]


@inlined
def _tail_behind(graph: Graph, before: int, node: int) -> int:
    """With the setup that it would need there."""
    if not has_setups(graph):
        return graph.tail[node]
    return graph.tail[node] - graph.length[node] + setup_between(graph, before, node) + graph.time[node]
