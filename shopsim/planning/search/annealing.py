"""Simulated annealing on a list of operations, cooling geometrically. It stops early at a cost of `enough`.

The first move is none: it takes in `walk.trial`, which must equal `walk.current`. `coupling` is None unless the
problem is coupled. Numba compiles the two cases apart, so that other shops pay nothing for that.
"""

import math

from shopsim.planning.arithmetic import change_cost, completion_cost
from shopsim.planning.arrays import NEVER
from shopsim.planning.compiler import inlined, kernel
from shopsim.planning.problem import Problem
from shopsim.planning.search.coupled import Coupling, decode_coupled
from shopsim.planning.search.decode import Front, decode
from shopsim.planning.search.moves import Lists, keep, propose, propose_coupled, sort_by_time, undo
from shopsim.planning.search.walk import Walk, accepts, energy_of, tolerance
from shopsim.planning.twin.by_plan import decide_by_plan
from shopsim.planning.twin.clock import run_to_decision
from shopsim.planning.twin.sequences import dispatch_in_order
from shopsim.planning.twin.start import start
from shopsim.planning.twin.state import Twin


@kernel
def anneal(
    problem: Problem,
    walk: Walk,
    lists: Lists,
    front: Front,
    coupling: Coupling | None,
    moves: int,
    hot: float,
    cold: float,
    enough: int,
) -> None:
    """For a shop in which no job blocks a machine."""
    temperature, cooling = hot, (cold / hot) ** (1 / max(1, moves))
    since, tolerated = 0, math.inf
    for move in range(moves + 1):
        if move > 0:
            if lists.sorts_every > 0 and move % lists.sorts_every == 0:
                sort_by_time(problem, walk, lists)
            else:
                _propose(problem, walk, lists, coupling)
            since, tolerated = lists.change[0].since if coupling is None else 0, tolerance(walk, temperature)
        cost = _decode(problem, walk, lists, front, coupling, since)
        if accepts(walk, cost, energy_of(walk, cost, front.ready), tolerated):
            keep(problem, walk, lists, since)
            if cost <= enough:
                return
        else:
            undo(problem, walk, lists)
        temperature *= cooling


@kernel
def anneal_with_buffers(
    twin: Twin,
    walk: Walk,
    lists: Lists,
    front: Front,
    coupling: Coupling | None,
    strict: bool,
    moves: int,
    hot: float,
    cold: float,
    enough: int,
) -> None:
    """A list is decoded as if buffers were unlimited. If it is promising even so, the twin runs it.

    With `strict` the twin keeps to the machines' sequences, and else takes them as priorities.
    """
    problem, temperature, cooling = twin.problem, hot, (cold / hot) ** (1 / max(1, moves))
    tolerated = math.inf
    for move in range(moves + 1):
        if move > 0:
            _propose(problem, walk, lists, coupling)
            tolerated = tolerance(walk, temperature)
        cost = _decode(problem, walk, lists, front, coupling, 0)
        promising = cost < NEVER and energy_of(walk, cost, front.ready) <= tolerated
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
def _propose(problem: Problem, walk: Walk, lists: Lists, coupling: Coupling | None) -> None:
    if coupling is None:
        propose(problem, walk, lists)
    else:
        propose_coupled(problem, walk, lists)


@inlined
def _decode(problem: Problem, walk: Walk, lists: Lists, front: Front, coupling: Coupling | None, since: int) -> int:
    if coupling is None:
        return decode(problem, walk.trial.order, walk.trial.pin, since, lists.current, lists.trial, front)
    return decode_coupled(problem, walk.trial.order, walk.trial.pin, lists.trial, front, coupling)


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
