"""No-wait flow: a job is dispatched with its whole route at once."""

import heapq
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from shopsim.control.commitments import Projection, frozen_work
from shopsim.domain.commands import Command, Dispatch, Wake
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView
from shopsim.planning.arrays import Ints, Table
from shopsim.planning.build import ProblemBuilder
from shopsim.planning.plan import blank_timing
from shopsim.planning.problem import Problem
from shopsim.planning.search.decode import make_front
from shopsim.planning.search.no_wait import reserve_each_alone
from shopsim.planning.search.sketch import EARLIEST
from shopsim.planning.situation import Situation

_MOST_CANDIDATES = 40


class Ranking(Protocol):
    """The part of a `Rule` that ranks jobs."""

    wait: float

    def prepare(self, jobs: Sequence[JobView], view: ShopView) -> None: ...

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float: ...

    def waste_penalty(self, idle: int) -> float: ...


def commit_times(problem: Problem, timing: Table) -> Ints:
    """By job, the last moment at which its planned route can be reserved: its start, or that of a setup for it."""
    setup = timing["setup_end"] - timing["setup_start"]
    latest = timing["taken"] - setup
    if len(problem.closed):  # a setup that is put off might run into a closure
        latest[setup > 0] = timing["setup_start"][setup > 0]
    times: Ints = np.minimum.reduceat(latest, problem.jobs["first"])
    return times


class Routes:
    """Earliest routes behind everything that is reserved."""

    def __init__(self, view: ShopView) -> None:
        self._view = view
        self._builder = ProblemBuilder(view.shop, view.timetables)
        reserved = Projection(view, self._builder, frozen_work(view))
        self._free, self._mounted = reserved.free, reserved.mounted

    def time(self, jobs: Sequence[JobView]) -> tuple[Problem, Table]:
        """For each job as if it were the next."""
        situation = Situation(self._view.now, self._free, self._mounted)
        problem = self._builder.build_for_twin([job.job._replace(operations=job.remaining) for job in jobs], situation)
        timing = blank_timing(problem)
        reserve_each_alone(problem, np.full(len(timing), EARLIEST), timing, make_front(problem))
        return problem, timing

    def reserve(self, job: JobView, route: Table) -> list[Command]:
        """`route` holds the job's rows of a timing."""
        names, commands = list(self._view.machines), list[Command]()
        for index, (operation, row) in enumerate(zip(job.remaining, route, strict=True), job.step):
            machine = names[row["machine"]]
            commands.append(Dispatch(job.job.id, operation.stage, machine, 0 if commands else int(row["start"])))
            self._free[machine], self._mounted[machine] = int(row["left"]), job.job.family(index)
        return commands


def reserve_by_rule(rule: Ranking, view: ShopView) -> Sequence[Command]:
    """Of the jobs that could start soonest, or up to `wait` quarter operations later, start the most urgent."""
    jobs = [job for job in view.jobs.values() if not (job.has_begun or job.frozen or job.parts)]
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
        first, end = problem.jobs["first"], problem.jobs["end"]
        starts = timing["start"][first]
        idle = np.add.reduceat(timing["start"] - problem.machines["free"][timing["machine"]], first).tolist()
        soon = np.flatnonzero(starts <= starts.min() + rule.wait * problem.shortest().mean() / 4).tolist()
        index = min(soon, key=lambda i: (ranks[jobs[i]] + rule.waste_penalty(idle[i]), jobs[i].number))
        if (due := int(commit_times(problem, timing)[index])) > view.now:
            return [*commands, Wake(due)]
        commands += routes.reserve(jobs.pop(index), timing[first[index] : end[index]])
    return commands
