"""The jobs that wait at a work centre as arrays, once they are too many to rank one by one at every decision."""

import math
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shopsim.domain.distributions import Floats
from shopsim.domain.sums import add_up
from shopsim.journal.split_order import SplitOrder
from shopsim.journal.states import JobView, WorkCentre
from shopsim.journal.view import ShopView

LONG = 40  # jobs
NO_DUE_DATE = 1e18
_NUMBERS = (
    *("due", "weight", "release", "ready_at", "mean_time", "work_left", "work_after", "steps_left", "next_time"),
    *("lot_work", "log_lot_work", "lot_pace"),
)
_INDEXES = ("number", "stage", "next_stage", "kind", "order")
_WHOLE = 1, 0, 0  # the last three numbers, for a job that is no lot and for its order


class LongQueue(Collection[JobView]):
    """A column for each job, in the order in which they came. Those that have left keep theirs for a while."""

    def __init__(self, view: ShopView, centre: WorkCentre) -> None:
        self.machines = centre.machines
        self.kinds: dict[tuple[str, str], int] = {}  # the numbers of the pairs of stage and family
        self._centre = centre
        self._stages = {name: number for number, name in enumerate(view.shop.stage)}
        self._fill()

    def __len__(self) -> int:
        return len(self._column_of)

    def __iter__(self) -> Iterator[JobView]:
        return iter(self._centre.waiting.values())

    def __contains__(self, job: Any) -> bool:
        return job.job.id in self._column_of

    def __getitem__(self, name: str) -> Floats:
        """A row of numbers, by the name that a job has for it."""
        return self._numbers[_NUMBERS.index(name), : len(self.jobs)]

    def indexes(self, name: str) -> NDArray[np.int64]:
        """A row of indexes. `next_stage` is the number of stages for none."""
        return self._indexes[_INDEXES.index(name), : len(self.jobs)]

    @property
    def times(self) -> Floats:
        """A row for each machine, or one for all if they are the same. NaN where a job cannot go, or has left."""
        return self._times[0, : 1 if self._uniform else None, : len(self.jobs)]

    @property
    def log_ratios(self) -> Floats:
        """The same for the logarithm of time over weight. NumPy's own could differ in the last bit."""
        return self._times[1, : 1 if self._uniform else None, : len(self.jobs)]

    def for_orders(self, ticks: Floats) -> Floats:
        """`JobView.for_order` of each."""
        if not self._orders:
            return ticks
        work, lot_work = self._of_orders(0), self["lot_work"]
        return np.where(work == lot_work, ticks, ticks * work / lot_work)

    @property
    def log_shares(self) -> Floats | float:
        """`log_share` of each."""
        return self["log_lot_work"] - self._of_orders(1) if self._orders else 0.0

    @property
    def hold_ups(self) -> Floats | float:
        """`JobView.hold_up` of each."""
        return self._of_orders(2) - self["lot_pace"] if self._orders else 0.0

    @property
    def times_left(self) -> Floats:
        """`time_left` of each."""
        if not self._orders:
            return self["work_left"]
        is_lot = (self.indexes("order") > 0) & (self["due"] != NO_DUE_DATE)
        return np.where(is_lot, np.ceil(self["work_left"]) + self.hold_ups, self["work_left"])

    def follow(self, view: ShopView) -> None:
        """Take in the latest events."""
        waiting = self._centre.waiting
        for event in view.events:
            if event.job not in waiting:
                self._remove(event.job)
        for order in view.changed_orders:
            if order in self._orders:
                self._note(order)
        joined = [job for job in view.joined if job.job.id in waiting]
        if len(self.jobs) + len(joined) > self._numbers.shape[1] or len(self.jobs) > 2 * len(waiting):
            self._fill()
            return
        for job in joined:
            self._remove(job.job.id)
            self._add(job)

    def total_time(self, stage: str | None = None) -> float:
        """Of all or of those at one stage, added up in their order."""
        times = self["mean_time"]
        if stage is not None:
            times = times * (self.indexes("stage") == self._stages[stage])
        return float(times.cumsum()[-1]) if len(times) else 0

    def _fill(self) -> None:
        capacity = 2 * len(self._centre.waiting) + LONG
        self.jobs: list[JobView] = []  # by column
        self._column_of: dict[str, int] = {}
        self._numbers = np.zeros((len(_NUMBERS), capacity))
        self._indexes = np.zeros((len(_INDEXES), capacity), np.int64)
        self._orders: dict[SplitOrder, int] = {}  # their columns of `_order_sums`; 0 is for whole jobs
        self._order_sums = np.zeros((len(_WHOLE), capacity + 1))
        self._order_sums[:, 0] = _WHOLE
        self._times, self._uniform = np.zeros((2, len(self.machines), capacity)), True
        for job in self._centre.waiting.values():
            self._add(job)

    def _add(self, job: JobView) -> None:
        column = self._column_of[job.job.id] = len(self.jobs)
        self.jobs.append(job)
        terms, (own, *later), weight = job.job, job.remaining, max(job.job.weight, 1e-9)
        work = own.mean_time, job.work_left, job.work_after, 1 + len(later), later[0].mean_time if later else 0
        due = NO_DUE_DATE if terms.due is None else terms.due
        of_lot = (job.rest.work, math.log(job.rest.work), job.rest.pace) if job.split else _WHOLE
        self._numbers[:, column] = due, weight, terms.release, job.ready_at, *work, *of_lot
        next_stage = self._stages[later[0].stage] if later else len(self._stages)
        kind = self.kinds.setdefault((own.stage, job.family), len(self.kinds))
        order = self._note(job.split) if job.split else 0
        self._indexes[:, column] = job.number, self._stages[own.stage], next_stage, kind, order
        times = [own.times.get(machine.name, math.nan) for machine in self.machines]
        self._times[:, :, column] = times, [math.log(max(time, 0.5) / weight) for time in times]
        self._uniform &= all(time == times[0] for time in times)

    def _note(self, order: SplitOrder) -> int:
        """Take in its sums, and return their column."""
        column = self._orders.setdefault(order, len(self._orders) + 1)
        self._order_sums[:, column] = order.work, math.log(max(1, order.work)), order.pace
        return column

    def _of_orders(self, row: int) -> Floats:
        sums: Floats = self._order_sums[row].take(self.indexes("order"))
        return sums

    def _remove(self, name: str) -> None:
        if (column := self._column_of.pop(name, None)) is not None:
            self._times[:, :, column], self["mean_time"][column] = math.nan, 0


class Unranked:
    """The jobs of a long queue that a decision has not looked at yet, by the best priority that each could have."""

    def __init__(self, queue: LongQueue, priorities: Floats) -> None:
        """`priorities` are by machine, or the same on all."""
        self._queue = queue
        self._can_go = ~np.isnan(queue.times)
        self._best = np.where(self._can_go, priorities, math.inf).min(axis=0)
        self._idle = 0  # machines, when those were last left out that none of them can do

    def take_if_before(self, priority: float, number: int, idle: Collection[str]) -> JobView | None:
        """The first that one of the idle machines can do, if it might go before a job with this priority and number."""
        if len(self._can_go) > 1 and len(idle) != self._idle:
            is_idle, self._idle = [machine.name in idle for machine in self._queue.machines], len(idle)
            self._best[~self._can_go[is_idle].any(axis=0)] = math.inf
        best = self._best.min()
        if best == math.inf or best > priority:
            return None
        tied = np.flatnonzero(self._best == best)
        job = self._queue.jobs[column := int(tied[self._queue.indexes("number")[tied].argmin()])]
        if (best, job.number) > (priority, number):
            return None
        self._best[column] = math.inf
        return job


def total_time(jobs: Collection[JobView]) -> float:
    """Of their next operations, each averaged over its machines."""
    return jobs.total_time() if isinstance(jobs, LongQueue) else add_up([job.operation.mean_time for job in jobs])


def next_stages(jobs: Collection[JobView], view: ShopView) -> Collection[str]:
    """At least those to which these jobs go after their next operation."""
    if isinstance(jobs, LongQueue):
        return view.shop.stage
    return {operation.stage for job in jobs for operation in job.remaining[1:2]}


def at_next_stage(queue: LongQueue, values: dict[str, float]) -> Floats:
    """By job, from a value for every stage; 0 for a last operation."""
    return np.array([*values.values(), 0])[queue.indexes("next_stage")]


def times_to_due(queue: LongQueue, view: ShopView, working_time: bool) -> Floats:
    """Ticks from now, on the calendar or in the shop's working time."""
    due = queue["due"]
    if not (working_time and view.working_clock.stops):
        return due - view.now
    return np.where(due == NO_DUE_DATE, due - view.now, view.working_clock.until_each(view.now, due.astype(np.int64)))
