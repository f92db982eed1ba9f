"""The state of one simulated annealing, and its verdict on a move."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopsim.planning.arrays import NEVER, Ints, Table, blank_table, copy, stream, uniform
from shopsim.planning.compiler import by_reference, inlined
from shopsim.planning.problem import Problem


class Encoding(NamedTuple):
    """What the search changes."""

    order: Ints  # of the operations that have not begun; or of the jobs
    pin: Ints  # by operation; see `sketch.py`


class Status:
    energy: float  # of `current`
    best_cost: int
    guide: float  # the weight of the mean completion, which leads across a makespan's plateaus


@by_reference
class Walk(NamedTuple):
    """`trial` equals `current` between moves."""

    current: Encoding
    trial: Encoding
    best: Encoding
    status: Table  # of one row
    random: NDArray[np.uint64]
    spare: Ints  # scratch, as long as an encoding's order


def make_walk(problem: Problem, length: int, *seed: int) -> Walk:
    current, trial, best = (Encoding(np.zeros(length, np.int64), np.full(len(problem.P), -1)) for _ in range(3))
    status = blank_table(Status, 1)
    status["best_cost"], status["guide"] = 2 * NEVER, 1.2 * problem.weights.span
    return Walk(current, trial, best, status, stream(*seed), np.zeros(length, np.int64))


@inlined
def tolerance(walk: Walk, temperature: float) -> float:
    """The highest energy that the next move may have."""
    return walk.status[0].energy - temperature * math.log(uniform(walk.random))


@inlined
def energy_of(walk: Walk, cost: int, completion: Ints) -> float:
    if walk.status[0].guide == 0:
        return float(cost)
    total = 0
    for time in completion:
        total += time
    return cost + walk.status[0].guide * total / len(completion)


@inlined
def accepts(walk: Walk, cost: int, energy: float, tolerated: float) -> bool:
    """Whether to go on from `trial`, which is also noted if it is the best so far."""
    status = walk.status[0]
    if cost < status.best_cost:
        status.best_cost = cost
        copy(walk.trial.order, walk.best.order)
        copy(walk.trial.pin, walk.best.pin)
    elif energy > tolerated:
        return False
    status.energy = energy
    return True
