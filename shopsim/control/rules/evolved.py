"""Two published rules for job shops that were found by genetic programming.

Both add times to plain numbers, so times are first put on the scale that they were evolved for: 1 to 49, with a mean
of 25. `mean_time` is what a mean operation counts as.
"""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from shopsim.control.mean_time import mean_operation_time
from shopsim.control.rules.classic import Scale, time_to_due
from shopsim.control.rules.rule import Rule, Wait
from shopsim.domain.sums import add_up
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView

_NO_DUE_DATE = 1e15


class _Evolved(Rule):
    def __init__(self, mean_time: Scale = 25, wait: Wait = 1) -> None:
        super().__init__(wait)
        self.mean_time = mean_time
        self._per_tick = 0.0
        self._work_at: dict[str, float] = {}

    def prepare(self, jobs: Sequence[JobView], view: ShopView) -> None:
        self._per_tick = self._per_tick or self.mean_time / mean_operation_time(view)
        next_stages = {operation.stage for job in jobs for operation in job.remaining[1:2]}
        self._work_at = {stage: self._per_tick * _work_per_machine(view, stage) for stage in next_stages}

    def _time_here(self, job: JobView, machine: MachineView) -> float:
        return self._per_tick * max(job.operation.times[machine.name], 0.5)

    def _work_at_next_stage(self, job: JobView) -> float:
        return sum(self._work_at[operation.stage] for operation in job.remaining[1:2])


class Hildebrandt(_Evolved):
    """For mean flow time, by Hildebrandt, Heger and Scholz-Reiter (GECCO 2010)."""

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        time, ahead = self._time_here(job, machine), self._work_at_next_stage(job)
        next_time = self._per_tick * sum(job.mean_times[job.step + 1 : job.step + 2])
        in_queue = self._per_tick * max(0, view.now - job.ready_at)
        in_shop = self._per_tick * max(0, view.now - job.job.release)
        own = max(time, len(job.remaining) - in_queue) * (max(time - next_time, time / (in_shop + time)) + 1)
        return time * ((next_time - next_time / time) * ahead + own + 1)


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
            return _NO_DUE_DATE + time + ahead
        left, work = self._per_tick * time_to_due(job, view, self.working_time), time + self._per_tick * job.work_after
        if self.variant == 2:
            return 2 * time + time * max(0, left - work) / work + ahead
        return time + time * left / work + ahead if left > work else 3 * time + ahead - ahead / time


def _work_per_machine(view: ShopView, stage: str) -> float:
    """Nominal ticks of what waits at a stage, is frozen on its machines, or is left of what runs there."""
    machines = view.stages[stage]
    work = add_up([job.operation.mean_time for job in view.waiting[stage].values()])
    for machine in machines:
        work += machine.processing_left(view.now)
        work += sum(
            [job.mean_times[index] for job, index, _, _ in machine.queue if index == job.step and not job.working]
        )
    return work / len(machines)
