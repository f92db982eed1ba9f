"""Simulated annealing on a list of operations, cooling geometrically. It stops early at a cost of `enough`.

The first move is none: it takes in `walk.trial`, which must equal `walk.current`.
"""

import math

from shopsim.planning.arithmetic import change_cost, completion_cost
from shopsim.planning.arrays import NEVER
from shopsim.planning.compiler import inlined, kernel
from shopsim.planning.problem import Problem
from shopsim.planning.search.decode import Front, decode
from shopsim.planning.search.moves import Lists, keep, propose, undo
from shopsim.planning.search.walk import Walk, accepts, energy_of, tolerance
from shopsim.planning.twin.by_plan import decide_by_plan
from shopsim.planning.twin.clock import run_to_decision
from shopsim.planning.twin.sequences import dispatch_in_order
from shopsim.planning.twin.start import start
from shopsim.planning.twin.state import Twin


@kernel
def anneal(
    problem: Problem, walk: Walk, lists: Lists, front: Front, moves: int, hot: float, cold: float, enough: int
) -> None:
    """For a shop in which no job blocks a machine."""
    temperature, cooling = hot, (cold / hot) ** (1 / max(1, moves))
    since, tolerated = 0, math.inf
    for move in range(moves + 1):
        if move > 0:
            propose(problem, walk, lists)
            since, tolerated = lists.change[0].since, tolerance(walk, temperature)
        cost = decode(problem, walk.trial.order, walk.trial.pin, since, lists.current, lists.trial, front)
        if accepts(walk, cost, energy_of(walk, cost, front.ready), tolerated):
            keep(problem, walk, lists, since)
            if cost <= enough:
                return
        else:
            undo(problem, walk, lists)
        temperature *= cooling


@kernel
def anneal_with_buffers(
    twin: Twin, walk: Walk, lists: Lists, front: Front, strict: bool, moves: int, hot: float, cold: float, enough: int
) -> None:
    """A list is decoded as if buffers were unlimited. If it is promising even so, the twin runs it.

    With `strict` the twin keeps to the machines' sequences, and else takes them as priorities.
    """
    problem, temperature, cooling = twin.problem, hot, (cold / hot) ** (1 / max(1, moves))
    tolerated = math.inf
    for move in range(moves + 1):
        if move > 0:
            propose(problem, walk, lists)
            tolerated = tolerance(walk, temperature)
        cost = decode(problem, walk.trial.order, walk.trial.pin, 0, lists.current, lists.trial, front)
        promising = energy_of(walk, cost, front.ready) <= tolerated
        if promising:
            cost = _run(twin, walk, lists, front, strict)
        if promising and accepts(walk, cost, energy_of(walk, cost, front.ready), tolerated):
            keep(problem, walk, lists, 0)
            if cost <= enough:
                return
        else:
            undo(problem, walk, lists)
        temperature *= cooling


@inlined
def _run(twin: Twin, walk: Walk, lists: Lists, front: Front, strict: bool) -> int:
    """The cost, or NEVER after a deadlock. The completions go to `front.ready`."""
    start(twin)
    if strict:
        dispatch_in_order(twin, walk.trial.order, lists.trial)
    while run_to_decision(twin):
        if not strict:
            decide_by_plan(twin, lists.trial)
    if twin.clock[0].open_jobs > 0:
        return NEVER
    changes = 0
    for operation in range(len(twin.problem.previous)):
        changes += change_cost(twin.problem, operation, twin.timing[operation].machine, twin.timing[operation].start)
    for job in range(len(front.ready)):
        front.ready[job] = twin.jobs[job].completion
    return changes + completion_cost(twin.problem, front.ready)
