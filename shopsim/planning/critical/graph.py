"""A schedule as a disjunctive graph: each operation follows one of its job and one on its machine.

The nodes are the operations that are open to planning. Beside them, each job and each machine has a source, which ends
when it is free, and there is a sink for each machine and one for all jobs. So every operation has four neighbours.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopsim.planning.arithmetic import setup_time
from shopsim.planning.arrays import NONE, Flags, Ints, Table, copy, uniform
from shopsim.planning.compiler import by_reference, inlined
from shopsim.planning.excerpt import state_after
from shopsim.planning.problem import Problem


class Sequences(NamedTuple):
    """A schedule without its times."""

    order: Ints  # the open operations, in an order that agrees with every route and every machine
    option: Ints  # by operation: its row of M


@by_reference
class Graph(NamedTuple):
    """Arrays are by node: the rows of P, then the machines' sources, their sinks, the jobs' sources, and their sink."""

    problem: Problem
    sequences: Sequences
    position: Ints  # in the order; the sources are before all, and the sinks behind
    job_before: Ints
    job_after: Ints
    before: Ints  # on its machine
    after: Ints
    transport: Ints  # from `job_before`
    family: Ints
    time: Ints  # on its machine
    length: Ints  # that and its setup
    end: Ints  # the earliest
    tail: Ints  # the longest path from its start, with its own length; 0 for all in a search that needs none
    completed_by: Ints  # by job: the node whose end completes it
    marked: Flags  # scratch
    held: Ints


def make_graph(problem: Problem, timing: Table) -> Graph:
    """`timing` is that of any plan. It tells how the committed work leaves the machines and the jobs."""
    P, is_open = problem.P, ~problem.committed()
    first_sink, first_job = len(P) + len(problem.machines), len(P) + 2 * len(problem.machines)
    count, job_sources = first_job + len(problem.jobs) + 1, first_job + np.arange(len(problem.jobs))
    job_before, job_after, before, after, transport, family, time, length, end, tail = np.zeros((10, count), np.int64)

    job_before[: len(P)] = np.where(
        (P["previous"] != NONE) & is_open[P["previous"]], P["previous"], job_sources[P["job"]]
    )
    job_after[: len(P)] = np.where(P["following"] != NONE, P["following"], count - 1)
    transport[: len(P)] = P["transport"]
    machines, end[job_sources] = state_after(problem, timing, ~is_open)
    family[:first_sink], end[len(P) : first_sink] = np.append(P["family"], machines["mounted"]), machines["free"]
    position = np.full(count, NONE)
    position[first_sink:first_job] = position[-1] = count

    return Graph(
        problem=problem,
        sequences=sequences_of(problem, timing),
        position=position,
        job_before=job_before,
        job_after=job_after,
        before=before,
        after=after,
        transport=transport,
        family=family,
        time=time,
        length=length,
        end=end,
        tail=tail,
        completed_by=np.where(is_open[problem.last_operations], problem.last_operations, job_sources),
        marked=np.zeros(count, np.bool_),
        held=np.zeros(count, np.int64),
    )


def sequences_of(problem: Problem, timing: Table) -> Sequences:
    order = timing["rank"].argsort()
    return Sequences(order[~problem.committed()[order]], timing["option"].copy())


@inlined
def copy_sequences(source: Sequences, target: Sequences) -> None:
    copy(source.order, target.order)
    copy(source.option, target.option)


@inlined
def source_of(graph: Graph, machine: int) -> int:
    return len(graph.problem.P) + machine


@inlined
def sink_of(graph: Graph, machine: int) -> int:
    return len(graph.problem.P) + len(graph.problem.machines) + machine


@inlined
def is_operation(graph: Graph, node: int) -> bool:
    return node < len(graph.problem.P)


@inlined
def has_setups(graph: Graph) -> bool:
    return graph.problem.setup.shape[1] > 0


@inlined
def setup_between(graph: Graph, before: int, node: int) -> int:
    if not has_setups(graph) or not is_operation(graph, node):
        return 0
    return setup_time(graph.problem, graph.family[before], node)


@inlined
def arrival(graph: Graph, operation: int) -> int:
    """When its job is there."""
    return graph.end[graph.job_before[operation]] + graph.transport[operation]


@inlined
def waits_for_machine(graph: Graph, operation: int, random: NDArray[np.uint64]) -> bool:
    """Whether the critical path to an operation comes along its machine. If it may come either way, chance decides."""
    wait = graph.end[graph.before[operation]] - arrival(graph, operation)
    return wait > 0 or (wait == 0 and uniform(random) < 0.5)


@inlined
def job_tail(graph: Graph, operation: int) -> int:
    """The longest path from its end that begins along its route."""
    following = graph.job_after[operation]
    return graph.transport[following] + graph.tail[following]


@inlined
def link(graph: Graph, before: int, after: int) -> None:
    graph.after[before], graph.before[after] = after, before
    graph.length[after] = setup_between(graph, before, after) + graph.time[after]


@inlined
def link_all(graph: Graph) -> None:
    """Build the arcs from `graph.sequences`."""
    order, option = graph.sequences.order, graph.sequences.option
    for machine in range(len(graph.problem.machines)):
        link(graph, source_of(graph, machine), sink_of(graph, machine))
    for position in range(len(order)):
        operation = order[position]
        way = graph.problem.M[option[operation]]
        sink = sink_of(graph, way.machine)
        graph.position[operation], graph.time[operation] = position, way.time
        link(graph, graph.before[sink], operation)
        link(graph, operation, sink)


@inlined
def move(graph: Graph, operation: int, option: int, before: int) -> None:
    """Put an operation behind a node on the machine of a row of M, which must make no cycle. Times stay as they are."""
    link(graph, graph.before[operation], graph.after[operation])
    graph.sequences.option[operation], graph.time[operation] = option, graph.problem.M[option].time
    link(graph, operation, graph.after[before])
    link(graph, before, operation)
    here, after = graph.position[operation], graph.after[operation]
    if graph.position[before] > here:
        _carry(graph, here, graph.position[before], graph.job_before, graph.before)
    elif graph.position[after] < here:
        _carry(graph, here, graph.position[after], graph.job_after, graph.after)


@inlined
def _carry(graph: Graph, source: int, target: int, along_job: Ints, along_machine: Ints) -> None:
    """Move an operation past a position of the order, together with all on the way that are tied to it."""
    order, marked, held = graph.sequences.order, graph.marked, graph.held
    step, place, count = 1 if target > source else -1, source, 0
    for position in range(source, target + step, step):
        node = order[position]
        marked[node] = is_tied = (position == source) | marked[along_job[node]] | marked[along_machine[node]]
        held[count] = order[place] = node
        graph.position[node] = place
        count += is_tied
        place += step * (1 - is_tied)
    for index in range(count):
        node = held[index]
        order[place], graph.position[node], marked[node] = node, place, False
        place += step


@inlined
def may_lead_to(graph: Graph, one: int, other: int) -> bool:
    """False only if there is no path from one node to the other. A move that this rules out might make a cycle."""
    if graph.position[one] >= graph.position[other]:
        return one == other
    ends_in_time = graph.end[one] <= graph.end[other] - graph.length[other]
    return ends_in_time and max(0, graph.tail[one] - graph.length[one]) >= graph.tail[other]


@inlined
def fits_behind(graph: Graph, operation: int, before: int) -> bool:
    """Whether it is sure to make no cycle behind a node of another machine."""
    too_late = may_lead_to(graph, graph.job_after[operation], before)
    return not (too_late or may_lead_to(graph, graph.after[before], graph.job_before[operation]))
