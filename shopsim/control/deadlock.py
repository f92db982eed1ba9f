"""Keeping blocked jobs from forming a circle, by the banker's algorithm.

A shop is safe if the jobs on its machines could leave them one after another, whenever their work ends.
A job can leave if a buffer place is sure to be there for it, or if it can go on over machines that the
remaining jobs do not hold, until it is complete or sure of a place. Jobs in buffers hold up nobody.

From a safe state some start is always safe, so a policy that makes only safe starts never deadlocks.
`planning/twin/deadlock.py` is the same test, compiled.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import takewhile

from shopsim.domain.commands import Dispatch
from shopsim.domain.job import Operation
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView

_Route = Sequence[Operation]


class DeadlockGuard:
    """Serves one decision, and remembers the starts that it has admitted. Without crossing routes it admits all."""

    def __init__(self, view: ShopView) -> None:
        self._view = view
        self._active = view.may_deadlock
        self._admitted: set[JobView] = set()
        self._ahead: dict[str, _Route] = {}  # by machine: what its job has to do afterwards
        self._room: dict[str, int] = {}  # free places, by stage with a finite buffer
        if self._active:
            self._room = {stage: (view.shop.places(stage) or 0) - len(jobs) for stage, jobs in view.parked.items()}
            self._ahead = {name: machine.job.remaining for name, machine in view.machines.items() if machine.job}
            for machine in view.machines.values():
                if machine.queue and not machine.job and not machine.queue[0].job.working:
                    self._ahead, self._room = self._after(machine.queue[0].job, machine)

    def allows(self, job: JobView, machine: MachineView) -> bool:
        """Whether the shop stays safe if a machine takes up a waiting job."""
        return not self._active or _is_safe(*self._after(job, machine))

    def admit(self, job: JobView, machine: MachineView) -> bool:
        """Like `allows`, and a start that is allowed counts as made."""
        if self._active:
            ahead, room = self._after(job, machine)
            if not _is_safe(ahead, room):
                return False
            self._ahead, self._room = ahead, room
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

    def _after(self, job: JobView, machine: MachineView) -> tuple[dict[str, _Route], dict[str, int]]:
        ahead, room = dict(self._ahead), dict(self._room)
        if job.holds:
            ahead.pop(job.holds.name, None)
        elif self._view.is_parked(job):
            room[job.operation.stage] += 1
        ahead[machine.name] = job.remaining[1:]
        return ahead, room


def can_stay(job: JobView) -> bool:
    """Whether a blocked job's own machine could begin its next operation now."""
    machine = job.holds
    if machine is None or job.working or job.step in job.frozen:
        return False
    return machine.available and not machine.queue and machine.name in job.operation.times


def _is_safe(ahead: Mapping[str, _Route], room: Mapping[str, int]) -> bool:
    # A job is out of everybody's way once it reaches an unlimited buffer.
    paths = {name: list(takewhile(lambda operation: operation.stage in room, route)) for name, route in ahead.items()}
    next_in = Counter(path[0].stage for path in paths.values() if path)
    ever_in = Counter(stage for path in paths.values() for stage in {operation.stage for operation in path})
    stuck = {name: path for name, path in paths.items() if path and next_in[path[0].stage] > room[path[0].stage]}

    def can_leave(own: str) -> bool:
        for operation in stuck[own]:
            if ever_in[operation.stage] <= room[operation.stage]:
                return True
            if all(machine != own and machine in stuck for machine in operation.times):
                return False
        return True

    while stuck:
        leaving = next(filter(can_leave, stuck), None)
        if leaving is None:
            return False
        del stuck[leaving]
    return True
