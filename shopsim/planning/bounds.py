"""Lower bounds, and the time windows that follow from them. Setups, calendars and blocking only add time."""

from collections.abc import Iterator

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
    """No schedule costs less. It is the larger of what each job needs alone and what a stage or crew needs for all."""
    times, head, tail = problem.shortest(), heads(problem), tails(problem)
    weight, due = problem.jobs["weight"], problem.jobs["due"]
    alone = (head + times)[problem.last_operations]
    lateness = weight * np.maximum(0, alone - due)
    makespan, total, tardiness = int(alone.max()), int(alone.sum()), int(lateness.sum())
    to_the_end = tail + _work_after(problem)[problem.P["job"]]
    if problem.weights.span:
        makespan = max([makespan, *_batch_bounds(problem, head, times, to_the_end)])
    for visits, free in _resources(problem):
        if problem.weights.span:
            r, p, q = head[visits], times[visits], to_the_end[visits]
            makespan = max(makespan, *(_load_bound(r[s], p[s], q[s], free) for s in _subsets(r, q)))
        # Sums over jobs take each job's longest visit.
        by_length = visits[np.argsort(-times[visits], kind="stable")]
        jobs, first = np.unique(problem.P["job"][by_length], return_index=True)
        r, p, q = (values[by_length[first]] for values in (head, times, tail))
        if problem.weights.finish:
            total = max(total, _least_total_of_ends(r, p, len(free)) + int(q.sum() + alone.sum() - alone[jobs].sum()))
        if (weighted := weight[jobs] > 0).any():
            dues = np.sort((due[jobs] - q)[weighted])
            late = np.maximum(0, _earliest_ends(r[weighted], p[weighted], len(free)) - dues).sum()
            elsewhere = lateness.sum() - lateness[jobs].sum()
            tardiness = max(tardiness, int(weight[jobs][weighted].min() * late + elsewhere))
    return problem.weights.span * makespan + problem.weights.finish * total + tardiness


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


def _least_total_of_ends(r: Ints, p: Ints, machines: int) -> int:
    """Shortest first is optimal when all jobs are there at once."""
    return int(r.min() * len(p) + np.sort(p)[::-1] @ (np.arange(len(p)) // machines + 1))


def _earliest_ends(r: Ints, p: Ints, machines: int) -> Ints:
    """For each i, a time before which i jobs cannot be done."""
    return np.maximum(np.sort(r + p), r.min() - (-np.sort(p).cumsum() // machines))
