"""Simulated annealing on an order of the jobs, each of which gets its whole route behind those before it."""

import math

from shopsim.planning.arithmetic import completion_cost
from shopsim.planning.arrays import Ints, Table, below, copy, nearby, shift, uniform
from shopsim.planning.compiler import inlined, kernel
from shopsim.planning.problem import Problem
from shopsim.planning.search.buffered_routes import route_through_buffers
from shopsim.planning.search.decode import Front
from shopsim.planning.search.moves import repin
from shopsim.planning.search.no_wait import reserve_routes
from shopsim.planning.search.sketch import THRIFTY
from shopsim.planning.search.walk import Walk, accepts, energy_of, tolerance
from shopsim.planning.search.whole_orders import moves_whole_order, pass_in_jobs


@kernel
def anneal_job_order(
    problem: Problem,
    walk: Walk,
    timing: Table,
    front: Front,
    places: Ints,
    moves: int,
    hot: float,
    cold: float,
    enough: int,
) -> None:
    """As `annealing.anneal`."""
    temperature, cooling, tolerated = hot, (cold / hot) ** (1 / max(1, moves)), math.inf
    for move in range(moves + 1):
        if move > 0:
            _propose(problem, walk, front.ready)
            if len(problem.links) > 0 and not _parts_go_first(problem, walk.trial.order, front.ready):
                copy(walk.current.order, walk.trial.order)
            tolerated = tolerance(walk, temperature)
        if problem.no_wait:
            cost = reserve_routes(problem, walk.trial.order, walk.trial.pin, timing, front)
        else:
            cost = route_through_buffers(problem, walk.trial.order, walk.trial.pin, timing, front, places)
        cost += completion_cost(problem, front.ready)
        accepted = accepts(walk, cost, energy_of(walk, cost, front.ready), tolerated)
        source, target = (walk.trial, walk.current) if accepted else (walk.current, walk.trial)
        copy(source.order, target.order)
        copy(source.pin, target.pin)
        if accepted and cost <= enough:
            return
        temperature *= cooling


@inlined
def _parts_go_first(problem: Problem, order: Ints, position: Ints) -> bool:
    """`position` is scratch, by job."""
    for place in range(len(order)):
        position[order[place]] = place
    for job in order:
        for link in range(problem.jobs[job].first_part, problem.jobs[job].first_assembly):
            if position[problem.links[link]] > position[job]:
                return False
    return True


@inlined
def _propose(problem: Problem, walk: Walk, scratch: Ints) -> None:
    """Change one operation's machine, or let a job or its order pass another, or trade places with it."""
    random, order, pin = walk.random, walk.trial.order, walk.trial.pin
    operation = below(random, len(pin))
    has_choice = problem.P[operation].end_option - problem.P[operation].first_option > 1
    if len(order) == 1 or (has_choice and uniform(random) < 0.2):
        repin(problem, walk, operation)
        return
    source = below(random, len(order))
    target = nearby(random, source, len(order))
    job, other, swap = order[source], order[target], uniform(random) < 0.4
    if moves_whole_order(problem, walk, job, other):
        pass_in_jobs(problem, walk, scratch, job, other)
    elif swap:
        order[source], order[target] = other, job
    else:
        shift(order, source, target)
    if uniform(random) < 0.7:
        for moved in (job, other if swap else job):
            for own in range(problem.jobs[moved].first, problem.jobs[moved].end):
                pin[own] = THRIFTY if pin[own] >= 0 else pin[own]
