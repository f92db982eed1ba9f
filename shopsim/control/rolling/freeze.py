"""Step 5: committing to the near part of a plan, and taking back what a failure has made pointless."""

from collections.abc import Collection, Iterable, Iterator
from itertools import groupby
from typing import Protocol

from shopsim.control.commitments import Key, Promise
from shopsim.control.rolling.options import Settings
from shopsim.control.rolling.tentative import Slot, TentativePlan
from shopsim.domain import events as ev
from shopsim.domain.commands import Dispatch
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView


class Freezer(Protocol):
    def thaw(self, view: ShopView) -> Collection[Key]:
        """Give up frozen work on machines that are down. Returns the operations to recall from the plant."""
        ...

    def promised(self, view: ShopView) -> Iterable[Promise]:
        """Frozen work that the plant has not been told of."""
        ...

    def freeze(self, view: ShopView, plan: TentativePlan, until: int, recalled: Collection[Key]) -> list[Dispatch]:
        """Take out of the plan what must be frozen by `until`. The view still shows `recalled` as dispatched."""
        ...


class FreezeMachines:
    """Operations go into the queues of their planned machines. One that needs a person waits for its time."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def thaw(self, view: ShopView) -> Collection[Key]:
        lost = _held_up(view) if self._settings.repairs_plan else ()
        return dict.fromkeys((job.job.id, step) for job, first in lost for step in job.frozen if step >= first)

    def promised(self, view: ShopView) -> Iterable[Promise]:
        return ()

    def freeze(self, view: ShopView, plan: TentativePlan, until: int, recalled: Collection[Key]) -> list[Dispatch]:
        batches = _take_near_part(view, plan, until, (), recalled) if self._settings.freeze else []
        return [
            slot.dispatch(slot.taken if slot.crew else 0, join=slot is not batch[0])
            for batch in batches
            for slot in batch
        ]


class FreezeOrder:
    """Only the order is frozen. It stays in the controller, as priorities for `ByPriority`."""

    def __init__(self, settings: Settings) -> None:
        self.frozen: dict[Key, Promise] = {}
        self._settings = settings

    def thaw(self, view: ShopView) -> Collection[Key]:
        """Also forget what has been dispatched or cancelled, and the later steps of a job that needs rework."""
        held_up = {event.job for event in view.events if event.kind == ev.JOB_REWORKED}
        for (name, step), (_, machine, _) in list(self.frozen.items()):
            job = view.jobs.get(name)
            gone = job is None or step < job.step or step in job.frozen
            if not gone and view.machines[machine].down_since is not None:
                held_up.add(name)
            if gone or name in held_up:
                del self.frozen[name, step]
        return ()

    def promised(self, view: ShopView) -> Iterable[Promise]:
        """Where routes cross between finite buffers the order has to yield at times, so plans cannot rely on it."""
        return () if view.may_deadlock else self.frozen.values()

    def freeze(self, view: ShopView, plan: TentativePlan, until: int, recalled: Collection[Key]) -> list[Dispatch]:
        for batch in _take_near_part(view, plan, until, self.frozen, ()) if self._settings.freeze else ():
            for slot in batch:
                self.frozen.setdefault(slot.key, Promise(slot.key, slot.machine.name, slot.batch))
        return []


class FreezeRoutes:
    """For no-wait flow: whole routes, and with them every job that is ahead of them on some machine."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def thaw(self, view: ShopView) -> Collection[Key]:
        """A job that is under way keeps its route, since any other could deadlock."""
        lost = _held_up(view) if self._settings.repairs_plan else ()
        return dict.fromkeys((job.job.id, step) for job, _ in lost if not job.has_begun for step in job.frozen)

    def promised(self, view: ShopView) -> Iterable[Promise]:
        return ()

    def freeze(self, view: ShopView, plan: TentativePlan, until: int, recalled: Collection[Key]) -> list[Dispatch]:
        routes = [list(route) for _, route in groupby(plan.open.values(), lambda slot: slot.job)]
        needed: set[MachineView] = set()
        due = []
        for route in reversed(routes):
            if route[0].commit <= until or any(slot.machine in needed for slot in route):
                needed.update(slot.machine for slot in route)
                due.append(route)
        commands = []
        for route in reversed(due):
            if not route[0].job.parts and not any(_waits_for_repair(plan, slot) for slot in route):
                commands += [slot.dispatch(slot.start if slot is route[0] else 0) for slot in route]
                for slot in route:
                    plan.take_out(slot.key, slot.machine.name)
        return commands


def _waits_for_repair(plan: TentativePlan, slot: Slot) -> bool:
    """Its machine is down, or a job that is ahead of it there could not be frozen."""
    ahead = plan.next_on(slot.machine)
    return slot.machine.down_since is not None or (ahead is not None and ahead.job is not slot.job)


def _held_up(view: ShopView) -> Iterator[tuple[JobView, int]]:
    """Jobs that a machine which is down holds up, each with the index of the first frozen operation that suffers."""
    failed = {event.machine for event in view.events if event.kind == ev.DOWN}
    for name, machine in view.machines.items():
        if machine.down_since is not None:
            if name in failed and machine.job and machine.job.working:
                yield machine.job, machine.job.step
            yield from ((entry.job, entry.operation) for entry in machine.queue)


def _take_near_part(
    view: ShopView, plan: TentativePlan, until: int, promised: Collection[Key], recalled: Collection[Key]
) -> list[list[Slot]]:
    """Each machine's work that is planned by `until`, as far as it may be queued, batch by batch."""

    def is_frozen(job: JobView, step: int) -> bool:
        key = job.job.id, step
        return key in plan.taken_out or key in promised or (step in job.frozen and key not in recalled)

    # An operation is frozen only after the one before it. In a shop with finite buffers that one must have begun:
    # a machine then waits only for jobs that nothing can keep from it, and frozen sequences cannot deadlock.
    # An assembly's parts must be complete, since rework or a recall could put one behind it in a queue.
    def is_in_turn(slot: Slot) -> bool:
        if slot.step == slot.job.step:
            return not slot.job.parts
        return not view.parked and is_frozen(slot.job, slot.step - 1)

    halted: set[MachineView] = set()
    batches = []
    for _, slots in groupby(list(plan.open.values()), lambda slot: slot.batch):
        batch = list(slots)
        machine = batch[0].machine
        if batch[0].commit > until:
            break
        if machine in halted or machine.down_since is not None or not all(map(is_in_turn, batch)):
            halted.add(machine)
        else:
            for slot in batch:
                plan.take_out(slot.key, machine.name)
            batches.append(batch)
    return batches
