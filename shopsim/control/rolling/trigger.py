"""Step 1: when to plan anew, and from when a new plan is in force. Times are ticks."""

from collections.abc import Iterator

from shopsim.control.deadlock import can_stay
from shopsim.control.rolling.options import Settings
from shopsim.control.rolling.tentative import TentativePlan
from shopsim.domain import events as ev
from shopsim.domain.commands import Wake
from shopsim.journal.view import ShopView

_REFILL = 25  # a large window is filled up again once one job in so many has left it
_ORDER_NEWS = frozenset({ev.JOB_ANNOUNCED, ev.JOB_AMENDED, ev.JOB_REWORKED, *ev.LOSSES})


class Trigger:
    """A plan stands while the shop follows it: exactly, or for `deviation` and `auto` to within the tolerance.

    Under `auto` the futures decide, and can do with an old plan. So a new one waits until CP-SAT's share allows it.
    """

    def __init__(self, settings: Settings) -> None:
        self.stale = True  # the shop has departed from the plan
        self._disturbed = False  # and not only by changes in the orders
        self._settings = settings
        self._on_events = settings.trigger != "periodic"
        self._period = settings.period if settings.trigger in ("periodic", "both") else 0
        self._tolerance = settings.tolerance if settings.trigger in ("deviation", "auto") else 0
        self._can_wait = settings.trigger == "auto"
        self._planned_at = -1
        self._in_force_at: int | None = None  # of a new plan, until the end of the decision in which it is
        self._completed = 0  # jobs since the plan
        self._news_since: int | None = None
        self._timer: int | None = None

    def fires(self, view: ShopView, plan: TentativePlan | None, recalled: bool, affordable: bool) -> bool:
        self._disturbed |= plan is None or recalled or self._machines_depart(view, plan)
        self.stale |= (plan is not None and self._lacks_orders(view, plan)) or self._disturbed
        if self._in_force_at is not None:  # a plan is still being made
            return False
        if plan and self._can_wait and not affordable:
            return False
        return recalled or self._beats(view) or (self._on_events and self.stale and self._could_dispatch(view, plan))

    def planned(self, now: int, plan: TentativePlan | None) -> None:
        self.stale, self._planned_at, self._news_since, self._completed = False, now, None, 0
        self._disturbed = False
        self._in_force_at = now + self._settings.latency if plan else None

    def plan_is_new(self, now: int) -> bool:
        """Whether a plan takes effect in this decision."""
        return self._in_force_at is not None and self._in_force_at <= now

    def plan_is_in_force(self, now: int) -> bool:
        if self._in_force_at is not None:
            return self.plan_is_new(now)
        return self._can_wait or not (self._on_events and self.stale)

    def frozen_until(self, now: int) -> int:
        since = now if self._on_events else self._planned_at + self._settings.latency
        return since + self._settings.freeze

    def timer(self, view: ShopView, plan: TentativePlan | None, next_work: int | None) -> list[Wake]:
        """End the decision, and ask to be called when there is next a reason that no event will tell of.

        `next_work` is when a machine should take up the first work that is not frozen yet.
        """
        alarms = [*self._alarms(view, plan)] if view.jobs else []
        if next_work is not None and self._on_events and (self._settings.freeze or view.shop.no_wait):
            alarms.append(next_work - self._settings.freeze)
        if self.plan_is_new(view.now):
            self._in_force_at = None
            if self.stale and self._settings.latency:  # it was out of date by the time that it took effect
                alarms.append(view.now + 1)
        elif self._in_force_at is not None:
            alarms.append(self._in_force_at)
        at = min((at for at in alarms if at > view.now), default=None)
        if at is None or at == self._timer:
            return []
        self._timer = at
        return [Wake(at)]

    def _beats(self, view: ShopView) -> bool:
        """Once a period. A beat comes early if by its time a machine that could begin new work would have closed."""
        if not self._period:
            return False
        if view.now % self._period == 0:
            return self.stale or view.now > self._planned_at
        beat = self._next_beat(view.now)
        closing = (own for own in view.machines.values() if own.idle and own.finish(beat, 0) > beat)
        return self.stale and any(map(view.waiting_for, closing))

    def _next_beat(self, now: int) -> int:
        return (now // self._period + 1) * self._period

    def _lacks_orders(self, view: ShopView, plan: TentativePlan) -> bool:
        for event in view.events:
            if event.kind in _ORDER_NEWS and self._news_since is None:
                self._news_since = event.time
            self._completed += event.kind == ev.JOB_COMPLETED
        if self._news_since is not None and view.now >= self._news_since + self._tolerance:
            return True
        if not plan.complete and self._completed >= max(1, plan.size // _REFILL):
            return True
        return (not plan.complete or self._news_since is not None) and _runs_out(view, plan)

    def _machines_depart(self, view: ShopView, plan: TentativePlan) -> bool:
        if not self._settings.repairs_plan:
            return False
        if any(event.kind in (ev.DOWN, ev.UP) for event in view.events) or any(at <= view.now for at in plan.repairs):
            return True
        return max([plan.overdue(view.now), *map(abs, plan.lateness)]) > self._tolerance

    def _could_dispatch(self, view: ShopView, plan: TentativePlan | None) -> bool:
        """A plan of which nothing would be dispatched is not worth making."""
        if plan and view.shop.no_wait and not self._disturbed:
            return self._next_reservation(view, plan) <= view.now
        if self._settings.freeze or view.shop.no_wait or any(map(can_stay, view.blocked)):
            return True
        return can_begin_work(view)

    def _next_reservation(self, view: ShopView, plan: TentativePlan) -> int:
        """When a no-wait route may have to be frozen: one of the plan, or that of a job which is not in it."""
        planned = {slot.job for slot in plan.open.values()}
        others = (job for job in view.jobs.values() if not (job.has_begun or job.frozen or job in planned))
        set_up_ahead = any(stage.setup for stage in view.shop.stages)
        times = [view.now if set_up_ahead else job.ready_at for job in others]
        return min([*times, *(slot.commit for slot in plan.open.values())], default=view.now) - self._settings.freeze

    def _alarms(self, view: ShopView, plan: TentativePlan | None) -> Iterator[int]:
        """The next beat, starts that are held for a person, news that must not wait, and repairs that are due."""
        if plan and view.shop.crews_at_work:
            yield from (slot.taken for slot in map(plan.next_on, view.machines.values()) if slot and slot.crew)
        if self._period:
            yield self._next_beat(view.now)
        if self._on_events and plan:
            if self._news_since is not None:
                yield self._news_since + self._tolerance
            if view.shop.no_wait and self.stale:
                yield self._next_reservation(view, plan)
            if any(view.waiting.values()):
                yield from plan.repairs


def can_begin_work(view: ShopView) -> bool:
    """Whether a job waits that some idle machine can do."""
    machines = (machine for centre in view.centres if centre.waiting for machine in centre.machines)
    return any(machine.idle and view.waiting_for(machine) for machine in machines)


def _runs_out(view: ShopView, plan: TentativePlan) -> bool:
    """Whether a machine might have work from outside the plan, and has none in it."""
    starving = (
        machine.idle and centre.waiting and not plan.next_on(machine)
        for centre in view.centres
        for machine in centre.machines
    )
    return not plan.open or any(starving)
