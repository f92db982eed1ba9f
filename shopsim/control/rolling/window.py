"""Step 2: which jobs a plan covers, and the tuple sets for them."""

from collections.abc import Collection
from itertools import chain
from typing import NamedTuple

from shopsim.control.commitments import Part, Projection, part_from_now, situation_of, terms_to_plan_for
from shopsim.control.rolling.lots_outside import lots_outside, settled_lots
from shopsim.control.rolling.options import Settings
from shopsim.control.rolling.urgent import urgency
from shopsim.control.shortlist import in_turns
from shopsim.domain.job import Job
from shopsim.journal.states import JobView
from shopsim.journal.view import ShopView
from shopsim.planning.build import ProblemBuilder
from shopsim.planning.lots import LotsOutside
from shopsim.planning.problem import Problem
from shopsim.planning.situation import Situation

_ROTATING_SHARE = 8  # one place in so many goes to the job that has been outside the window longest
_FEW_ASSEMBLIES = 10  # that even a small window has room for


class Window(NamedTuple):
    parts: list[Part]  # the problem's jobs
    problem: Problem
    committed: Projection
    size: int  # how many jobs have work to plan in it
    complete: bool  # no such job is outside
    lots_outside: LotsOutside | None  # of the orders in it


class WindowMaker:
    def __init__(self, settings: Settings, builder: ProblemBuilder) -> None:
        self._settings = settings
        self._builder = builder
        self._last_inside: dict[JobView, int] = {}  # by job, the number of the last window that it was in
        self._count = 0

    def cut(self, view: ShopView, committed: Projection) -> Window | None:
        """None if no job is near enough."""
        pending = {job: part for job in view.jobs.values() if (part := _open_part(view, job, committed))}
        # A job that may block a machine is always planned, since nothing else can use that machine until it moves.
        blockers = {job for job in committed.step if job in pending and _may_block(view, job, committed)}
        until = view.now + self._settings.window
        near = {job: part for job, part in pending.items() if job in blockers or part.covered.release <= until}
        if not (independent := {job: part for job, part in near.items() if not _open_parts(view, job, pending)}):
            return None
        members = self._select(view, independent, blockers)
        members += _assemblies_of(view, members, near, pending)
        if (view.parked and not view.shop.no_wait) or view.shop.crews_at_work:
            parts, situation = self._with_committed_work(view, members, committed)
        else:
            parts, situation = [pending[job] for job in members], self._after_committed_work(view, committed)
        problem = self._builder.build(_with_their_terms(view, parts), self._settings.objective, situation)
        jobs, complete = [part.job for part in parts], view.is_complete and len(members) == len(pending)
        counts_orders = self._settings.objective != "makespan" and any(job.split for job in jobs)
        outside = lots_outside(jobs, settled_lots(committed, jobs)) if counts_orders else None
        return Window(parts, problem, committed, len(members), complete, outside)

    def _after_committed_work(self, view: ShopView, committed: Projection) -> Situation:
        """Without finite buffers and crews, no plan changes the committed work. It only matters when that ends."""
        earliest = view.now + self._settings.latency
        return Situation(view.now, {name: max(at, earliest) for name, at in committed.free.items()}, committed.mounted)

    def _with_committed_work(
        self, view: ShopView, members: list[JobView], committed: Projection
    ) -> tuple[list[Part], Situation]:
        """Else the plan decides how long committed work blocks, or waits for a person. So that is in the problem."""
        inside = set(members)
        parts = [part_from_now(view, job) for job in members]
        parts += [part_from_now(view, job, end) for job, end in committed.step.items() if job not in inside]
        situation = situation_of(view, parts, committed.queue)
        busy = {*committed.queue.machines.values(), *(name for name, own in view.machines.items() if own.job)}
        earliest = view.now + self._settings.latency
        situation.free = {name: at if name in busy else max(at, earliest) for name, at in situation.free.items()}
        return parts, situation

    def _select(self, view: ShopView, jobs: dict[JobView, Part], blockers: Collection[JobView]) -> list[JobView]:
        self._count += 1
        self._last_inside = {job: self._last_inside.get(job, self._count - 1) for job in jobs}
        chosen = set(jobs) if len(jobs) <= self._settings.jobs else {*blockers, *self._most_urgent(view, jobs)}
        self._last_inside.update(dict.fromkeys(chosen, self._count))
        return sorted(chosen, key=lambda job: job.number)

    def _most_urgent(self, view: ShopView, jobs: dict[JobView, Part]) -> list[JobView]:
        """The stages take turns to name their most urgent job. A few places rotate, so that no job is forgotten."""
        size = self._settings.jobs
        typical = max(1, sum(job.mean_times[part.first] for job, part in jobs.items()) / len(jobs))
        soon = [job for job, part in jobs.items() if part.covered.release <= view.now + 3 * typical]
        soon.sort(key=lambda job: urgency(view, job, jobs[job].first, self._settings.objective, typical))
        ranked = in_turns((jobs[job].covered.operations[0].stage, job) for job in soon)
        rotating = max(1, size // _ROTATING_SHARE) if size > 1 else int(self._count % _ROTATING_SHARE == 0)
        overlooked = sorted(ranked[size:], key=self._last_inside.__getitem__)[:rotating]
        later = sorted(jobs, key=lambda job: jobs[job].covered.release)
        return list(dict.fromkeys([*overlooked, *ranked, *later]))[:size]


def _open_part(view: ShopView, job: JobView, committed: Projection) -> Part | None:
    """The job's operations that are neither begun nor frozen, if there are any."""
    first, route = committed.step.get(job, job.step), job.job.operations
    if first == len(route):
        return None
    ready = max(view.now, job.ready_at)
    if job in committed.ready:
        origin = job.last_stage if first == job.step else route[first - 1].stage
        ready = committed.ready[job] + view.shop.stage[route[first].stage].transport.get(origin, 0)
    for name in job.parts:
        ready = max(ready, committed.ready.get(view.jobs[name], 0))
    return Part(job, first, job.job._replace(operations=route[first:], release=ready))


def _open_parts(view: ShopView, job: JobView, pending: Collection[JobView]) -> list[JobView]:
    """Those of an assembly's parts that have work to plan."""
    return [view.jobs[name] for name in job.parts if view.jobs[name] in pending]


def _assemblies_of(
    view: ShopView, members: list[JobView], near: Collection[JobView], pending: Collection[JobView]
) -> list[JobView]:
    """An assembly can be planned only together with its open parts. There are no more of them than of members."""
    inside, found = set(members), list[JobView]()
    for job in chain(members, found) if view.assemblies_of else ():
        for assembly in view.assemblies_of.get(job.job.id, ()):
            fits = assembly in near and assembly not in inside and len(found) < max(len(members), _FEW_ASSEMBLIES)
            if fits and inside.issuperset(_open_parts(view, assembly, pending)):
                inside.add(assembly)
                found.append(assembly)
    return found


def _with_their_terms(view: ShopView, parts: list[Part]) -> list[Job]:
    if not view.assemblies_of:
        return [part.covered for part in parts]
    planned = {part.job for part in parts}
    terms = (terms_to_plan_for(view, part.job, planned) for part in parts)
    return [part.covered._replace(due=own.due, weight=own.weight) for part, own in zip(parts, terms, strict=True)]


def _may_block(view: ShopView, job: JobView, committed: Projection) -> bool:
    return job.job.operations[committed.step[job]].stage in view.parked
