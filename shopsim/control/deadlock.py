"""Keeping blocked jobs from forming a circle, by the banker's algorithm.

A shop is safe if the jobs on its machines could leave them one after another, whenever their work ends and whether or
not it needs rework. A job can leave if a buffer place is sure to be there for it, or if it can go on over machines that
the remaining jobs do not hold, until it is complete or sure of a place. Jobs in buffers hold up nobody.

From a safe state some start is always safe, so a policy that makes only safe starts never deadlocks.
`planning/twin/deadlock.py` is the same test, compiled.
"""

from collections import Counter
from collections.abc import Collection, Container, Mapping, Sequence
from typing import NamedTuple

from shopsim.domain.commands import Dispatch
from shopsim.domain.job import Operation
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView

_Route = Sequence[Operation]


class _Holder(NamedTuple):
    """A job on a machine."""

    machine: str
    route: _Route
    onward: Sequence[int]  # the indexes of the operations that may come next
    next_in: Collection[str]  # the finite buffers that it may need next
    ever_in: Collection[str]  # and before it reaches an unlimited one, where it is out of everybody's way


class DeadlockGuard:
    """Serves one decision, and remembers the starts that it has admitted. Without crossing routes it admits all."""

    def __init__(self, view: ShopView) -> None:
        self._view = view
        self._active = view.may_deadlock
        self._admitted: set[JobView] = set()
        self._holders: dict[JobView, _Holder] = {}
        self._room: dict[str, int] = {}  # free places, by stage with a finite buffer
        if not self._active:
            return
        self._room = {stage: (view.shop.places(stage) or 0) - len(jobs) for stage, jobs in view.parked.items()}
        for machine in view.machines.values():
            for job in machine.jobs:
                onward = _onward(job.job.operations, job.step - 1) if job.working else [job.step]
                self._holders[job] = self._holder(job, machine, onward)
        for machine in view.machines.values():
            for job in () if machine.job else machine.next_jobs():
                if not job.working:
                    self._holders, self._room = self._after(job, machine)

    def allows(self, job: JobView, machine: MachineView) -> bool:
        """Whether the shop stays safe if a machine takes up a waiting job."""
        return not self._active or _is_safe(*self._after(job, machine))

    def admit(self, job: JobView, machine: MachineView) -> bool:
        """Like `allows`, and a start that is allowed counts as made."""
        if self._active:
            holders, room = self._after(job, machine)
            if not _is_safe(holders, room):
                return False
            self._holders, self._room = holders, room
            self._admitted.add(job)
        return True

    def stays(self) -> list[Dispatch]:
        """Admit the blocked jobs that can do their next operation on the machine that they block."""
        commands = []
        for job in self._view.blocked if self._active else ():
            machine = job.holds
            if machine and job not in self._admitted and can_stay(job) and self.admit(job, machine):
                commands.append(Dispatch(job.job.id, job.operation.stage, machine.name))
        return commands

    def _after(self, job: JobView, machine: MachineView) -> tuple[dict[JobView, _Holder], dict[str, int]]:
        room = dict(self._room)
        if not job.holds and self._view.is_parked(job):
            room[job.operation.stage] += 1
        return self._holders | {job: self._holder(job, machine, _onward(job.job.operations, job.step))}, room

    def _holder(self, job: JobView, machine: MachineView, onward: Sequence[int]) -> _Holder:
        route, finite = job.job.operations, self._room
        next_in = {route[index].stage for index in onward if index < len(route) and route[index].stage in finite}
        ever_in = {operation.stage for operation in _within_reach(route, onward, finite)}
        return _Holder(machine.name, route, onward, next_in, ever_in)


def can_stay(job: JobView) -> bool:
    """Whether a blocked job's own machine could begin its next operation now."""
    machine = job.holds
    if machine is None or job.working or job.step in job.frozen or len(machine.jobs) > 1:
        return False
    return machine.available and not machine.queue and machine.name in job.operation.times


def _onward(route: _Route, index: int) -> list[int]:
    """The indexes that may come after an operation. One beyond the route stands for its end."""
    inspection = route[index].inspection
    return [index + 1, index - inspection.back] if inspection and inspection.rework else [index + 1]


def _within_reach(route: _Route, first: Sequence[int], stages: Container[str]) -> list[Operation]:
    """The operations that a job may come to while it stays within these stages."""
    indexes, found = list(first), []
    for index in indexes:
        if index < len(route) and route[index].stage in stages:
            found.append(route[index])
            indexes += [own for own in _onward(route, index) if own not in indexes]
    return found


def _is_safe(holders: Mapping[JobView, _Holder], room: Mapping[str, int]) -> bool:
    next_in = Counter(stage for holder in holders.values() for stage in holder.next_in)
    stuck = [holder for holder in holders.values() if any(next_in[stage] > room[stage] for stage in holder.next_in)]
    if not stuck:
        return True
    ever_in = Counter(stage for holder in holders.values() for stage in holder.ever_in)
    scarce = {stage for stage, claims in ever_in.items() if claims > room[stage]}

    def can_leave(own: _Holder) -> bool:
        held = {other.machine for other in stuck if other is not own}
        return not any(held.issuperset(operation.times) for operation in _within_reach(own.route, own.onward, scarce))

    while stuck:
        leaving = next(filter(can_leave, stuck), None)
        if leaving is None:
            return False
        stuck.remove(leaving)
    return True
