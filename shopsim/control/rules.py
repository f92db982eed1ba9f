"""The classic dispatching rules. `machine` is the one that the job would choose."""

import math
from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from shopsim.control.dispatcher import Rule, Wait
from shopsim.control.states import JobView, MachineView
from shopsim.control.view import ShopView

Scale = Annotated[float, Field(gt=0, le=1e6)]
Factor = Annotated[float, Field(ge=0, le=100)]
_NO_DUE_DATE = 1e18


def _due(job: JobView) -> float:
    return _NO_DUE_DATE if job.job.due is None else job.job.due


class Fifo(Rule):
    """First come at the stage, first served."""

    static = True

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        return job.ready_at


class Spt(Rule):
    """Shortest processing time, on the job's fastest machine."""

    static = True

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        return min(job.operation.times.values())


class Edd(Rule):
    """Earliest due date."""

    static = True

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        return _due(job)


class Atc(Rule):
    """Apparent tardiness cost: weight / time x exp(-slack / (k x mean time)).

    Slack allows `lead` times the nominal work for the job's later operations.
    """

    def __init__(self, k: Scale = 2, lead: Factor = 1.5, wait: Wait = 1) -> None:
        super().__init__(wait)
        self.k, self.lead = k, lead
        self._mean_time = 1.0

    def prepare(self, jobs: Sequence[JobView], view: ShopView) -> None:
        self._mean_time = max(1, sum([job.operation.mean_time for job in jobs]) / len(jobs))

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        # As a logarithm, the index cannot underflow for far due dates. Jobs without one go last, by time.
        time = job.operation.times[machine.name]
        ratio = math.log(max(time, 0.5) / max(job.job.weight, 1e-9))
        if job.job.due is None:
            return 1e12 + ratio
        slack = job.job.due - view.now - time - self.lead * (job.work_left - job.operation.mean_time)
        return ratio + max(0, slack) / (self.k * self._mean_time)
