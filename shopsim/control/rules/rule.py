"""Dispatching by priority: the machinery that all rules share."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from heapq import heappop, heappush
from itertools import count
from typing import Annotated, cast

from pydantic import Field

from shopsim.control.deadlock import DeadlockGuard
from shopsim.control.rules import batching
from shopsim.control.rules.long_queue import LONG, LongQueue, Unranked, total_time
from shopsim.control.rules.machine_choice import MachineChoice
from shopsim.control.rules.queues import Entry, LotLines, Queues, first_queue
from shopsim.control.shortlist import FEWEST, Shortlist
from shopsim.domain.commands import Command, Dispatch, Wake
from shopsim.domain.distributions import Floats
from shopsim.domain.errors import RunError
from shopsim.journal.states import JobView, MachineView, WorkCentre
from shopsim.journal.view import ShopView

Wait = Annotated[float, Field(ge=0, le=100)]
_new = tuple.__new__  # half the cost of calling a NamedTuple
_MostUrgent = Callable[[Sequence[str]], list[Entry] | None]  # `first_queue`, for the queues of one work centre


class Rule:
    """A policy made from a `priority` function. It decides only when a machine is idle.

    Jobs choose machines in order of priority, each the one with the least waiting time + `wait` x
    setup and processing time. So at 1 a job waits for a faster machine if it will finish sooner
    there, at 0 it never waits, and above 1 it waits longer to spare capacity. A job is passed over
    if its start could lead into a circle of blocked jobs. At a stage with batches, the job takes
    the most urgent of its family along. While they are fewer than `min_batch`, they wait for more, but
    no longer than `max_wait` in the scenario's unit.
    """

    # Set if a waiting job's priority depends on neither the clock nor the machine. Queues are then kept.
    static: bool = False

    wait: float = 1
    min_batch: int = 1
    max_wait: float | None = None
    fill_gaps: bool = False  # in a no-wait shop, a route may go between reserved ones

    def __init__(self, wait: Wait = 1) -> None:
        self.wait = wait

    # A subclass need not call __init__, so the state is made on first use.

    @cached_property
    def _queues(self) -> dict[WorkCentre, Queues]:
        return defaultdict(lambda: defaultdict(list))

    @cached_property
    def _long_queues(self) -> dict[WorkCentre, LongQueue]:
        return {}

    @cached_property
    def _ranks_arrays(self) -> bool:
        return self._has_beside_priority("_priorities")

    @cached_property
    def _lot_lines(self) -> LotLines | None:
        """For a static rule under which a lot's priority changes with its order's progress."""
        return LotLines(self._static_priority, self._serials) if self._has_beside_priority("_among_lots") else None

    def _has_beside_priority(self, method: str) -> bool:
        """Whether the class that has given it its `priority` has this method too."""
        return method in next(vars(base) for base in type(self).__mro__ if "priority" in vars(base))

    @cached_property
    def _shortlist(self) -> Shortlist:
        return Shortlist(self._by_priority, FEWEST)

    @cached_property
    def _serials(self) -> Iterator[int]:
        return count()

    @cached_property
    def _held_back(self) -> set[WorkCentre]:
        """Where a start was unsafe. Any event elsewhere may make it safe."""
        return set()

    @cached_property
    def _filling(self) -> dict[WorkCentre, int]:
        """Where jobs wait for a fuller batch, with the tick until which they do."""
        return {}

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        """The job with the smallest value goes first."""
        raise NotImplementedError("a Rule needs a method priority(job, machine, view)")

    def prepare(self, jobs: Sequence[JobView], view: ShopView) -> None:
        """Called before `jobs` are ranked against each other, for rules that need their averages."""

    def _checked_priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        """NaN is neither less nor greater than anything, so it would put a queue into no order at all."""
        value = self.priority(job, machine, view)
        if value != value or (type(value) is tuple and any(part != part for part in value)):  # type: ignore[comparison-overlap]
            raise RunError(
                f"at time {view.shop.scale.units(view.now)} the rule {type(self).__name__} gave job "
                f'"{job.job.id}" the priority {value} on machine "{machine.name}"; NaN cannot be ranked, '
                "so return a number, such as math.inf for a job that goes last"
            )
        return value

    def _static_priority(self, job: JobView, view: ShopView) -> float:
        return self._checked_priority(job, view.machines[next(iter(job.operation.times))], view)

    def _among_lots(self, lot: JobView) -> float:
        """For a static rule: a value that orders the waiting lots of one order as `priority` does, and stays."""
        raise NotImplementedError

    def _by_priority(self, view: ShopView, jobs: Sequence[JobView]) -> list[JobView]:
        """Each on its fastest machine."""
        if jobs:
            self.prepare(jobs, view)
        return sorted(jobs, key=lambda job: (self._checked_priority(job, view.fastest(job), view), job.number))

    def _priorities(self, queue: LongQueue, view: ShopView) -> Floats:
        """`priority` to the last bit, for all jobs and machines at once."""
        raise NotImplementedError

    def _waiting_work(self, view: ShopView, stage: str) -> float:
        """Nominal ticks of the operations that wait at a stage."""
        queue = self._long_queues.get(view.centre_of[stage])
        return total_time(view.waiting[stage].values()) if queue is None else queue.total_time(stage)

    def waste_penalty(self, idle: int) -> float:
        """What to add to a priority for the idle time that a no-wait job's route would leave on its machines."""
        return 0

    def decide(self, view: ShopView) -> Sequence[Command]:
        if view.shop.no_wait:
            from shopsim.control.reservation import reserve_by_rule  # only this needs the compiled kernels

            return reserve_by_rule(self, self._shortlist.narrow(view))
        if self.static:
            self._enqueue(view.joined, view)
        elif self._ranks_arrays and (self._long_queues or len(view.jobs) > LONG):
            self._follow_long_queues(view)
        if not (view.may_deadlock or view.shop.has_batches):
            return self.serve(view, view.changed)
        # Any event may also show that no more jobs will come for a batch.
        due = {*view.changed, *self._held_back, *self._filling}
        self._filling.clear()
        starts = self.serve(view, [centre for centre in view.centres if centre in due])
        return [*starts, Wake(min(self._filling.values()))] if self._filling else starts

    def serve(self, view: ShopView, centres: Iterable[WorkCentre]) -> list[Dispatch]:
        """Give jobs to the idle machines of these work centres."""
        commands: list[Dispatch] = []
        guard = None
        if view.may_deadlock:
            guard = DeadlockGuard(view)
            self._held_back.clear()
        for centre in centres:
            idle = (
                [machine for machine in centre.machines if not machine.job and machine.idle] if centre.waiting else []
            )
            if not idle:
                continue
            if self.static and not guard and (command := self._obvious_start(centre, idle)):
                commands.append(command)
            else:
                commands += self._serve_centre(view, centre, idle, guard)
        return commands + guard.stays() if guard else commands

    def _enqueue(self, jobs: Iterable[JobView], view: ShopView) -> None:
        has_news_of_lots = bool(view.changed_orders)
        for job in jobs:
            if job.working or job.step == len(job.job.operations):
                continue
            machines = tuple(job.operation.times)
            queue = self._queues[view.centre_of[job.operation.stage]][machines]
            if not (job.split and self._lot_lines):
                priority = self._checked_priority(job, view.machines[machines[0]], view)
                entry = _new(Entry, (priority, job.number, next(self._serials), job, job.step, job.job, job.ready_at))
                heappush(queue, entry)
            elif view.is_waiting(job):
                entry = Entry(
                    self._among_lots(job), job.number, next(self._serials), job, job.step, job.job, job.ready_at
                )
                self._lot_lines.add(job.split, entry, queue)
                has_news_of_lots = True
        if has_news_of_lots and self._lot_lines:
            self._lot_lines.refresh(view.changed_orders, view)

    def _follow_long_queues(self, view: ShopView) -> None:
        for centre in view.centres:
            if len(centre.waiting) <= LONG // 2:
                self._long_queues.pop(centre, None)
            elif centre in self._long_queues:
                self._long_queues[centre].follow(view)
            elif len(centre.waiting) > LONG:
                self._long_queues[centre] = LongQueue(view, centre)

    def _obvious_start(self, centre: WorkCentre, idle: list[MachineView]) -> Dispatch | None:
        """The usual case in short: one job or one machine, and no machine would be faster."""
        machine, queues = idle[0], self._queues[centre]
        if len(queues) > 1 or (len(idle) > 1 and len(centre.waiting) > 1) or not machine.is_plain:
            return None
        (queue,) = queues.values()
        _, _, _, job, step, terms, ready_at = queue[0]
        if terms is not job.job or step != job.step or ready_at != job.ready_at or terms.id not in centre.waiting:
            return None
        stage, times = job.operation.stage, job.operation.times
        if times.get(machine.name) != min(times.values()) or (job.split and self._lot_lines):
            return None
        heappop(queue)
        return _new(Dispatch, (terms.id, stage, machine.name, 0, None, False))

    def _serve_centre(
        self, view: ShopView, centre: WorkCentre, idle: list[MachineView], guard: DeadlockGuard | None
    ) -> Iterator[Dispatch]:
        """In order of priority, each job takes an idle machine or decides to wait for a busy one."""
        choice = MachineChoice(view, idle, self.wait)
        most_urgent = partial(first_queue, self._queues[centre]) if self.static else self._rank(view, centre, idle)
        passed: list[tuple[list[Entry], Entry]] = []
        seen: set[JobView] = set()
        while choice.idle and len(seen) < len(centre.waiting) and (queue := most_urgent(choice.idle)):
            _, number, _, job, step, basis, ready_at = entry = heappop(queue)
            if job.split and self.static and self._lot_lines and not self._lot_lines.taken_out(entry, view):
                continue
            outdated = step != job.step or ready_at != job.ready_at or (self.static and basis is not job.job)
            if outdated or job in seen or job.job.id not in centre.waiting:
                continue
            machine = choice.best(job)
            if not self.static and machine is not basis:
                priority = self._checked_priority(job, machine, view)
                heappush(queue, Entry(priority, number, 0, job, step, machine, ready_at))
                continue
            seen.add(job)
            if machine.name not in choice.idle:
                choice.assign(job, machine)
                passed.append((queue, entry))
            elif commands := self._start_or_pass(job, machine, view, choice, guard):
                seen |= choice.batched
                yield from commands
            else:
                passed.append((queue, entry))
        for queue, entry in passed:
            heappush(queue, entry)

    def _start_or_pass(
        self, job: JobView, machine: MachineView, view: ShopView, choice: MachineChoice, guard: DeadlockGuard | None
    ) -> list[Dispatch]:
        """On this idle machine, or on another if that is unsafe. Nothing if none is safe, or its batch is too small."""
        stage = view.shop.stage[job.operation.stage]
        if stage.batch > 1 and self.min_batch > 1 and self._waits_for_more(job, machine, view, choice):
            return []
        if guard:
            safe = next((own for own in choice.idle_for(job, machine) if guard.admit(job, own)), None)
            if safe is None:
                self._held_back.add(view.centre_of[stage.name])
                return []
            machine = safe
        choice.assign(job, machine)
        if stage.batch == 1:
            return [_new(Dispatch, (job.job.id, stage.name, machine.name, 0, None, False))]
        mates = batching.mates_of(job, machine, view, choice.batched)
        mates.sort(key=lambda mate: (self._checked_priority(mate, machine, view), mate.number))
        batch = batching.fill(job, mates, machine, view, guard)
        choice.batched.update(batch)
        return batching.dispatches(batch, machine)

    def _waits_for_more(self, job: JobView, machine: MachineView, view: ShopView, choice: MachineChoice) -> bool:
        stage = view.shop.stage[job.operation.stage]
        jobs = [job, *batching.mates_of(job, machine, view, choice.batched)]
        if len(jobs) >= min(self.min_batch, stage.batch):
            return False
        max_wait = None if self.max_wait is None else view.shop.scale.ticks(self.max_wait)
        until, centre = batching.start_of_short_batch(jobs, view, max_wait), view.centre_of[stage.name]
        if until > view.now:
            self._filling[centre] = min(until, self._filling.get(centre, until))
        return until > view.now

    def _rank(self, view: ShopView, centre: WorkCentre, idle: list[MachineView]) -> _MostUrgent:
        """By each job's priority on the machine that it would choose first. In a long queue, only as far as needed."""
        first_choice, queues = MachineChoice(view, idle, self.wait), dict[tuple[str, ...], list[Entry]]()

        def add(job: JobView) -> None:
            machine = first_choice.best(job)
            entry = self._checked_priority(job, machine, view), job.number, 0, job, job.step, machine, job.ready_at
            heappush(queues.setdefault(tuple(job.operation.times), []), _new(Entry, entry))

        def most_urgent_of_all(still_idle: Sequence[str]) -> list[Entry] | None:
            while True:
                queue = first_queue(queues, still_idle)
                if not (job := unranked.take_if_before(*(queue[0][:2] if queue else (math.inf, 0)), still_idle)):
                    return queue
                add(job)

        if (long_queue := self._long_queues.get(centre)) is not None:
            self.prepare(cast(Sequence[JobView], long_queue), view)  # built-in rules only count and add up
            unranked = Unranked(long_queue, self._priorities(long_queue, view))
            return most_urgent_of_all
        jobs = list(centre.waiting.values())
        self.prepare(jobs, view)
        for job in jobs:
            if not job.operation.times.keys().isdisjoint(first_choice.idle):
                add(job)
        return partial(first_queue, queues)
