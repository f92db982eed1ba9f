"""When a rolling horizon plans anew. Times are ticks."""

from collections.abc import Collection, Iterator
from typing import Literal

from shopsim.control.tentative import Tentative
from shopsim.domain import events as ev
from shopsim.journal.view import ShopView

Kind = Literal["events", "periodic", "both", "deviation"]
_REFILL = 25
_NEWS = frozenset({ev.JOB_ANNOUNCED, ev.JOB_AMENDED, ev.JOB_CANCELLED})


class Trigger:
    """A plan stands while the shop follows it: exactly, or for `deviation` to within the tolerance."""

    def __init__(self, kind: Kind, period: int, tolerance: int, watches_machines: bool) -> None:
        self.on_events = kind != "periodic"
        self._period = period if kind in ("periodic", "both") else 0
        self._tolerance = tolerance if kind == "deviation" else 0
        self._watches_machines = watches_machines
        self.stale = True
        self.planned_at = -1
        self._completed = 0
        self._news_since: int | None = None

    def planned(self, now: int) -> None:
        self.stale, self.planned_at, self._news_since, self._completed = False, now, None, 0

    def beats(self, now: int) -> bool:
        return bool(self._period) and now % self._period == 0 and (self.stale or now > self.planned_at)

    def digest(self, view: ShopView, plan: Tentative | None) -> None:
        if plan is None:
            self.stale = True
            return
        for event in view.events:
            if event.kind in _NEWS and self._news_since is None:
                self._news_since = event.time
            self._completed += event.kind == ev.JOB_COMPLETED
        # Jobs outside the window get the seats that have come free; in a large window, several at a time.
        self.stale |= not plan.complete and self._completed >= max(1, plan.seats // _REFILL)
        self.stale |= self._news_since is not None and view.now >= self._news_since + self._tolerance
        if not plan.complete or self._news_since is not None:
            starved = (
                m.idle and view.waiting[m.stage.name] and not plan.has_work_for(m) for m in view.machines.values()
            )
            self.stale |= any(starved) or plan.next_commit() is None
        if self._watches_machines and not self.stale:
            self.stale = self._departs(view, plan)

    def _departs(self, view: ShopView, plan: Tentative) -> bool:
        for event in view.events:
            if event.kind in (ev.DOWN, ev.UP):
                return True
            if (
                event.kind == ev.FINISHED
                and abs(plan.ends.get((event.job, event.stage), event.time) - event.time) > self._tolerance
            ):
                return True
        return plan.overdue(view) > self._tolerance or any(at <= view.now for at in plan.repairs)

    def alarms(self, view: ShopView, plan: Tentative | None, freeze: int) -> Iterator[int]:
        """The next beat, news that must not wait longer, the next route to reserve, and repairs that plans count on."""
        if self._period:
            yield (view.now // self._period + 1) * self._period
        if self.on_events and plan:
            if self._news_since is not None:
                yield self._news_since + self._tolerance
            if view.shop.no_wait and (commit := plan.next_commit()) is not None:
                yield commit - freeze
            if any(view.waiting.values()):
                yield from plan.repairs


def recalls(view: ShopView) -> Collection[tuple[str, str]]:
    """Frozen work on machines that are down, and all that comes after it on those jobs' routes."""
    recalled: dict[tuple[str, str], None] = {}
    failed = {event.machine for event in view.events if event.kind == ev.DOWN}
    for name, machine in view.machines.items():
        if machine.down_since is None:
            continue
        interrupted = [machine.job] if name in failed and machine.job and machine.job.working else []
        for job in [*interrupted, *(entry[0] for entry in machine.queue)]:
            stages = [operation.stage for operation in job.remaining]
            if view.shop.no_wait:  # a job under way keeps its route: any other could deadlock
                stages = [] if job.step else stages
            elif machine.stage.name in stages:
                stages = stages[stages.index(machine.stage.name) :]
            recalled.update({(job.job.id, stage): None for stage in stages if stage in job.booked})
    return recalled
