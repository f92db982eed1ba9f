"""Lower bounds, and the time windows that follow from them. Setups, calendars and blocking only add time."""

import numpy as np

from shopsim.planning.kernel import Ints
from shopsim.planning.problem import Plan, Problem
from shopsim.planning.translate import horizon


def heads(problem: Problem) -> Ints:
    """(n, s): the earliest start of each operation."""
    shortest = problem.shortest()
    first_free = np.minimum.reduceat(problem.free, problem.first[:-1])
    result, ready = np.zeros_like(shortest), problem.release
    for stage in range(problem.stages):
        result[:, stage] = np.maximum(ready + problem.lag[:, stage], first_free[stage])
        ready = np.where(problem.visits[:, stage], result[:, stage] + shortest[:, stage], ready)
    return result


def tails(problem: Problem) -> Ints:
    """(n, s): the least time from each operation's end to its job's completion."""
    work = problem.shortest() + problem.lag
    remaining: Ints = work[:, ::-1].cumsum(axis=1)[:, ::-1] - work
    return remaining


def latest_ends(problem: Problem, plan: Plan) -> Ints:
    """(n, s): ends that no schedule as good as `plan` needs to exceed."""
    limit = plan.cost // problem.span_weight if problem.makespan_only else horizon(problem)
    ends: Ints = max(min(limit, horizon(problem)), int(plan.timing.left.max())) - tails(problem)
    return ends
