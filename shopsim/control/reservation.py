"""No-wait flow: a job is dispatched with its whole route at once."""

import heapq
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from shopsim.control.projection import project
from shopsim.domain.commands import Command, Dispatch, Wake
from shopsim.journal.states import JobView
from shopsim.journal.view import ShopView
from shopsim.planning.problem import Problem, Timing
from shopsim.planning.search import Search
from shopsim.planning.translate import Situation, build_problem

if TYPE_CHECKING:
    from shopsim.control.rules.rule import Rule

_MOST_CANDIDATES = 40


def commit_time(problem: Problem, timing: Timing, job: int) -> int:
    """The last moment at which a planned route can be reserved: its start, or that of a setup for it."""
    setup = timing.setup_end[job] - timing.setup_start[job]
    latest = timing.taken[job] - setup
    if len(problem.closed):  # a setup that is put off might run into a closure
        latest[setup > 0] = timing.setup_start[job][setup > 0]
    return int(latest[problem.visits[job]].min())


class Routes:
    """Earliest routes behind everything that is reserved."""

    def __init__(self, view: ShopView) -> None:
        self._view = view
        self._future = project(view)

    def time(self, jobs: Sequence[JobView]) -> tuple[Problem, Timing]:
        """For each job as if it were the next."""
        situation = Situation(self._future.free, self._future.mounted, timetables=self._view.timetables)
        problem = build_problem(self._view.shop, [job.job for job in jobs], "makespan", situation)
        return problem, Search(problem, 0).each_alone()

    def reserve(self, job: JobView, timing: Timing, index: int) -> list[Command]:
        names = list(self._view.machines)
        commands: list[Command] = []
        for k, stage in enumerate(self._view.shop.stage):
            if timing.machine[index, k] >= 0:
                machine = names[timing.machine[index, k]]
                commands.append(Dispatch(job.job.id, stage, machine, 0 if commands else int(timing.start[index, k])))
                self._future.free[machine], self._future.mounted[machine] = int(timing.left[index, k]), job.job.product
        return commands


def reserve_by_rule(rule: "Rule", view: ShopView) -> Sequence[Command]:
    """Of the jobs that could start soonest, or up to `wait` quarter operations later, start the most urgent."""
    jobs = [job for job in view.jobs.values() if not job.step and not job.booked]
    if not jobs:
        return ()
    rule.prepare(jobs, view)
    ranks = {job: rule.priority(job, view.fastest(job), view) for job in jobs}
    jobs = heapq.nsmallest(
        _MOST_CANDIDATES, jobs, key=lambda job: (max(view.now, job.ready_at), ranks[job], job.number)
    )
    routes, commands = Routes(view), list[Command]()
    while jobs:
        problem, timing = routes.time(jobs)
        starts = timing.start[range(len(jobs)), problem.visits.argmax(axis=1)]
        idle = np.where(problem.visits, timing.start - problem.free[timing.machine], 0).sum(axis=1).tolist()
        latest = starts.min() + rule.wait * problem.shortest()[problem.visits].mean() / 4
        soon = np.flatnonzero(starts <= latest).tolist()
        index = min(soon, key=lambda i: (ranks[jobs[i]] + rule.waste_penalty(idle[i]), jobs[i].number))
        if (due := commit_time(problem, timing, index)) > view.now:
            return [*commands, Wake(due)]
        commands += routes.reserve(jobs.pop(index), timing, index)
    return commands
