"""Lower bounds, and the time windows that follow from them. Setups, calendars and blocking only add time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shopsim.planning.arrays import NONE, Flags, Ints, ints
from shopsim.planning.plan import WAITING_COST, Plan
from shopsim.planning.problem import Problem


def heads(problem: Problem) -> Ints:
    """The earliest start of each operation."""
    P, release = problem.P, _releases(problem).tolist()
    first_free = np.minimum.reduceat(problem.machines["free"][problem.M["machine"]], P["first_option"])
    first_free[problem.begun["operation"]] = problem.now
    rows = P[["job", "previous", "transport"]].tolist()
    result, end = [], 0
    for (job, previous, transport), free, time in zip(
        rows, first_free.tolist(), problem.shortest().tolist(), strict=True
    ):
        result.append(max(release[job] if previous == NONE else end + transport, free))
        end = result[-1] + time
    return ints(result)


def _releases(problem: Problem) -> Ints:
    """An assembly cannot start before its parts could be complete."""
    release = problem.jobs["release"].copy()
    work = problem.least_work() if len(problem.links) else release
    for assembly in problem.assemblies():
        parts = problem.parts_of(assembly)
        release[assembly] = max(release[assembly], (release[parts] + work[parts]).max())
    return release


def _work_after(problem: Problem) -> Ints:
    """By job, the least time from its completion to that of the last assembly that needs it."""
    after, work = np.zeros(len(problem.jobs), np.int64), problem.least_work()
    for assembly in reversed(problem.assemblies()):
        parts = problem.parts_of(assembly)
        after[parts] = np.maximum(after[parts], work[assembly] + after[assembly])
    return after


def tails(problem: Problem) -> Ints:
    """The least time from each operation's end to its job's completion."""
    return problem.sum_after(problem.shortest() + problem.P["transport"])


def latest_ends(problem: Problem, plan: Plan | None) -> Ints:
    """Ends that no schedule as good as `plan` needs to exceed."""
    limit = problem.horizon()
    if plan and problem.makespan_only and plan.cost < WAITING_COST:
        limit = min(limit, plan.cost // problem.weights.span)
    return max(limit, int(plan.timing["left"].max()) if plan else 0) - tails(problem)


def lower_bound(problem: Problem) -> int:
    """No schedule costs less. It is the larger of what each order needs alone, and a stage or crew for all of them."""
    times, head, tail = problem.shortest(), heads(problem), tails(problem)
    weight, due, finish = problem.jobs["weight"], problem.jobs["due"], problem.jobs["finish"]
    alone = _completions_alone(problem, head, times, tail)
    lateness = weight * np.maximum(0, alone - due) * problem.stands_for_order
    makespan, total, tardiness = int(alone.max()), int(finish @ alone), int(lateness.sum())
    to_the_end = tail + _work_after(problem)[problem.P["job"]]
    if problem.weights.span:
        makespan = max([makespan, *_batch_bounds(problem, head, times, to_the_end)])
    for visits, free in _resources(problem):
        if problem.weights.span:
            r, p, q = head[visits], times[visits], to_the_end[visits]
            makespan = max(makespan, *(_load_bound(r[s], p[s], q[s], free) for s in _subsets(r, q)))
        orders, r, p, q, end = _visits_by_order(problem, visits, head, times, tail)
        if least := finish[orders].min():
            # Several machines can share an order that is in lots, but not one that is whole.
            ends = _earliest_ends(r, p, end, len(free)).sum() if problem.has_lots else _total_of_ends(r, p, len(free))
            total = max(total, int(finish @ alone + least * (ends + q.sum() - alone[orders].sum())))
        if (weighted := weight[orders] > 0).any():
            dues = np.sort((due[orders] - q)[weighted])
            late = np.maximum(0, _earliest_ends(r[weighted], p[weighted], end[weighted], len(free)) - dues).sum()
            elsewhere = lateness.sum() - lateness[orders].sum()
            tardiness = max(tardiness, int(weight[orders][weighted].min() * late + elsewhere))
    return problem.weights.span * makespan + total + tardiness


def _completions_alone(problem: Problem, head: Ints, times: Ints, tail: Ints) -> Ints:
    """For the job that stands for an order, when that could be complete if it had the shop to itself; else 0."""
    alone = np.maximum((head + times)[problem.last_operations], problem.jobs["done_at"])
    if not problem.has_lots:
        return alone
    alone = problem.over_order(np.maximum, alone) * problem.stands_for_order
    for visits, free in _resources(problem):
        orders, r, p, q, _ = _visits_by_order(problem, visits, head, times, tail)
        alone[orders] = np.maximum(alone[orders], r - (-p // len(free)) + q)
    return alone


class _Visits(NamedTuple):
    """What each order needs of a stage or a crew."""

    orders: Ints  # the jobs that stand for them
    head: Ints  # the least of its lots
    work: Ints  # of all its lots
    tail: Ints  # the least
    end: Ints  # before which one of its lots cannot be through


def _visits_by_order(problem: Problem, visits: Ints, head: Ints, times: Ints, tail: Ints) -> _Visits:
    """Of each job, only the longest visit counts."""
    by_length = visits[np.argsort(-times[visits], kind="stable")]
    jobs, first = np.unique(problem.P["job"][by_length], return_index=True)
    by_order = problem.orders[jobs].argsort(kind="stable")
    orders, starts = np.unique(problem.orders[jobs][by_order], return_index=True)
    r, p, q = (values[by_length[first[by_order]]] for values in (head, times, tail))
    least, most = np.minimum.reduceat, np.maximum.reduceat
    return _Visits(orders, least(r, starts), np.add.reduceat(p, starts), least(q, starts), most(r + p, starts))


def _resources(problem: Problem) -> Iterator[tuple[Ints, Ints]]:
    """Operations that each need one of some places, and from when those are free: a batch has one for each job."""
    stages = problem.stages[problem.P["stage"]]
    for stage in np.unique(problem.P["stage"]).tolist():
        visits, free = np.flatnonzero(problem.P["stage"] == stage), problem.machines["free"][problem.machines_at(stage)]
        yield visits, np.sort(free).repeat(min(problem.stages["batch"][stage], len(visits)))
    for crew, size in enumerate(problem.crews["size"].tolist()):
        if len(visits := np.flatnonzero((stages["crew"] == crew) & stages["attended"] & (stages["batch"] == 1))):
            yield visits, np.full(size, problem.now)


def _batch_bounds(problem: Problem, r: Ints, p: Ints, q: Ints) -> Iterator[int]:
    """A stage works least if the longest jobs of a family share a batch, then the next longest, and so on."""
    for stage in np.flatnonzero(problem.stages["batch"] > 1).tolist():
        if (visits := problem.P["stage"] == stage).any():
            families, size = problem.P["family"][visits], problem.stages["batch"][stage]
            work = sum(np.sort(p[visits][families == own])[::-1][::size].sum() for own in np.unique(families))
            yield int(r[visits].min() - (-work // len(problem.machines_at(stage))) + q[visits].min())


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


def _total_of_ends(r: Ints, p: Ints, machines: int) -> int:
    """The least that is possible. Shortest first is optimal when all jobs are there at once."""
    return int(r.min() * len(p) + np.sort(p)[::-1] @ (np.arange(len(p)) // machines + 1))


def _earliest_ends(r: Ints, p: Ints, end: Ints, machines: int) -> Ints:
    """For each i, a time before which i orders cannot be done."""
    return np.maximum(np.sort(end), r.min() - (-np.sort(p).cumsum() // machines))
