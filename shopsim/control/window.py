"""The window: which jobs a replan considers, and the static problem that they make."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection
from itertools import zip_longest
from typing import NamedTuple

from shopsim.control.projection import Projection
from shopsim.domain.job import Job
from shopsim.domain.shop import Objective
from shopsim.journal.states import JobView
from shopsim.journal.view import ShopView
from shopsim.planning.problem import Problem
from shopsim.planning.translate import Situation, build_problem

_ROTATING_SHARE = 8  # one seat in so many goes to whoever has been outside the longest


class Window(NamedTuple):
    members: list[JobView]
    problem: Problem
    complete: bool  # no job with work left to plan is outside


class WindowMaker:
    def __init__(self, objective: Objective, span: float, seats: int) -> None:
        self._objective = objective
        self._span = span
        self._seats = seats
        self._last_inside: dict[JobView, int] = {}
        self._count = 0

    def take(self, view: ShopView, future: Projection) -> Window | None:
        pending: dict[JobView, Job] = {}
        for job in view.jobs.values():
            if operations := job.job.operations[future.step.get(job, job.step) :]:
                ready = max(view.now, future.ready.get(job, job.ready_at))
                pending[job] = job.job._replace(operations=operations, release=ready)
        holders = _holders(view, future, pending)
        near = {job: rest for job, rest in pending.items() if job in holders or rest.release <= view.now + self._span}
        if not near:
            return None
        members = self._seat(view.now, near, holders)
        situation = Situation(future.free, future.mounted, timetables=view.timetables)
        inside = set(members)
        for job, rest in pending.items():
            done, stage = len(job.job.operations) - len(rest.operations), rest.operations[0].stage
            if job in future.ready:
                situation.origin[rest.id] = job.job.operations[done - 1].stage
                if machine := holders.get(job):
                    situation.holds[rest.id] = machine
            elif done and view.shop.places(stage) is not None:
                situation.parked.add(rest.id)
                if job not in inside:
                    situation.places_taken[stage] = situation.places_taken.get(stage, 0) + 1
        problem = build_problem(view.shop, [pending[job] for job in members], self._objective, situation)
        return Window(members, problem, len(members) == len(pending))

    def _seat(self, now: int, jobs: dict[JobView, Job], holders: Collection[JobView]) -> list[JobView]:
        """Jobs that hold a machine always sit. The stages share the rest, each in order of urgency."""
        self._count += 1
        self._last_inside = {job: self._last_inside.get(job, self._count - 1) for job in jobs}
        chosen: dict[JobView, None] = dict.fromkeys(jobs)
        if len(jobs) > self._seats:
            operations = [operation for rest in jobs.values() for operation in rest.operations[:1]]
            typical = max(1, sum(operation.mean_time for operation in operations) / len(operations))
            soon = [job for job, rest in jobs.items() if rest.release <= now + 3 * typical]
            queues = defaultdict(list)
            urgency = _urgency(self._objective, now, typical)
            for job in sorted(soon, key=lambda job: urgency(jobs[job])):
                queues[jobs[job].operations[0].stage].append(job)
            ranked = [job for row in zip_longest(*queues.values()) for job in row if job]
            overlooked = sorted(ranked[self._seats :], key=self._last_inside.__getitem__)
            later = sorted(jobs, key=lambda job: jobs[job].release)
            rotating = overlooked[: max(1, self._seats // _ROTATING_SHARE)]
            if self._seats == 1 and self._count % _ROTATING_SHARE:
                rotating = []
            seated = list(dict.fromkeys([*rotating, *ranked, *later]))[: self._seats]
            chosen = dict.fromkeys([*holders, *seated])
        self._last_inside.update(dict.fromkeys(chosen, self._count))
        return sorted(chosen, key=lambda job: job.number)


def _holders(view: ShopView, future: Projection, pending: dict[JobView, Job]) -> dict[JobView, str | None]:
    """Jobs that may block a machine, with that machine if no frozen work follows them on it."""
    found: dict[JobView, str | None] = {}
    for name, machine in view.machines.items():
        for job in (machine.job, future.last.get(name)):
            if job in pending and job and view.shop.places(pending[job].operations[0].stage) is not None:
                last_stage = job.job.operations[future.step[job] - 1].stage
                if job is future.last[name] and last_stage == machine.stage.name:
                    found[job] = name
                found.setdefault(job, None)
    return found


def _urgency(objective: Objective, now: int, typical: float) -> Callable[[Job], float]:
    def rank(job: Job) -> float:
        first, work = job.operations[0].mean_time, sum([operation.mean_time for operation in job.operations])
        if objective == "makespan":
            return 2 * first - work
        if objective == "flow-time" or job.due is None:
            return work + (1e12 if objective == "weighted-tardiness" else 0)
        slack = max(0, job.due - now - 1.5 * work)
        return math.log((first + work + 1) / max(job.weight, 1e-9)) + slack / (2 * typical)

    return rank
