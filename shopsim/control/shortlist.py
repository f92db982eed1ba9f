"""With a large backlog, a policy that looks ahead is shown only the jobs that could matter soon.

Each of its decisions then takes the same time however many more are waiting.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from copy import copy
from itertools import zip_longest
from operator import attrgetter
from typing import TypeVar

from shopsim.domain import events as ev
from shopsim.journal.states import JobView, WorkCentre
from shopsim.journal.view import ShopView

FEWEST = 300  # jobs on a shortlist
_LASTS_FOR = 8  # it is drawn up anew once there has been one dispatch or newcomer for so many of its jobs
_T = TypeVar("_T")
Ranking = Callable[[ShopView, Sequence[JobView]], list[JobView]]  # sorts waiting jobs, the most urgent first


class Shortlist:
    def __init__(self, ranking: Ranking, size: int) -> None:
        self._ranking = ranking
        self._size = size
        self._jobs: dict[str, JobView] = {}
        self._changes = 0  # since it was drawn up

    def narrow(self, view: ShopView, kept: Iterable[str] = ()) -> ShopView:
        """The view without the other jobs. `kept` are the ids of those that the policy has plans for."""
        if len(view.jobs) <= self._size:
            self._jobs = {}
            return view
        newcomers = [job for job in _heard_of(view) if job.job.id not in self._jobs]
        self._changes += len(newcomers) + sum(event.kind == ev.DISPATCHED for event in view.events)
        if self._jobs and self._changes <= self._size // _LASTS_FOR:
            self._jobs = {name: job for name, job in self._jobs.items() if name in view.jobs}
            self._add(view, newcomers)
            if not _starves_a_machine(view, narrow := _only(view, self._jobs)):
                return narrow
        self._draw_up(view, kept)
        return _only(view, self._jobs)

    def _draw_up(self, view: ShopView, kept: Iterable[str]) -> None:
        waiting = self._ranking(view, [job for centre in view.centres for job in centre.waiting.values()])
        chosen = first_for_every_machine(view, waiting, self._size) | {view.jobs.get(name) for name in kept}
        self._jobs, self._changes = {}, 0
        self._add(view, [job for job in view.jobs.values() if job.holds or job.frozen or job in chosen])

    def _add(self, view: ShopView, jobs: list[JobView]) -> None:
        """An assembly brings its parts along."""
        for job in jobs:
            self._jobs[job.job.id] = job
            jobs += (view.jobs[name] for name in job.parts if name not in self._jobs)


def first_for_every_machine(view: ShopView, waiting: Sequence[JobView], count: int) -> set[JobView]:
    """So many of the waiting jobs, which are in order, and of those that come next; and at least one for a machine."""
    coming = [job for job in view.jobs.values() if not (job.working or job.parts) and job.ready_at > view.now]
    coming.sort(key=attrgetter("ready_at"))
    queues = [(tuple(job.operation.times), job) for job in waiting]
    first = {machine: job for machines, job in reversed(queues) for machine in machines}
    return {*in_turns([*queues, *((None, job) for job in coming)])[:count], *first.values()}


def in_turns(queued: Iterable[tuple[Hashable, _T]]) -> list[_T]:
    """Pairs of a queue and an entry: the first of each queue, then the second of each, and so on."""
    queues: dict[Hashable, list[_T]] = defaultdict(list)
    for queue, entry in queued:
        queues[queue].append(entry)
    return [entry for turn in zip_longest(*queues.values()) for entry in turn if entry is not None]


def _heard_of(view: ShopView) -> list[JobView]:
    """The jobs that the latest events have announced, or have made wait."""
    announced = (view.jobs.get(event.job) for event in view.events if event.kind == ev.JOB_ANNOUNCED)
    return [job for job in dict.fromkeys([*announced, *view.joined]) if job and job.job.id in view.jobs]


def _starves_a_machine(view: ShopView, narrow: ShopView) -> bool:
    idle = (machine for machine in view.machines.values() if machine.idle)
    return any(not narrow.waiting_for(machine) and view.waiting_for(machine) for machine in idle)


def _only(view: ShopView, jobs: dict[str, JobView]) -> ShopView:
    """It shares the machines and the jobs themselves with the view."""
    narrow = copy(view)
    narrow.jobs, narrow.is_complete = jobs, len(jobs) == len(view.jobs)
    narrow.centres = [WorkCentre() for _ in view.centres]
    for own, whole in zip(narrow.centres, view.centres, strict=True):
        own.machines = whole.machines
    narrow.centre_of = {stage: narrow.centres[number] for stage, number in view.shop.centre_of.items()}
    narrow.waiting = {stage: {} for stage in view.waiting}
    for name, job in jobs.items():
        if name in view.waiting[stage := job.operation.stage]:
            narrow.waiting[stage][name] = narrow.centre_of[stage].waiting[name] = job
    return narrow
