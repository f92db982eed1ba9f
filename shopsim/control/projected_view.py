"""The view as it should be at a later time, if only the committed work runs, and on nominal times. Times are ticks."""

from collections import deque
from copy import copy
from itertools import count
from typing import NamedTuple

from shopsim.control.commitments import Queue, part_from_now, situation_of
from shopsim.journal.states import JobView, MachineView, Queued, WorkCentre
from shopsim.journal.view import ShopView
from shopsim.planning.arrays import NEVER, NONE
from shopsim.planning.build import ProblemBuilder
from shopsim.planning.twin.sequences import time_frozen_work


class Stay(NamedTuple):
    """A committed operation on its machine. What does not come about without another command is NEVER."""

    job: JobView
    step: int  # its index in the route
    machine: str
    taken: int
    end: int
    left: int


class _LaterMachine(MachineView):
    """It knows from the twin when its work will end."""

    free_at = end_of_work = 0

    def expected_free(self, now: int) -> int:
        return self.finish(max(now, self.free_at), 0)

    def processing_left(self, now: int) -> int:
        return min(self.nominal, max(0, self.end_of_work - now))


class Course:
    """How the committed work should run, by the twin."""

    def __init__(self, view: ShopView, builder: ProblemBuilder, queue: Queue) -> None:
        self._view = view
        self._queue = queue
        self.stays = _stays(view, builder, queue)
        self._last = {stay.job: stay for stay in self.stays}  # of each job
        self._free = {name: view.now for name, own in view.machines.items() if own.down_since is None}
        for stay in self.stays:
            if stay.machine in self._free:
                self._free[stay.machine] = max(self._free[stay.machine], stay.left)

    def free_at(self, machine: str) -> int:
        """When it is open, and rid of its committed work. A machine that is down is not counted on."""
        free = self._free.get(machine, NEVER)
        return NEVER if free == NEVER else self._view.machines[machine].finish(free, 0)

    def ready_at(self, job: JobView) -> int:
        """For its first operation that is not committed, or else its completion."""
        if (last := self._last.get(job)) is None:
            parts = (self._completion(self._view.jobs[name]) for name in job.parts)
            return max(self._view.now if self._view.is_waiting(job) else job.ready_at, *parts, self._view.now)
        route = job.job.operations
        if last.step + 1 == len(route) or last.left > last.end or last.end == NEVER:  # a blocked job can be called
            return last.end
        return last.end + self._view.shop.stage[route[last.step + 1].stage].transport.get(route[last.step].stage, 0)

    def next_choice(self, after: int) -> int:
        """The first later time at which something has changed, and some machine is free for a job that is ready."""
        free = {name: self.free_at(name) for name in self._free}
        changes, first = {*free.values(), *(time for stay in self.stays for time in (stay.end, stay.left))}, NEVER
        for job in self._view.jobs.values():
            step = last.step + 1 if (last := self._last.get(job)) else job.step
            if step < len(job.job.operations):
                ready = self.ready_at(job)
                for name in free.keys() & job.job.operations[step].times.keys() if ready < NEVER else ():
                    meet = self._view.machines[name].finish(ready, 0) if ready > free[name] else free[name]
                    first = min(first, meet)
                    changes.add(meet)
        return min((time for time in changes if time > after and time >= first), default=NEVER)

    def view_at(self, time: int) -> ShopView:
        """With copies of the jobs and machines, as far as a rule reads them."""
        view = self._view
        later = copy(view)
        later.now, later.events, later.blocked = time, (), {}
        later.jobs = {name: copy(job) for name, job in view.jobs.items() if self._completion(job) > time}
        later.machines = {name: self._empty_machine(own, time) for name, own in view.machines.items()}
        later.stages = {
            stage: [later.machines[own.name] for own in machines] for stage, machines in view.stages.items()
        }
        later.centres = [WorkCentre() for _ in view.centres]
        later.centre_of = {stage: later.centres[number] for stage, number in view.shop.centre_of.items()}
        for machine in later.machines.values():
            later.centre_of[machine.stage.name].machines.append(machine)
        later.waiting, later.parked = {stage: {} for stage in view.waiting}, {stage: set() for stage in view.parked}
        for job in later.jobs.values():
            job.frozen, job.holds, job.working = {}, None, False
            job.parts = {name: None for name in job.parts if name in later.jobs}
        batches = dict(zip(self._queue.batches.values(), count(1)))
        for stay in self.stays:
            if (key := (stay.job.job.id, stay.step)) in self._queue.machines:
                later.machines[stay.machine].family = stay.job.job.family(stay.step)
            if stay.job.job.id in later.jobs:
                self._advance(later, stay, batches.get(self._queue.batches.get(key), 0))
        self._recount_orders(later)
        self._line_up(later)
        return later

    def _completion(self, job: JobView) -> int:
        last = self._last.get(job)
        return last.end if last and last.step + 1 == len(job.job.operations) else NEVER

    def _empty_machine(self, machine: MachineView, time: int) -> MachineView:
        later = object.__new__(_LaterMachine)
        vars(later).update(vars(machine))
        later.queue, later.jobs, later.job, later.activity = deque(), [], None, ""
        later.family, later.closed = machine.next_family, machine.finish(time, 0) > time
        return later

    def _advance(self, later: ShopView, stay: Stay, batch: int) -> None:
        """By one committed operation, which is still queued, on its machine, or over."""
        job, machine, time = later.jobs[stay.job.job.id], later.machines[stay.machine], later.now
        assert isinstance(machine, _LaterMachine)
        route = job.job.operations
        machine.free_at = max(machine.free_at, stay.end if stay.end < NEVER else time)
        if stay.taken > time:
            job.frozen[stay.step] = machine.name
            machine.queue.append(Queued(job, stay.step, 0, batch))
            return
        job.step, job.last_stage, job.working = stay.step + 1, route[stay.step].stage, stay.end > time
        job.operation, job.holds = route[min(job.step, len(route) - 1)], machine if stay.left > time else None
        if not (job.working or job.holds):
            job.ready_at = stay.left + later.transport(job)
        elif not job.working and (stay.job.working or job.step > stay.job.step):  # else it is blocked already
            job.ready_at = stay.end
        if job.holds:
            machine.jobs.append(job)
            machine.job, machine.end_of_work = machine.jobs[0], stay.end
            machine.nominal = route[stay.step].times.get(machine.name, 0)

    def _recount_orders(self, later: ShopView) -> None:
        """Give lots copies of their orders, without the work that has been taken up by then."""
        orders = {job.split: copy(job.split) for job in self._last if job.split}
        for job in self._last:
            if job.split and (lot := later.jobs.get(job.job.id)):
                lot.rest = orders[job.split].recount(job.rest, lot.remaining)
            elif job.split:
                orders[job.split].recount(job.rest, ())
        for lot in later.jobs.values() if orders else ():
            lot.split = lot.split and orders.get(lot.split, lot.split)

    def _line_up(self, later: ShopView) -> None:
        """Put the jobs that are not at work into their buffers and among the waiting ones."""
        for name, job in later.jobs.items():
            if (real := self._view.jobs[name]).parts and not job.parts:
                job.ready_at = self.ready_at(real)
        for job in sorted((job for job in later.jobs.values() if not job.working), key=lambda job: job.ready_at):
            name, stage = job.job.id, job.operation.stage
            if job.holds:
                later.blocked[job] = None
            elif stage in later.parked and job.has_begun:
                later.parked[stage].add(job)
            if job.ready_at <= later.now and not job.parts and job.step not in job.frozen:
                later.waiting[stage][name] = later.centre_of[stage].waiting[name] = job


def _stays(view: ShopView, builder: ProblemBuilder, queue: Queue) -> list[Stay]:
    """In the order in which they are taken up. Each job has one more operation in the twin, so that it can block."""
    ends = {job: job.step for machine in view.machines.values() for job in machine.jobs}
    for name, index in queue.keys:
        ends[view.jobs[name]] = max(ends.get(view.jobs[name], 0), index + 1)
    if not (parts := [part_from_now(view, job, end + 1) for job, end in ends.items()]):
        return []
    problem = builder.build_for_twin([part.covered for part in parts], situation_of(view, parts, queue))
    rows = time_frozen_work(problem)[["machine", "rank", "taken", "end", "left"]].tolist()
    names, stays = list(view.machines), list[tuple[int, Stay]]()
    keys = [key for part in parts for key in part.operations()]
    for (name, step), (machine, rank, taken, end, left) in zip(keys, rows, strict=True):
        if end != NONE:
            stays.append(
                (rank, Stay(view.jobs[name], step, names[machine], taken, end, left if left >= end else NEVER))
            )
        elif machine != NONE:
            stays.append((NEVER, Stay(view.jobs[name], step, names[machine], NEVER, NEVER, NEVER)))
    return [stay for _, stay in sorted(stays, key=lambda pair: pair[0])]
