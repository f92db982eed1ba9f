"""Lower bounds, and the time windows that follow from them. Setups, calendars and blocking only add time."""

from collections.abc import Iterator

import numpy as np

from shopsim.planning.kernel import Flags, Ints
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


def lower_bound(problem: Problem) -> int:
    """No schedule costs less. It is the larger of what each job needs alone and what each stage needs for all."""
    times, head, tail = problem.shortest(), heads(problem), tails(problem)
    alone = np.where(problem.visits, head + times, 0).max(axis=1)
    makespan, total = int(alone.max()), int(alone.sum())
    lateness = problem.tardy_weight * np.maximum(0, alone - problem.due)
    tardiness = int(lateness.sum())
    for stage in range(problem.stages):
        here = problem.visits[:, stage]
        if not here.any():
            continue
        free = np.sort(problem.free[problem.machines(stage)])
        r, p, q = head[here, stage], times[here, stage], tail[here, stage]
        if problem.span_weight:
            makespan = max(makespan, *(_load_bound(r[s], p[s], q[s], free) for s in _subsets(r, q)))
        if problem.finish_weight:
            total = max(total, _least_total_of_ends(r, p, len(free)) + int(q.sum() + alone[~here].sum()))
        if (weighted := problem.tardy_weight[here] > 0).any():
            dues = np.sort((problem.due[here] - q)[weighted])
            late = np.maximum(0, _earliest_ends(r[weighted], p[weighted], len(free)) - dues).sum()
            tardiness = max(tardiness, int(problem.tardy_weight[here][weighted].min() * late + lateness[~here].sum()))
    return problem.span_weight * makespan + problem.finish_weight * total + tardiness


def _load_bound(r: Ints, p: Ints, q: Ints, free: Ints) -> int:
    """Each machine in use idles for a head, works, and is followed by a tail; together they carry the load."""
    used = min(len(free), len(p))
    r, q = np.sort(r)[:used], np.sort(q)[:used]
    with_all = -(-(r.sum() + p.sum() + q.sum()) // used)
    # A machine that comes free late may be better left unused.
    with_some = -(-((np.maximum(r, free[:used]) + q).cumsum() + p.sum()) // np.arange(1, used + 1))
    return int(max(with_all, with_some.min()))


def _subsets(r: Ints, q: Ints) -> Iterator[Flags]:
    """Leaving out the jobs with the shortest heads or tails can raise the bound."""
    cuts = [np.unique(values) for values in (r, q)]
    for least_r in np.unique([*cuts[0][:3], *cuts[0][:: len(cuts[0]) // 4 + 1]]):
        for least_q in cuts[1][:3]:
            if (subset := (r >= least_r) & (q >= least_q)).any():
                yield subset


def _least_total_of_ends(r: Ints, p: Ints, machines: int) -> int:
    """Shortest first is optimal when all jobs are there at once."""
    return int(r.min() * len(p) + np.sort(p)[::-1] @ (np.arange(len(p)) // machines + 1))


def _earliest_ends(r: Ints, p: Ints, machines: int) -> Ints:
    """For each i, a time before which i jobs cannot be done."""
    return np.maximum(np.sort(r + p), r.min() - (-np.sort(p).cumsum() // machines))
