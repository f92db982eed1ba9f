"""The classic dispatching rules. `machine` is the one that the job would choose.

A lot stands for what is left of its order: it has that order's processing time, and the other lots use up its slack.
"""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from shopsim.control.rules.long_queue import (
    NO_DUE_DATE,
    LongQueue,
    at_next_stage,
    next_stages,
    times_to_due,
    total_time,
)
from shopsim.control.rules.rule import Rule, Wait
from shopsim.domain.distributions import Floats
from shopsim.domain.shop import Stage
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView

Scale = Annotated[float, Field(gt=0, le=1e6)]
Factor = Annotated[float, Field(ge=0, le=100)]


def _due(job: JobView) -> float:
    return NO_DUE_DATE if job.job.due is None else job.job.due


def time_to_due(job: JobView, view: ShopView, working_time: bool) -> float:
    """Ticks from now, on the calendar or in the shop's working time."""
    if working_time and job.job.due is not None:
        return view.working_clock.between(view.now, job.job.due)
    return _due(job) - view.now


def time_left(job: JobView) -> float:
    """To hold against the due date. Without one, the other lots have no slack to use up."""
    return job.work_left if job.job.due is None else job.order_time_left


def log_share(job: JobView) -> float:
    """The logarithm of `JobView.share`, in two parts that a long queue can keep."""
    return math.log(job.rest.work) - math.log(job.split.work) if job.split else 0


def mean_setup(stage: Stage) -> float:
    """Of those that the stage lists, and at least one tick."""
    times = [stage.setup] if isinstance(stage.setup, int) else [t for row in stage.setup.values() for t in row.values()]
    return max(1, sum(times) / max(1, len(times)))


class Fifo(Rule):
    """First come at the stage, first served."""

    static = True

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        return job.ready_at


class Spt(Rule):
    """Shortest processing time, on the job's fastest machine."""

    static = True

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        time = min(job.operation.times.values())
        return job.for_order(time) if job.split else time

    def _among_lots(self, lot: JobView) -> float:
        return min(lot.operation.times.values()) / lot.rest.work


class Wspt(Spt):
    """Shortest processing time over weight."""

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        return super().priority(job, machine, view) / max(job.job.weight, 1e-9)

    def _among_lots(self, lot: JobView) -> float:
        return super()._among_lots(lot) / max(lot.job.weight, 1e-9)


class Edd(Rule):
    """Earliest due date."""

    static = True

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        return _due(job)


class _WithLead(Rule):
    """Allows `lead` times the nominal work for what a job still has to do."""

    def __init__(self, lead: Factor = 1, wait: Wait = 1, working_time: bool = False) -> None:
        super().__init__(wait)
        self.lead = lead
        self.working_time = working_time


class Slack(_WithLead):
    """Least slack."""

    def __init__(self, lead: Factor = 1, wait: Wait = 1, working_time: bool = False) -> None:
        super().__init__(lead, wait, working_time)
        self.static = not working_time

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        due = time_to_due(job, view, True) if self.working_time else _due(job)
        return due - self.lead * time_left(job)

    def _among_lots(self, lot: JobView) -> float:
        own_part = lot.work_left if lot.job.due is None else math.ceil(lot.work_left) - lot.rest.pace
        return _due(lot) - self.lead * own_part

    def _priorities(self, queue: LongQueue, view: ShopView) -> Floats:
        return times_to_due(queue, view, True) - self.lead * queue.times_left


class CriticalRatio(Rule):
    """Least time to the due date over work left."""

    def __init__(self, wait: Wait = 1, working_time: bool = False) -> None:
        super().__init__(wait)
        self.working_time = working_time

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        return time_to_due(job, view, self.working_time) / max(time_left(job), 0.5)

    def _priorities(self, queue: LongQueue, view: ShopView) -> Floats:
        return times_to_due(queue, view, self.working_time) / np.maximum(queue.times_left, 0.5)


class Mod(_WithLead):
    """Modified operation due date: the later of the operation's due date and its end, from now, over weight."""

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        allowed = time_to_due(job, view, self.working_time) - self.lead * job.work_after
        return max(allowed, job.for_order(job.operation.times[machine.name])) / max(job.job.weight, 1e-9)

    def _priorities(self, queue: LongQueue, view: ShopView) -> Floats:
        allowed = times_to_due(queue, view, self.working_time) - self.lead * queue["work_after"]
        return np.maximum(allowed, queue.for_orders(queue.times)) / queue["weight"]


class Atc(_WithLead):
    """Apparent tardiness cost: weight / time x exp(-slack / (k x mean time))."""

    def __init__(self, k: Scale = 2, lead: Factor = 1.5, wait: Wait = 1, working_time: bool = False) -> None:
        super().__init__(lead, wait, working_time)
        self.k = k
        self._mean_time = 1.0

    def prepare(self, jobs: Sequence[JobView], view: ShopView) -> None:
        self._mean_time = max(1, total_time(jobs) / len(jobs))

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        # As a logarithm, the index cannot underflow for far due dates. Jobs without one go last, by time.
        time = job.operation.times[machine.name]
        ratio = math.log(max(time, 0.5) / max(job.job.weight, 1e-9))
        hold_up = 0
        if job.split:
            ratio, hold_up = ratio - log_share(job), job.hold_up
        if job.job.due is None:
            return 1e9 + ratio
        slack = time_to_due(job, view, self.working_time) - hold_up - time - self.lead * job.work_after
        return ratio + max(0, slack) / (self.k * self._mean_time)

    def _priorities(self, queue: LongQueue, view: ShopView) -> Floats:
        allowed = times_to_due(queue, view, self.working_time) - queue.hold_ups
        slack = allowed - queue.times - self.lead * queue["work_after"]
        for_slack = np.maximum(0, slack) / (self.k * self._mean_time)
        return queue.log_ratios - queue.log_shares + np.where(queue["due"] == NO_DUE_DATE, 1e9, for_slack)


class Atcs(Atc):
    """ATC with setups: its index x exp(-setup / (k2 x mean setup)).

    In a no-wait shop, the idle time that a job's route would leave on its machines counts like a setup.
    """

    def __init__(
        self, k: Scale = 2, lead: Factor = 1.5, k2: Scale = 1, wait: Wait = 1, working_time: bool = False
    ) -> None:
        super().__init__(k, lead, wait, working_time)
        self.k2 = k2

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        stage = view.shop.stage[job.operation.stage]
        return super().priority(job, machine, view) + self._for_setup(stage, machine, job.family)

    def _priorities(self, queue: LongQueue, view: ShopView) -> Floats:
        if not any(stage.setup for machine in queue.machines for stage in machine.stages):
            return super()._priorities(queue, view)
        kinds = [(view.shop.stage[stage], family) for stage, family in queue.kinds]
        by_kind = np.array([[self._for_setup(stage, own, family) for stage, family in kinds] for own in queue.machines])
        for_setups: Floats = by_kind.take(queue.indexes("kind"), axis=1)
        return super()._priorities(queue, view) + for_setups

    def _for_setup(self, stage: Stage, machine: MachineView, family: str) -> float:
        setup = stage.setup_time(machine.next_family, family)
        return setup and setup / (self.k2 * mean_setup(stage))

    def waste_penalty(self, idle: int) -> float:
        return idle / (self.k2 * self._mean_time)


class Winq(Rule):
    """2PT + WINQ + NPT: twice the time here, the work per machine waiting at the next stage, and the time there."""

    def __init__(self, pt: Factor = 2, winq: Factor = 1, npt: Factor = 1, wait: Wait = 1) -> None:
        super().__init__(wait)
        self.pt, self.winq, self.npt = pt, winq, npt
        self._queued: dict[str, float] = {}

    def prepare(self, jobs: Sequence[JobView], view: ShopView) -> None:
        stages = next_stages(jobs, view)
        self._queued = {stage: self._waiting_work(view, stage) / len(view.stages[stage]) for stage in stages}

    def priority(self, job: JobView, machine: MachineView, view: ShopView) -> float:
        following = job.remaining[1:2]
        ahead = sum(self.winq * self._queued[op.stage] + self.npt * job.for_order(op.mean_time) for op in following)
        return self.pt * job.for_order(job.operation.times[machine.name]) + ahead

    def _priorities(self, queue: LongQueue, view: ShopView) -> Floats:
        ahead = self.winq * at_next_stage(queue, self._queued) + self.npt * queue.for_orders(queue["next_time"])
        return self.pt * queue.for_orders(queue.times) + ahead
