"""No-wait flow: a job is dispatched with its whole route at once."""

import heapq
from collections.abc import Sequence
from typing import TYPE_CHECKING

from shopsim.control.projection import project
from shopsim.control.view import ShopView
from shopsim.domain.commands import Command, Dispatch, Wake
from shopsim.planning.problem import Problem, Timing
from shopsim.planning.search import Search
from shopsim.planning.translate import Situation, build_problem

if TYPE_CHECKING:
    from shopsim.control.dispatcher import Rule

_MOST_CANDIDATES = 40


def commit_time(problem: Problem, timing: Timing, job: int) -> int:
    """The last moment at which a planned route can be reserved: its start, or that of a setup for it."""
    visited = problem.visits[job]
    setup = timing.setup_end[job] - timing.setup_start[job]
    latest = timing.taken[job] - setup
    if len(problem.closed):  # a setup that is put off might run into a closure
        latest[setup > 0] = timing.setup_start[job][setup > 0]
    return int(latest[visited].min())


def reserve_by_rule(rule: "Rule", view: ShopView) -> Sequence[Command]:
    """Of the jobs that could start soonest, or up to `wait` quarter operations later, start the most urgent."""
    jobs = [job for waiting in view.waiting.values() for job in waiting.values()]
    if not jobs:
        return ()
    rule.prepare(jobs, view)
    jobs = heapq.nsmallest(
        _MOST_CANDIDATES,
        jobs,
        key=lambda job: (
            rule.priority(job, view.machines[min(job.operation.times, key=job.operation.times.__getitem__)], view),
            job.number,
        ),
    )
    future, names = project(view), list(view.machines)
    situation = Situation(future.free, future.mounted, timetables=view.timetables)
    commands: list[Command] = []
    while jobs:
        problem = build_problem(view.shop, [job.job for job in jobs], "makespan", situation)
        timing = Search(problem, 0).each_alone()
        starts = timing.start[range(len(jobs)), problem.visits.argmax(axis=1)]
        grace = rule.wait * problem.shortest()[problem.visits].mean() / 4
        index = int((starts <= starts.min() + grace).argmax())
        if (due := commit_time(problem, timing, index)) > view.now:
            return [*commands, Wake(due)]
        route = [(k, names[m]) for k, m in enumerate(timing.machine[index].tolist()) if m >= 0]
        job = jobs.pop(index).job
        for k, machine in route:
            not_before = int(starts[index]) if k == route[0][0] else 0
            commands.append(Dispatch(job.id, view.shop.stages[k].name, machine, not_before))
            future.free[machine], future.mounted[machine] = int(timing.left[index, k]), job.product
    return commands
