"""Two published rules for job shops that were found by genetic programming.

Both add times to plain numbers, so times are first put on the scale that they were evolved for: 1 to 49, with a mean
of 25. `mean_time` is what a mean operation counts as.
"""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from shopsim.control.mean_time import mean_operation_time
from shopsim.control.rules.classic import Scale, time_to_due
from shopsim.control.rules.long_queue import NO_DUE_DATE, LongQueue, at_next_stage, next_stages, times_to_due
from shopsim.control.rules.rule import Rule, Wait
from shopsim.domain.distributions import Floats
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView

_LAST = 1e15  # the priority of jobs without a due date begins here


class _Evolved(Rule):
    def __init__(self, mean_time: Scale = 25, wait: Wait = 1) -> None:
        super().__init__(wait)
        self.mean_time = mean_time
        self._per_tick = 0.0
        self._work_at: dict[str, float] = {}

    def prepare(self, jobs: Sequence[JobView], view: ShopView) -> None:
        self._per_tick = self._per_tick or self.mean_time / mean_operation_time(view)
        self._work_at = {own: self._per_tick * self._work_per_machine(view, own) for own in next_stages(jobs, view)}

    def _work_per_machine(self, view: ShopView, stage: str) -> float:
        """Nominal ticks of what waits at a stage, is frozen on its machines, or is left of what runs there."""
        machines, work = view.stages[stage], self._waiting_work(view, stage)
        for machine in machines:
            work += machine.processing_left(view.now)
            work += sum(
                [job.mean_times[index] for job, index, _, _ in machine.queue if index == job.step and not job.working]
            )
        return work / len(machines)

    def _time_here(self, job: JobView, machine: MachineView) -> float:
        return self._per_tick * max(job.for_order(job.operation.times[machine.name]), 0.5)

    def _times_here(self, queue: LongQueue) -> Floats:
        return self._per_tick * np.maximum(queue.for_orders(queue.times), 0.5)

    def _work_at_next_stage(self, job: JobView) -> float:
        return sum(self._work_at[operation.stage] for operation in job.remaining[1:2])


class Hildebrandt(_Evolved):
    """For mean flow time, by Hildebrandt, Heger and Scholz-Reiter (GECCO 2010)."""

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        time, ahead = self._time_here(job, machine), self._work_at_next_stage(job)
        next_time = self._per_tick * job.for_order(sum(job.mean_times[job.step + 1 : job.step + 2]))
        in_queue = self._per_tick * max(0, view.now - job.ready_at)
        in_shop = self._per_tick * max(0, view.now - job.job.release)
        own = max(time, len(job.remaining) - in_queue) * (max(time - next_time, time / (in_shop + time)) + 1)
        return time * ((next_time - next_time / time) * ahead + own + 1)

    def _priorities(self, queue: LongQueue, view: ShopView) -> Floats:
        time, ahead = self._times_here(queue), at_next_stage(queue, self._work_at)
        next_time = self._per_tick * queue.for_orders(queue["next_time"])
        in_queue, in_shop = (self._per_tick * np.maximum(0, view.now - queue[own]) for own in ("ready_at", "release"))
        own = np.maximum(time, queue["steps_left"] - in_queue) * (
            np.maximum(time - next_time, time / (in_shop + time)) + 1
        )
        priorities: Floats = time * ((next_time - next_time / time) * ahead + own + 1)
        return priorities


class Ferreira(_Evolved):
    """For mean tardiness, by Ferreira, Figueira and Amorim (Omega 2022). They give two, which are the `variant`s."""

    def __init__(
        self,
        variant: Annotated[int, Field(ge=1, le=2)] = 1,
        mean_time: Scale = 25,
        wait: Wait = 1,
        working_time: bool = False,
    ) -> None:
        super().__init__(mean_time, wait)
        self.variant = variant
        self.working_time = working_time

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        time, ahead = self._time_here(job, machine), self._work_at_next_stage(job)
        if job.job.due is None:
            return _LAST + time + ahead
        left, work = self._per_tick * time_to_due(job, view, self.working_time), time + self._per_tick * job.work_after
        if self.variant == 2:
            return 2 * time + time * max(0, left - work) / work + ahead
        return time + time * left / work + ahead if left > work else 3 * time + ahead - ahead / time

    def _priorities(self, queue: LongQueue, view: ShopView) -> Floats:
        time, ahead = self._times_here(queue), at_next_stage(queue, self._work_at)
        left = self._per_tick * times_to_due(queue, view, self.working_time)
        work = time + self._per_tick * queue["work_after"]
        if self.variant == 2:
            with_due_date = 2 * time + time * np.maximum(0, left - work) / work + ahead
        else:
            with_due_date = np.where(left > work, time + time * left / work + ahead, 3 * time + ahead - ahead / time)
        return np.where(queue["due"] == NO_DUE_DATE, _LAST + time + ahead, with_due_date)
