"""The rolling horizon: at each trigger, plan the window and freeze the near part."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from shopsim.control.policy import Effort, Replan
from shopsim.control.tentative import Tentative
from shopsim.control.view import ShopView
from shopsim.control.window import Window, WindowMaker
from shopsim.domain import events as ev
from shopsim.domain.commands import Command, Recall, Wake
from shopsim.domain.shop import Objective
from shopsim.planning.problem import Problem
from shopsim.planning.window_solver import Budget, solve_window

Length = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Count = Annotated[int, Field(ge=1, le=10**6)]
_SURPRISES = frozenset({ev.JOB_ANNOUNCED, ev.JOB_AMENDED, ev.JOB_CANCELLED, ev.DOWN, ev.UP})
_FOR_EVER = 2**50


@dataclass
class Rolling:
    """Times are in the scenario's unit. docs/policies.md explains each option."""

    trigger: Literal["events", "periodic", "both"] = "events"
    period: Positive | None = None
    window: Length = math.inf
    jobs: Count | None = None
    freeze: Length | None = None
    objective: Objective | None = None
    moves: Annotated[int, Field(ge=0, le=10**10)] = 4000
    budget: Annotated[float, Field(ge=0, le=1e6)] = 0.0005
    seconds: Positive | None = None
    cp_operations: Count = 24
    seed: Annotated[int, Field(ge=0)] = 0

    def __post_init__(self) -> None:
        self.effort = Effort()
        self._maker: WindowMaker | None = None
        self._plan: Tentative | None = None
        self._stale = True
        self._planned_at = 0
        self._period = self._freeze = 0
        self._timer: int | None = None

    def decide(self, view: ShopView) -> Sequence[Command]:
        if not view.jobs:
            self._plan, self._stale = None, True
            return ()
        maker = self._maker or self._settle_options(view)
        self._digest(view)
        recalled = _recalls(view)
        on_the_beat = (
            self.trigger != "events" and view.now % self._period == 0 and (self._stale or view.now > self._planned_at)
        )
        on_events = self.trigger != "periodic"
        if recalled or on_the_beat or (on_events and self._stale and self._can_freeze(view)):
            self._replan(view, maker.take(view, recalled))

        commands: list[Command] = [Recall(*pair) for pair in recalled]
        if self._plan and not (on_events and self._stale):
            until = (view.now if on_events else self._planned_at) + self._freeze
            commands += self._plan.freeze(view, until if self._freeze else None, recalled)
        if (wake := self._next_wake(view)) not in (None, self._timer):
            commands.append(Wake(wake))
            self._timer = wake
        return commands

    def _settle_options(self, view: ShopView) -> WindowMaker:
        shop = view.shop

        def ticks(units: float) -> int:
            return shop.scale.ticks(min(units, shop.scale.units(_FOR_EVER)))

        times = [operation.mean_time for job in view.jobs.values() for operation in job.remaining]
        self._period = max(1, ticks(self.period) if self.period else round(sum(times) / len(times) / 2))
        self._freeze = ticks(self.freeze) if self.freeze is not None else self._period * (self.trigger == "periodic")
        seats = self.jobs or max(20, 2 * len(shop.machine))
        self._maker = WindowMaker(self.objective or shop.objective, ticks(self.window), seats)
        return self._maker

    def _digest(self, view: ShopView) -> None:
        """A plan stands for as long as the shop does exactly what it says."""
        plan = self._plan
        if plan is None:
            self._stale = True
            return
        for event in view.events:
            if event.kind == ev.JOB_CANCELLED:
                plan.forget(event.job)
            if event.kind == ev.FINISHED:
                slot = plan.slots.get((event.job, event.stage))
                self._stale |= slot.end != event.time if slot else bool(view.shop.stage[event.stage].noise_cv)
            self._stale |= event.kind in _SURPRISES or (event.kind == ev.JOB_COMPLETED and not plan.complete)
        machines = view.machines.values()
        self._stale |= plan.overdue(view) > 0 or any(machine.down_since is not None for machine in machines)
        if not plan.complete:
            self._stale |= any(m.idle and view.waiting[m.stage.name] and not plan.has_work_for(m) for m in machines)
            self._stale |= plan.next_commit() is None

    def _can_freeze(self, view: ShopView) -> bool:
        """A plan of which nothing would be dispatched is not worth making."""
        if self._freeze or view.shop.no_wait:
            return True
        return any(
            machine.idle and any(name in job.operation.times for job in view.waiting[machine.stage.name].values())
            for name, machine in view.machines.items()
        )

    def _replan(self, view: ShopView, window: Window | None) -> None:
        self._stale, self._planned_at = False, view.now
        if window is None:
            self._plan = None
            return
        began, effort = time.perf_counter(), self.effort
        budget = Budget(self.moves, self.budget, self.cp_operations, self.seconds)
        starts = self._plan.as_starts(window) if self._plan else []
        outcome = solve_window(_with_tie_break(window.problem), starts, budget, self.seed, len(effort.replans))
        self._plan = Tentative(view, window, outcome.plan.timing)
        effort.cp_solves += bool(self.budget or self.seconds)
        effort.fallbacks += outcome.fell_back
        effort.replans.append(Replan(view.now, self._plan.operations(), time.perf_counter() - began, outcome.gap))

    def _next_wake(self, view: ShopView) -> int | None:
        """The next beat, the next route to reserve, or the end of a repair that work may be waiting for."""
        times = []
        if self.trigger != "events":
            times.append((view.now // self._period + 1) * self._period)
        if self.trigger != "periodic":
            if self._plan and view.shop.no_wait and (commit := self._plan.next_commit()) is not None:
                times.append(commit - self._freeze)
            for machine in view.machines.values():
                waits = view.waiting[machine.stage.name] or (view.shop.no_wait and any(view.waiting.values()))
                if machine.down_since is not None and waits:
                    times.append(machine.expected_up(view.now))
        return min((at for at in times if at > view.now), default=None)


def _recalls(view: ShopView) -> dict[tuple[str, str], None]:
    """Frozen work on machines that have just failed, and all that comes after it on those jobs' routes."""
    recalled: dict[tuple[str, str], None] = {}
    for event in view.events:
        if event.kind != ev.DOWN:
            continue
        machine = view.machines[event.machine]
        for job in [*([machine.job] if machine.job and machine.job.working else []), *(e[0] for e in machine.queue)]:
            stages = [operation.stage for operation in job.remaining]
            if view.shop.no_wait:  # a job under way keeps its route: any other could deadlock
                stages = [] if job.step else stages
            elif event.stage in stages:
                stages = stages[stages.index(event.stage) :]
            recalled.update({(job.job.id, stage): None for stage in stages if stage in job.booked})
    return recalled


def _with_tie_break(problem: Problem) -> Problem:
    """Among plans that are on time, prefer finishing early: it leaves room for what is not yet known."""
    if problem.span_weight or problem.finish_weight:
        return problem
    weights = problem.tardy_weight
    typical = weights[weights > 0].mean() if weights.any() else 1
    return problem._replace(tardy_weight=(weights * (20 / typical)).round().astype(weights.dtype), finish_weight=1)
