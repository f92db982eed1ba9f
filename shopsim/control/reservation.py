"""No-wait flow: a job is dispatched with its whole route at once."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from shopsim.control.commitments import Projection, Promise, Queue, frozen_work
from shopsim.control.gaps import Gaps, Visit, commands_for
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
    fill_gaps: bool

    def prepare(self, jobs: Sequence[JobView], view: ShopView) -> None: ...

    def _checked_priority(self, job: JobView, machine: MachineView, view: ShopView) -> float: ...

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

    def __init__(self, view: ShopView, queue: Queue | None = None) -> None:
        """`queue` stands in for what the machines' queues hold."""
        self._view = view
        self._builder = ProblemBuilder(view.shop, view.timetables)
        reserved = Projection(view, self._builder, queue or frozen_work(view))
        self._free, self._mounted = reserved.free, reserved.mounted

    def time(self, jobs: Sequence[JobView]) -> tuple[Problem, Table]:
        """For each job as if it were the next."""
        situation = Situation(self._view.now, self._free, self._mounted)
        problem = self._builder.build_for_twin([job.job._replace(operations=job.remaining) for job in jobs], situation)
        timing = blank_timing(problem)
        reserve_each_alone(problem, np.full(len(timing), EARLIEST), timing, make_front(problem))
        return problem, timing

    def reserve(self, job: JobView, route: Table) -> list[Dispatch]:
        """`route` holds the job's rows of a timing."""
        names, commands = list(self._view.machines), list[Dispatch]()
        for index, (operation, row) in enumerate(zip(job.remaining, route, strict=True), job.step):
            machine = names[row["machine"]]
            commands.append(Dispatch(job.job.id, operation.stage, machine, 0 if commands else int(row["start"])))
            self._free[machine], self._mounted[machine] = int(row["left"]), job.job.family(index)
        return commands


class _Offer(NamedTuple):
    """What a job's earliest route is like."""

    start: int
    commit: int  # the last moment at which it can be reserved
    idle: int  # the time for which its machines would stand still before it


def reserve_by_rule(rule: Ranking, view: ShopView, freeze: int = 0) -> Sequence[Command]:
    """Of the jobs that could start soonest, or up to `wait` quarter operations later, start the most urgent.

    Its route is reserved `freeze` ticks before it has to be.
    """
    jobs = [job for job in view.jobs.values() if not (job.has_begun or job.frozen or job.parts)]
    if not jobs:
        return ()
    rule.prepare(jobs, view)
    ranks = {job: rule._checked_priority(job, view.fastest(job), view) for job in jobs}
    jobs = heapq.nsmallest(
        _MOST_CANDIDATES, jobs, key=lambda job: (max(view.now, job.ready_at), ranks[job], job.number)
    )
    book = _IntoGaps(view) if rule.fill_gaps else _Behind(view)
    while jobs:
        offers = book.offers(jobs)
        latest = min(offer.start for offer in offers.values()) + rule.wait * book.mean_time / 4
        soon = (job for job, offer in offers.items() if offer.start <= latest)
        job = min(soon, key=lambda job: (ranks[job] + rule.waste_penalty(offers[job].idle), job.number))
        if (due := offers[job].commit - freeze) > view.now:
            return [*book.commands(), Wake(due)]
        if book.reserve(job):
            jobs.remove(job)
    return book.commands()


class _Behind:
    """The reservations of one decision, each behind all earlier ones."""

    def __init__(self, view: ShopView, queue: Queue | None = None) -> None:
        self.mean_time = 0.0  # of the operations of the jobs that were last offered routes
        self._routes = Routes(view, queue)
        self._offered: dict[JobView, Table] = {}
        self._dispatches: list[Dispatch] = []

    def offers(self, jobs: Sequence[JobView]) -> dict[JobView, _Offer]:
        problem, timing = self._routes.time(jobs)
        first, end = problem.jobs["first"], problem.jobs["end"]
        self.mean_time = problem.shortest().mean()
        self._offered = {job: timing[first[index] : end[index]] for index, job in enumerate(jobs)}
        idle = np.add.reduceat(timing["start"] - problem.machines["free"][timing["machine"]], first)
        columns = timing["start"][first].tolist(), commit_times(problem, timing).tolist(), idle.tolist()
        return dict(zip(jobs, map(_Offer, *columns), strict=True))

    def reserve(self, job: JobView) -> bool:
        self._dispatches += self._routes.reserve(job, self._offered[job])
        return True

    def commands(self) -> Sequence[Dispatch]:
        return self._dispatches


class _IntoGaps:
    """The same, except that a job goes between earlier ones if it can then start sooner."""

    def __init__(self, view: ShopView) -> None:
        self.mean_time = 0.0
        self._view = view
        self._builder = ProblemBuilder(view.shop, view.timetables)
        self._refused: set[JobView] = set()  # the twin has found fault with their routes through gaps
        self._visits: dict[JobView, list[Visit]] = {}
        self._go_on_from(frozen_work(view))

    def offers(self, jobs: Sequence[JobView]) -> dict[JobView, _Offer]:
        offers, self.mean_time = self._behind.offers(jobs), self._behind.mean_time
        self._visits = {job: self._gaps.route(job, offers[job].start) for job in jobs if job not in self._refused}
        for job, visits in self._visits.items():
            if visits:
                commit = min(visit.taken - visit.setup for visit in visits)
                offers[job] = _Offer(visits[0].start, commit, sum(own.start - own.gap.since for own in visits))
        return offers

    def reserve(self, job: JobView) -> bool:
        """False if the job needs another offer."""
        if visits := self._visits.get(job):
            if (queue := self._gaps.with_route(job, visits)) is None:
                self._refused.add(job)
                return False
        else:
            self._behind.reserve(job)
            route = enumerate(self._behind.commands(), job.step)
            queue = self._queue.followed_by(Promise((own.job, at), own.machine, 0, own.not_before) for at, own in route)
        self._go_on_from(queue)
        return True

    def commands(self) -> Sequence[Command]:
        return commands_for(self._view, self._queue)

    def _go_on_from(self, queue: Queue) -> None:
        self._queue, self._behind = queue, _Behind(self._view, queue)
        self._gaps = Gaps(self._view, self._builder, queue)
