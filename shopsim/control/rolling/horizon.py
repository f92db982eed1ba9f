"""The rolling horizon at work: trigger, window, solve, choose, freeze."""

from collections.abc import Iterable

from shopsim.control.commitments import Key, Projection, frozen_work
from shopsim.control.rolling.choose import ByPlan, ByPriority, Chooser, NoStarts
from shopsim.control.rolling.freeze import FreezeMachines, FreezeOrder, Freezer, FreezeRoutes
from shopsim.control.rolling.lookahead import ByRollOuts
from shopsim.control.rolling.options import Settings
from shopsim.control.rolling.solve import Solver
from shopsim.control.rolling.tentative import TentativePlan
from shopsim.control.rolling.trigger import Trigger
from shopsim.control.rolling.window import WindowMaker
from shopsim.domain.commands import Command, Recall
from shopsim.journal.effort import Effort
from shopsim.journal.view import ShopView
from shopsim.planning.build import ProblemBuilder


class Horizon:
    def __init__(self, view: ShopView, settings: Settings, effort: Effort) -> None:
        self.settings = settings
        self._builder = ProblemBuilder(view.shop, view.timetables)
        self._trigger = Trigger(settings)
        self._windows = WindowMaker(settings, self._builder)
        self._solver = Solver(settings, effort)
        self._chooser, self._freezer = _choosing_and_freezing(view, settings, self._builder, effort)
        self._plan: TentativePlan | None = None

    def decide(self, view: ShopView) -> list[Command]:
        if self._plan:
            self._plan.follow(view)
        recalled = self._freezer.thaw(view)

        # 1. Is there reason to plan anew?
        if self._trigger.fires(view, self._plan, bool(recalled)):
            # 2. Which jobs does the plan cover, and from which state?
            committed = Projection(view, self._builder, frozen_work(view, recalled, self._freezer.promised(view)))
            window = self._windows.cut(view, committed)
            # 3. Plan them.
            self._plan = self._solver.solve(view, window, self._plan) if window else None
            self._trigger.planned(view.now, self._plan)
        plan = self._plan if self._trigger.plan_is_in_force(view.now) else None

        # 4. What do idle machines begin now?
        starts, overruled = self._chooser.choose(view, plan, bool(recalled))
        self._trigger.stale |= overruled
        if self._plan:
            self._plan.take_out_starts(view, starts)

        # 5. What is frozen behind that?
        frozen = self._freezer.freeze(view, plan, self._trigger.frozen_until(view.now), recalled) if plan else []

        if plan and self._trigger.plan_is_new(view.now):
            self._solver.record(view, plan, self._freezer.promised(view))
        return [*recall_commands(view, recalled), *starts, *frozen, *self._trigger.timer(view, self._plan)]


def _choosing_and_freezing(
    view: ShopView, settings: Settings, builder: ProblemBuilder, effort: Effort
) -> tuple[Chooser, Freezer]:
    if view.shop.no_wait:
        return NoStarts(), FreezeRoutes(settings)
    chooser: Chooser
    freezer: Freezer
    if settings.late_binding:
        freezer = order = FreezeOrder(settings)
        chooser = ByPriority(order.frozen)
    else:
        chooser, freezer = ByPlan(), FreezeMachines(settings)
    return ByRollOuts(chooser, view, settings, builder, effort) if settings.futures else chooser, freezer


def recall_commands(view: ShopView, operations: Iterable[Key]) -> list[Command]:
    """A job's later operations go first, so that each recall means its latest dispatched visit."""
    latest_first = sorted(operations, key=lambda key: -key[1])
    return [Recall(job, view.jobs[job].job.operations[index].stage) for job, index in latest_first]
