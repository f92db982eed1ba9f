"""Dispatching by priority: the machinery that all rules share."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from heapq import heappop, heappush
from itertools import count
from typing import Annotated, Any, ClassVar

from pydantic import Field

from shopsim.domain.commands import Command, Dispatch
from shopsim.domain.job import Job
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView

Wait = Annotated[float, Field(ge=0, le=100)]
_Entry = tuple[float, int, int, JobView, Any]  # priority, job number, serial, job, what the priority was for


class Rule:
    """A policy made from a `priority` function. It decides only when a machine is idle.

    Jobs choose machines in order of priority, each the one with the least waiting time + `wait` x
    setup and processing time. So at 1 a job waits for a faster machine if it will finish sooner
    there, at 0 it never waits, and above 1 it waits longer to spare capacity.
    """

    # Set if a waiting job's priority depends on neither the clock nor the machine. Queues are then heaps.
    static: ClassVar[bool] = False

    wait: float = 1

    def __init__(self, wait: Wait = 1) -> None:
        self.wait = wait

    @cached_property
    def _heaps(self) -> dict[str, dict[tuple[str, ...], list[_Entry]]]:
        return defaultdict(lambda: defaultdict(list))

    @cached_property
    def _serials(self) -> Iterator[int]:
        return count()

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        """The job with the smallest value goes first."""
        raise NotImplementedError("a Rule needs a method priority(job, machine, view)")

    def prepare(self, jobs: Sequence[JobView], view: ShopView) -> None:
        """Called before `jobs` are ranked against each other, for rules that need their averages."""

    def waste_penalty(self, idle: int) -> float:
        """What to add to a priority for the idle time that a no-wait job's route would leave on its machines."""
        return 0

    def decide(self, view: ShopView) -> Sequence[Command]:
        if view.shop.no_wait:
            from shopsim.control.reservation import reserve_by_rule

            return reserve_by_rule(self, view)
        return self._decide_by_queues(view) if self.static else self.serve(view, view.changed_stages)

    def _decide_by_queues(self, view: ShopView) -> list[Dispatch]:
        commands: list[Dispatch] = []
        for job in view.joined:
            if job.working or job.step == len(job.job.operations):
                continue
            stage, times = job.job.operations[job.step]
            machines = tuple(times)
            rank = self.priority(job, view.machines[machines[0]], view)
            # A heap per set of eligible machines: an idle machine never digs through jobs that it cannot do.
            heappush(self._heaps[stage][machines], (rank, job.number, next(self._serials), job, job.job))
        for stage in view.changed_stages:
            if waiting := view.waiting[stage]:
                idle = [m for m in view.stages[stage] if not m.job and m.idle]
                if idle and not self._serve_plainly(stage, waiting, idle, commands):
                    self._serve(view, stage, [machine.name for machine in idle], commands)
        return commands

    def _serve_plainly(
        self, stage: str, waiting: dict[str, JobView], idle: list[MachineView], commands: list[Dispatch]
    ) -> bool:
        """The usual case in short: one job or one machine, and no machine would be faster. False if it is not that."""
        machine, heaps = idle[0], self._heaps[stage]
        if len(heaps) > 1 or (len(idle) > 1 and len(waiting) > 1) or machine.stage.setup or machine.timetable:
            return False
        (heap,) = heaps.values()
        _, _, _, job, terms = heap[0]
        if terms is not job.job or terms.id not in waiting:
            return False
        times = terms.operations[job.step].times
        if times.get(machine.name) != min(times.values()):
            return False
        heappop(heap)
        commands.append(tuple.__new__(Dispatch, (terms.id, stage, machine.name, 0)))
        return True

    def serve(self, view: ShopView, stages: Iterable[str]) -> list[Dispatch]:
        commands: list[Dispatch] = []
        for stage in stages:
            if view.waiting[stage] and (idle := [m.name for m in view.stages[stage] if not m.job and m.idle]):
                self._serve(view, stage, idle, commands)
        return commands

    def _serve(self, view: ShopView, stage: str, idle: list[str], commands: list[Dispatch]) -> None:
        waiting = view.waiting[stage]
        booked: dict[str, tuple[int, str | None]] = {}  # machine: when free and set up for what, after this round
        heaps = self._heaps[stage] if self.static else self._rank(view, stage, idle, booked)
        passed: list[tuple[list[_Entry], _Entry]] = []
        seen = set()
        while idle:
            heap = None
            for machines, own in heaps.items():
                if (
                    own
                    and (heap is None or own[0] < heap[0])
                    and (idle[0] in machines or any(m in machines for m in idle))
                ):
                    heap = own
            if heap is None:
                break
            _, _, _, job, basis = entry = heappop(heap)
            if job.job.id not in waiting or job in seen or (self.static and basis is not job.job):
                continue
            machine = self._choose(view, job, idle, booked)
            if not self.static and machine is not basis:
                heappush(heap, (self.priority(job, machine, view), job.number, 0, job, machine))
                continue
            seen.add(job)
            if machine.name in idle:
                commands.append(Dispatch(job.job.id, stage, machine.name))
                idle.remove(machine.name)
            else:
                passed.append((heap, entry))
            if idle and len(seen) < len(waiting):
                booked[machine.name] = _outlook(view, job.job, job.step, machine, booked)[1], job.job.product
            else:
                break
        for heap, entry in passed:
            heappush(heap, entry)

    def _rank(self, view: ShopView, stage: str, idle: list[str], booked: Any) -> dict[tuple[str, ...], list[_Entry]]:
        jobs = list(view.waiting[stage].values())
        self.prepare(jobs, view)
        heaps: dict[tuple[str, ...], list[_Entry]] = {}
        for job in jobs:
            if any(name in job.operation.times for name in idle):
                machine = self._choose(view, job, idle, booked)
                entry = self.priority(job, machine, view), job.number, 0, job, machine
                heappush(heaps.setdefault(tuple(job.operation.times), []), entry)
        return heaps

    def _choose(
        self, view: ShopView, job: JobView, idle: list[str], booked: dict[str, tuple[int, str | None]]
    ) -> MachineView:
        times = job.job.operations[job.step].times
        first = view.machines[idle[0]]
        if times.get(first.name) == min(times.values()) and not first.stage.setup and not first.timetable:
            return first
        options: list[tuple[float, int, bool, int, MachineView]] = []
        for name in times:
            machine = view.machines[name]
            if name in idle or (
                self.wait and machine.down_since is None and not (machine.job and not machine.job.working)
            ):
                free, end = _outlook(view, job.job, job.step, machine, booked)
                options.append((free + self.wait * (end - free), end, name not in idle, len(options), machine))
        return min(options)[-1]


def _outlook(
    view: ShopView, job: Job, step: int, machine: MachineView, booked: dict[str, tuple[int, str | None]]
) -> tuple[int, int]:
    """When a machine should be free for a job, and when done with it."""
    free, product = booked.get(machine.name) or (machine.expected_free(view.now), machine.next_product)
    work = machine.stage.setup_time(product, job.product) + job.operations[step].times[machine.name]
    return free, machine.finish(free, work)
