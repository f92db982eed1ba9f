"""Committing to work ahead of its time, and taking back what a failure has made pointless."""

from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from typing import Protocol

from shopsim.control.commitments import Key, Load, Promise, frozen_work
from shopsim.domain import events as ev
from shopsim.domain.commands import Command, Dispatch, Recall, Wake
from shopsim.journal.states import JobView
from shopsim.journal.view import ShopView

_FOR_EVER = 2**50


class Freezer(Protocol):
    @property
    def promised(self) -> dict[Key, Promise]:
        """Frozen work that the plant has not been told of, in the order of freezing."""
        ...

    def thaw(self, view: ShopView) -> Collection[Key]:
        """Give up frozen work on machines that are down. Returns the operations to recall from the plant."""
        ...

    def freeze(self, loads: Sequence[Load]) -> list[Dispatch]: ...


class FreezeMachines:
    """Operations go into the queues of their machines. Unless it `repairs`, they stay there whatever happens."""

    def __init__(self, repairs: bool = True) -> None:
        self.promised: dict[Key, Promise] = {}
        self._repairs = repairs

    def thaw(self, view: ShopView) -> Collection[Key]:
        """A no-wait job loses its whole route. One that is under way keeps it, since any other could deadlock."""
        lost = list(_held_up(view)) if self._repairs else []
        if view.shop.no_wait:
            lost = [(job, 0) for job, _ in lost if not job.has_begun]
        return dict.fromkeys((job.job.id, step) for job, first in lost for step in job.frozen if step >= first)

    def freeze(self, loads: Sequence[Load]) -> list[Dispatch]:
        return [command for load in loads for command in load.dispatches()]


class FreezeOrder:
    """Only the order is frozen. It stays in the controller, as priorities, and an idle machine takes the first."""

    def __init__(self) -> None:
        self.promised: dict[Key, Promise] = {}

    def thaw(self, view: ShopView) -> Collection[Key]:
        """Also forget what has been dispatched or cancelled, and the later steps of a job that needs rework."""
        held_up = {event.job for event in view.events if event.kind == ev.JOB_REWORKED}
        for (name, step), (_, machine, _, _) in list(self.promised.items()):
            job = view.jobs.get(name)
            gone = job is None or step < job.step or step in job.frozen
            if not gone and view.machines[machine].down_since is not None:
                held_up.add(name)
            if gone or name in held_up:
                del self.promised[name, step]
        return ()

    def freeze(self, loads: Sequence[Load]) -> list[Dispatch]:
        for load in loads:
            for promise in load.promises():
                self.promised.setdefault(promise.key, promise)
        return []


def may_be_frozen(view: ShopView, job: JobView, index: int, frozen: Container[Key]) -> bool:
    """An operation is frozen only after the one before it, and in a shop with finite buffers once that has begun.

    A machine then waits only for jobs that nothing can keep from it, and frozen sequences cannot deadlock. An
    assembly's parts must be complete, since rework or a recall could put one behind it in a queue.
    """
    if index == job.step:
        return not job.parts
    return not view.parked and (job.job.id, index - 1) in frozen


def recall_commands(view: ShopView, operations: Iterable[Key]) -> list[Command]:
    """A job's later operations go first, so that each recall means its latest dispatched visit."""
    latest_first = sorted(operations, key=lambda key: -key[1])
    return [Recall(job, view.jobs[job].job.operations[index].stage) for job, index in latest_first]


def take_back_queues(view: ShopView) -> list[Command]:
    """Recall all frozen work, and ask to be called once it is back. Nothing if there is none."""
    queued = frozen_work(view).keys
    return [*recall_commands(view, queued), Wake(view.now + 1)] if queued else []


def ticks_ahead(view: ShopView, units: float) -> int:
    """A length of time, such as a freeze, which may be infinite."""
    scale = view.shop.scale
    return scale.ticks(min(units, scale.units(_FOR_EVER)))


def _held_up(view: ShopView) -> Iterator[tuple[JobView, int]]:
    """Jobs that a machine which is down holds up, each with the index of the first frozen operation that suffers."""
    failed = {event.machine for event in view.events if event.kind == ev.DOWN}
    for name, machine in view.machines.items():
        if machine.down_since is not None:
            if name in failed and machine.job and machine.job.working:
                yield machine.job, machine.job.step
            yield from ((entry.job, entry.operation) for entry in machine.queue)
