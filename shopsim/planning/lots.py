"""Orders that are split into lots: linking their jobs, and what they cost in a problem that lacks some of them."""

from typing import NamedTuple

import numpy as np

from shopsim.planning.arrays import NONE, Floats, Ints, Table
from shopsim.planning.problem import Problem, Weights

_FINER = 100  # all costs are multiplied by this, so that small shares of them are whole numbers too


class LotsOutside(NamedTuple):
    """By job, what a problem leaves out of its order. Times are ticks."""

    done_at: Ints  # when the lots are complete that no plan can change any more; 0 if there are none
    hold_up: Ints  # how long the lots that a later plan will cover take, behind those in this one
    share: Floats  # of the order's open work that is in the problem


def link_lots(jobs: Table, orders: Ints) -> None:
    """Fill in `first_lot` and `next_lot`. `orders` is by job, and has the same number for the lots of one order."""
    by_order = orders.argsort(kind="stable")
    _, starts, counts = np.unique(orders[by_order], return_index=True, return_counts=True)
    jobs["first_lot"][by_order] = np.where(counts > 1, by_order[starts], NONE).repeat(counts)
    jobs["next_lot"][by_order[:-1]] = by_order[1:]
    jobs["next_lot"][by_order[starts + counts - 1]] = NONE


def with_lots_outside(problem: Problem, outside: LotsOutside) -> Problem:
    """An order costs nothing more until its settled lots are done, and is late sooner by the lots that must follow.

    Whatever waits for the lots in the problem is likely to wait for those as well. So the order weighs by its share.
    """
    jobs = problem.jobs.copy()
    for cost in ("weight", "finish"):
        jobs[cost] = np.ceil(jobs[cost] * outside.share * _FINER)
    jobs["due"] -= outside.hold_up
    jobs["done_at"] = np.maximum(0, outside.done_at - outside.hold_up)
    return problem._replace(jobs=jobs, weights=Weights(*(_FINER * weight for weight in problem.weights)))
