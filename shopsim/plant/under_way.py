"""The dispatches that are in force when a run starts, because of the work that is running then."""

from collections import Counter
from collections.abc import Iterator, Sequence

from shopsim.domain.commands import Dispatch
from shopsim.domain.errors import InputError
from shopsim.domain.job import Job


def machine_of(job: Job) -> str:
    """The one that a running job is on."""
    (machine,) = job.operations[job.steps_done].times
    return machine


def dispatches_in_force(running: Sequence[Job], no_wait: bool) -> Iterator[Dispatch]:
    """The running steps; those on one machine are a batch.

    A no-wait job cannot have started without its whole route, so there also the later ones.
    """
    occupied: set[str] = set()
    for job in running:
        stage, machine = job.operations[job.steps_done].stage, machine_of(job)
        yield Dispatch(job.id, stage, machine, step=job.steps_done + 1, join=machine in occupied)
        occupied.add(machine)
    if no_wait:
        yield from _later_steps(running)


def _later_steps(running: Sequence[Job]) -> Iterator[Dispatch]:
    """A job gets its route once no other is in its way, each step on the machine that has the least work then."""
    work = Counter({machine_of(job): job.operations[job.steps_done].times[machine_of(job)] for job in running})
    unrouted = {machine_of(job): job for job in running}
    while unrouted:
        clear = (job for own, job in unrouted.items() if _can_leave(job, unrouted.keys() - {own}))
        if (job := min(clear, key=lambda job: work[machine_of(job)], default=None)) is None:
            names = " and ".join(job.id for job in unrouted.values())
            raise InputError(f"{names} are running in a no-wait shop, and each needs a machine that another is on")
        del unrouted[machine_of(job)]
        for step, (stage, times, *_) in enumerate(job.operations[job.steps_done + 1 :], job.steps_done + 2):
            machine = min((name for name in times if name not in unrouted), key=lambda name: work[name] + times[name])
            work[machine] += times[machine]
            yield Dispatch(job.id, stage, machine, step=step)


def _can_leave(job: Job, occupied: set[str]) -> bool:
    return all(operation.times.keys() - occupied for operation in job.operations[job.steps_done + 1 :])
