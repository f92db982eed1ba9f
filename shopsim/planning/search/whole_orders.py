"""Moves of all the lots of an order at once.

An order costs only by its last lot. So moving one lot seldom changes the cost, and for one order to pass another lot
by lot, the search would have to go a long way uphill.
"""

from shopsim.planning.arithmetic import order_of
from shopsim.planning.arrays import NONE, Ints, uniform
from shopsim.planning.compiler import inlined, rare
from shopsim.planning.problem import Problem
from shopsim.planning.search.walk import Walk

_SHARE = 0.3  # of the moves between two orders, if one is in lots


@inlined
def moves_whole_order(problem: Problem, walk: Walk, job: int, rival: int) -> bool:
    """Whether a job is to pass its rival together with its other lots, and all those of the rival too."""
    return problem.jobs[job].first_lot != problem.jobs[rival].first_lot and uniform(walk.random) < _SHARE


@rare
def pass_in_jobs(problem: Problem, walk: Walk, position: Ints, job: int, rival: int) -> None:
    """In an order of the jobs. `position` is scratch, by job."""
    entries, order = walk.trial.order, order_of(problem, job)
    for place in range(len(entries)):
        position[entries[place]] = place
    step = 1 if position[job] > position[rival] else -1
    target, source = position[rival], position[job]
    for place in range(len(entries)):
        if order_of(problem, entries[place]) == order_of(problem, rival) and (target - place) * step > 0:
            target = place
        if order_of(problem, entries[place]) == order and (place - source) * step > 0:
            source = place
    for place in range(target, source + step, step):
        if order_of(problem, entries[place]) == order:
            entries[place] = ~entries[place]
    _gather(entries, walk.spare, target, source, step)


@rare
def pass_in_operations(
    problem: Problem, walk: Walk, position: Ints, frozen: int, operation: int, rival: int, step: int
) -> tuple[int, int]:
    """An operation and the same one of the other lots pass those of the rival's order, in a list of operations.

    They go ahead for a `step` of 1, and behind for -1. Those of their jobs that they would pass are pushed along.
    Returns the range of positions that has changed.
    """
    entries, order = walk.trial.order, order_of(problem, problem.P[operation].job)
    target = _outermost(problem, position, frozen, rival, -step)
    source = _outermost(problem, position, frozen, operation, step)
    if (source - target) * step <= 0:
        return source, source
    for place in range(target, source + step, step):
        entry = entries[place]
        is_pushed = (_steps_after(problem, entry) - _steps_after(problem, operation)) * step >= 0
        if is_pushed and order_of(problem, problem.P[entry].job) == order:
            entries[place] = ~entry
    _gather(entries, walk.spare, target, source, step)
    for place in range(target, source + step, step):
        position[entries[place]] = place
    return min(source, target), max(source, target) + 1


@inlined
def _steps_after(problem: Problem, operation: int) -> int:
    """Counted from the end, a step is the same in all lots, however far each has come."""
    return problem.jobs[problem.P[operation].job].end - 1 - operation


@inlined
def _outermost(problem: Problem, position: Ints, frozen: int, operation: int, side: int) -> int:
    """The last position of an operation in any lot of its order; for a `side` of -1, the first."""
    found, lot = position[operation], order_of(problem, problem.P[operation].job)
    while lot != NONE:
        same = problem.jobs[lot].end - 1 - _steps_after(problem, operation)
        if same >= problem.jobs[lot].first and position[same] >= frozen and (position[same] - found) * side > 0:
            found = position[same]
        lot = problem.jobs[lot].next_lot
    return found


@rare
def _gather(entries: Ints, spare: Ints, target: int, source: int, step: int) -> None:
    """Of the entries from `target` to `source`, those that are marked by `~` go to the target's end, in their order."""
    free, others = target, 0
    for place in range(target, source + step, step):
        if entries[place] < 0:
            entries[free] = ~entries[place]
            free += step
        else:
            spare[others] = entries[place]
            others += 1
    for other in range(others):
        entries[free + other * step] = spare[other]
