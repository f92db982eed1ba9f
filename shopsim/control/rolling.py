"""The rolling horizon: at each trigger, plan the window and freeze the near part."""

import math
import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from shopsim.control.judge import Judge
from shopsim.control.late_binding import LateBinding
from shopsim.control.options import Amount, Count, Futures, Length, Options
from shopsim.control.replanner import Replanner
from shopsim.control.tentative import Tentative
from shopsim.control.triggers import Trigger, recalls
from shopsim.domain import events as ev
from shopsim.domain.commands import Command, Dispatch, Recall, Wake
from shopsim.journal.effort import Effort
from shopsim.journal.view import ShopView


@dataclass
class Rolling(Options):
    repairs_plan: ClassVar[bool] = True  # when the machines depart from it

    def __post_init__(self) -> None:
        self.effort = Effort()
        self._horizon: _Horizon | None = None

    def decide(self, view: ShopView) -> Sequence[Command]:
        if self._horizon is None:
            if not view.jobs:
                return ()
            self._horizon = _Horizon(self, view)
        return self._horizon.decide(view)


@dataclass
class Lookahead(Rolling):
    """The rolling horizon that judges its next step on sampled futures in every shop, and on more of them."""

    usual_futures: ClassVar[Futures] = Futures(calm=384, noisy=96, unrelated=48, setups=16)
    always_looks_ahead: ClassVar[bool] = True


@dataclass
class RightShift(Rolling):
    """Plan each job once, behind all earlier ones. Disturbances only push the plan to the right."""

    jobs: Count | None = 1000
    freeze: Length | None = math.inf
    repairs_plan: ClassVar[bool] = False


@dataclass
class ReplanAll(Rolling):
    """Plan all known jobs anew after every disturbance, with nothing frozen."""

    jobs: Count | None = 1000
    bind: Literal["machine", "order"] | None = "machine"
    futures: Amount | None = 0


class _Horizon:
    """A rolling horizon at work, once the first jobs have shown what the shop is like."""

    def __init__(self, options: Rolling, view: ShopView) -> None:
        self._settings = settings = options.settle(view)
        self._effort = options.effort
        self._repairs = options.repairs_plan
        self._trigger = Trigger(options.trigger, settings.period, settings.tolerance, options.repairs_plan)
        self._replanner = Replanner(settings, options.stability, options.seed, options.effort)
        self._late = LateBinding() if settings.late_binding else None
        self._judge = Judge(view, settings.objective, settings.futures, options.seed) if settings.futures else None
        self._plan: Tentative | None = None
        self._ready_at: int | None = None  # of a plan that has not taken effect yet
        self._timer: int | None = None

    def decide(self, view: ShopView) -> Sequence[Command]:
        trigger, now = self._trigger, view.now
        for event in view.events:
            if event.kind == ev.JOB_CANCELLED and self._plan:
                self._plan.forget(event.job)
        if self._late:
            self._late.refresh(view)
        trigger.digest(view, self._plan)
        recalled = recalls(view) if self._repairs else ()
        trigger.stale |= bool(recalled)
        due = recalled or trigger.beats(now) or (trigger.on_events and trigger.stale and self._can_freeze(view))
        if due and self._ready_at is None:
            self._plan = self._replanner.plan(view, self._plan, recalled, self._late.queues(view) if self._late else {})
            self._ready_at = now + self._settings.latency if self._plan else None
            trigger.planned(now)

        fresh = self._ready_at is not None and self._ready_at <= now
        if fresh:
            self._ready_at = None
        usable = self._ready_at is None and (fresh or not (trigger.on_events and trigger.stale))
        dispatches = self._dispatch(view, self._plan if usable else None, recalled)
        if fresh and self._plan:
            promised = [(*key, machine) for key, machine in self._late.frozen.items()] if self._late else []
            self._replanner.record(view, self._plan, [*promised, *(command[:3] for command in dispatches)])
        return [*(Recall(*pair) for pair in recalled), *dispatches, *self._wake(view, again=fresh and trigger.stale)]

    def _can_freeze(self, view: ShopView) -> bool:
        """A plan of which nothing would be dispatched is not worth making."""
        if self._settings.freeze or view.shop.no_wait:
            return True
        return any(
            machine.idle and any(name in job.operation.times for job in view.waiting[machine.stage.name].values())
            for name, machine in view.machines.items()
        )

    def _dispatch(
        self, view: ShopView, plan: Tentative | None, recalled: Collection[tuple[str, str]]
    ) -> list[Dispatch]:
        """First what idle machines begin now, and then what is frozen behind that."""
        settings, trigger, late = self._settings, self._trigger, self._late
        until = (view.now if trigger.on_events else trigger.planned_at + settings.latency) + settings.freeze
        if view.shop.no_wait:
            return plan.freeze_routes(until) if plan else []
        if late and plan:
            late.starts = plan.starts
            if settings.freeze:
                late.frozen |= {command[:2]: command.machine for command in plan.freeze(view, until, late.frozen, ())}
        commands = late.dispatch(view) if late else plan.next_steps(view) if plan else []
        if self._judge and plan and not recalled and not (late and settings.freeze):  # a frozen order stands
            began = time.perf_counter()
            judged = self._judge.choose(view, commands, plan.starts, settings.trust_plan)
            self._effort.seconds += time.perf_counter() - began
            trigger.stale |= set(judged) != set(commands)
            commands = judged
        if self._plan:
            self._plan.remove(commands)
        if plan and not late and settings.freeze:
            commands += plan.freeze(view, until, [command[:2] for command in commands], recalled)
        return commands

    def _wake(self, view: ShopView, again: bool) -> list[Wake]:
        """`again`: the plan that has just taken effect was out of date by then."""
        alarms = [*self._trigger.alarms(view, self._plan, self._settings.freeze)] if view.jobs else []
        if self._ready_at is not None:
            alarms.append(self._ready_at)
        elif again and self._settings.latency:
            alarms.append(view.now + 1)
        at = min((at for at in alarms if at > view.now), default=None)
        if at is None or at == self._timer:
            return []
        self._timer = at
        return [Wake(at)]
