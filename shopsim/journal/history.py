"""What happened in a run; `fold.py` reads it from the journal. Times are ticks."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from shopsim.domain.calendar import Span
from shopsim.domain.job import Job, Rework
from shopsim.domain.schedule import Attendance, Schedule, Setup, Task


@dataclass
class History:
    jobs: dict[str, Job] = field(default_factory=dict)  # with their final due dates and weights
    completions: dict[str, int] = field(default_factory=dict)
    cancellations: dict[str, int] = field(default_factory=dict)
    scrapped: dict[str, int] = field(default_factory=dict)
    reworks: dict[str, list[Rework]] = field(default_factory=dict)  # by job
    tasks: list[Task] = field(default_factory=list)
    setups: list[Setup] = field(default_factory=list)
    downtimes: dict[str, list[Span]] = field(default_factory=lambda: defaultdict(list))
    closures: dict[str, list[Span]] = field(default_factory=lambda: defaultdict(list))
    broken: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    attendances: list[Attendance] = field(default_factory=list)
    crew_waits: dict[str, list[Span]] = field(default_factory=lambda: defaultdict(list))  # by machine
    crew_closures: dict[str, list[Span]] = field(default_factory=lambda: defaultdict(list))
    end: int = 0

    @classmethod
    def of_schedule(cls, jobs: Iterable[Job], schedule: Schedule) -> "History":
        """What would happen if a static schedule were carried out."""
        history = cls({job.id: job for job in jobs}, tasks=list(schedule.tasks), setups=list(schedule.setups))
        history.downtimes |= {machine: list(spans) for machine, spans in schedule.downtimes.items()}
        history.attendances += schedule.attendances
        history.completions = {task.job: task.end for task in sorted(schedule.tasks, key=lambda task: task.step)}
        history.end = max(history.completions.values(), default=0)
        return history

    @property
    def departures(self) -> dict[str, int]:
        """When each job that has left the shop did so."""
        return self.completions | self.cancellations | self.scrapped

    @property
    def schedule(self) -> Schedule:
        disturbances = self.downtimes, self.cancellations, self.broken
        return Schedule(
            self.tasks, self.setups, *disturbances, self.attendances, self.crew_waits, self.reworks, self.scrapped
        )

    @cached_property
    def last_lots(self) -> dict[str, Job]:
        """By completed order, the job with which it was complete."""
        in_order = (self.jobs[name] for name in sorted(self.completions, key=self.completions.__getitem__))
        return {job.order: job for job in in_order if job.order in self.by_order.completions}

    @cached_property
    def late_orders(self) -> dict[str, int]:
        """By how much each was completed after its due date."""
        return {name: lateness for name, lateness in self.lateness.items() if lateness > 0}

    @cached_property
    def lateness(self) -> dict[str, int]:
        """By completed order with a due date, the time from that to its completion; below 0 if it was early."""
        jobs, ends = self.by_order.jobs, self.by_order.completions
        return {name: ends[name] - job.due for name, job in jobs.items() if job.due is not None and name in ends}

    def status(self, name: str) -> str:
        """Of a job; `by_order` has that of an order."""
        fates = {"cancelled": self.cancellations, "scrapped": self.scrapped, "completed": self.completions}
        return next((status for status, found in fates.items() if name in found), "open")

    @cached_property
    def by_order(self) -> "History":
        """With each split order as one job: complete when its last lot is, and cancelled or scrapped if any is."""
        if not any(job.lot_of for job in self.jobs.values()):
            return self
        lots: dict[str, list[Job]] = defaultdict(list)
        for job in self.jobs.values():
            lots[job.order].append(job)
        orders, lost = History(end=self.end), self.cancellations | self.scrapped
        for name, own in lots.items():
            quantity = own[0].quantity and round(sum(lot.quantity or 0 for lot in own), 9)
            # A lot that was lost has missed any later amendment.
            latest = next((lot for lot in own if lot.id not in lost), own[0])
            orders.jobs[name] = latest._replace(id=name, lot_of="", quantity=quantity)
            if cancelled := [self.cancellations[lot.id] for lot in own if lot.id in self.cancellations]:
                orders.cancellations[name] = min(cancelled)
            elif scrapped := [self.scrapped[lot.id] for lot in own if lot.id in self.scrapped]:
                orders.scrapped[name] = min(scrapped)
            elif all(lot.id in self.completions for lot in own):
                orders.completions[name] = max(self.completions[lot.id] for lot in own)
            if reworks := [rework for lot in own for rework in self.reworks.get(lot.id, ())]:
                orders.reworks[name] = reworks
        return orders
