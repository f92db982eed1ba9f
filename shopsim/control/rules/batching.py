"""Forming batches: which jobs may join one, and whether to wait for more. Times are ticks."""

from collections.abc import Collection, Iterable, Sequence
from itertools import islice

from shopsim.control.deadlock import DeadlockGuard
from shopsim.domain.commands import Dispatch
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView


def mates_of(job: JobView, machine: MachineView, view: ShopView, taken: Collection[JobView | None]) -> list[JobView]:
    """The waiting jobs that could join a job's batch on a machine, the longest waiting first."""
    stage, family = job.operation.stage, job.family
    if view.shop.stage[stage].batch == 1:
        return []
    others = (own for own in view.waiting[stage].values() if own is not job and own not in taken)
    return [own for own in others if own.family == family and machine.name in own.operation.times]


def fill(
    first: JobView, mates: Iterable[JobView], machine: MachineView, view: ShopView, guard: DeadlockGuard | None
) -> list[JobView]:
    """The batch of a job that the guard has admitted, with as many of `mates` as there is room for and is safe."""
    safe = (job for job in mates if guard is None or guard.admit(job, machine))
    return [first, *islice(safe, view.shop.stage[first.operation.stage].batch - 1)]


def dispatches(batch: Sequence[JobView], machine: MachineView) -> list[Dispatch]:
    return [Dispatch(job.job.id, job.operation.stage, machine.name, join=job is not batch[0]) for job in batch]


def start_of_short_batch(jobs: Sequence[JobView], view: ShopView, max_wait: int | None) -> int:
    """When jobs that are too few for a batch go without more. By default, that is after as long as they would take."""
    if not (view.shop.demand or _more_on_their_way(jobs[0], view)):
        return view.now
    longest = round(max(job.operation.mean_time for job in jobs)) if max_wait is None else max_wait
    return min(job.ready_at for job in jobs) + longest


def _more_on_their_way(job: JobView, view: ShopView) -> bool:
    stage, family = job.operation.stage, job.family
    return any(
        other.job.family(index) == family
        for other in view.jobs.values()
        if other.job.id not in view.waiting[stage]
        for index in other.job.visits(stage)
        if index >= other.step and index not in other.frozen
    )
