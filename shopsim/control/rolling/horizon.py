"""The rolling horizon at work: trigger, window, solve, choose, freeze."""

from collections.abc import Collection
from functools import partial
from itertools import chain

from shopsim.control.commitments import Key, Projection, Promise, frozen_work
from shopsim.control.freeze import FreezeMachines, FreezeOrder, Freezer, recall_commands
from shopsim.control.rolling.choose import ByPlan, ByPriority, Choice, Chooser, WholeRoutes
from shopsim.control.rolling.lookahead import ByRollOuts
from shopsim.control.rolling.options import Settings
from shopsim.control.rolling.snapshot import frozen_after, snapshot_of
from shopsim.control.rolling.solve import Solver
from shopsim.control.rolling.tentative import TentativePlan
from shopsim.control.rolling.trigger import Trigger
from shopsim.control.rolling.urgent import by_urgency
from shopsim.control.rolling.window import WindowMaker
from shopsim.control.shortlist import Shortlist
from shopsim.domain.commands import Command
from shopsim.journal.effort import Effort
from shopsim.journal.view import ShopView
from shopsim.planning.build import ProblemBuilder


class Horizon:
    def __init__(self, view: ShopView, settings: Settings, effort: Effort) -> None:
        self.settings = settings
        self._effort = effort
        self._builder = ProblemBuilder(view.shop, view.timetables)
        self._shortlist = Shortlist(partial(by_urgency, objective=settings.objective), settings.shortlist)
        self._trigger = Trigger(settings)
        self._windows = WindowMaker(settings, self._builder)
        self._solver = Solver(view, settings, effort)
        self._freezer: Freezer = FreezeOrder() if settings.late_binding else FreezeMachines(settings.repairs_plan)
        self._chooser = self._make_chooser(view)
        self._plan: TentativePlan | None = None

    def decide(self, view: ShopView) -> list[Command]:
        planned = chain(self._freezer.promised, self._plan.open if self._plan else ())
        view = self._shortlist.narrow(view, kept=(name for name, _ in planned))
        if self._plan:
            self._plan.follow(view)
        self._solver.follow(view)
        recalled = self._freezer.thaw(view)

        # 1. Is there reason to plan anew?
        if self._trigger.fires(view, self._plan, bool(recalled), self._solver.can_afford_more):
            # 2. Which jobs does the plan cover, and from which state?
            committed = Projection(view, self._builder, frozen_work(view, recalled, self._promises_to_rely_on(view)))
            window = self._windows.cut(view, committed)
            # 3. Plan them.
            self._plan = self._solver.solve(view, window, self._plan) if window else None
            self._trigger.planned(view.now, self._plan)
        plan = self._plan if self._trigger.plan_is_in_force(view.now) else None

        # 4. What do machines take up now, and within the frozen time?
        choice = self._chooser.choose(view, plan, self._trigger.frozen_until(view.now), recalled)
        self._trigger.stale |= choice.overruled
        self._note(view, choice)

        # 5. Commit to it.
        frozen = self._freezer.freeze(choice.near)

        if plan and self._trigger.plan_is_new(view.now) and self._effort.wants_snapshot:
            queue = frozen_after(view, recalled, self._freezer.promised.values(), choice)
            self._effort.keep(snapshot_of(view, Projection(view, self._builder, queue), plan))
        timer = self._trigger.timer(view, self._plan, choice.next_at)
        return [*recall_commands(view, recalled), *choice.starts, *frozen, *timer]

    def _make_chooser(self, view: ShopView) -> Chooser:
        settings = self.settings
        if view.shop.no_wait:
            return WholeRoutes()
        by_order = ByPriority(self._freezer.promised) if settings.late_binding else None
        if settings.futures:
            return ByRollOuts(view, settings, self._builder, self._effort, by_order)
        return by_order or ByPlan()

    def _promises_to_rely_on(self, view: ShopView) -> Collection[Promise]:
        """Where routes cross between finite buffers, a frozen order has to yield at times."""
        return () if view.may_deadlock else self._freezer.promised.values()

    def _note(self, view: ShopView, choice: Choice) -> None:
        """Count the operations that are newly committed, and those of them that are as planned."""
        starts: list[Key] = [(start.job, view.jobs[start.job].step) for start in choice.starts]
        new = {*starts, *(key for load in choice.near for key in load.keys)} - self._freezer.promised.keys()
        self._effort.committed += len(new)
        if self._plan:
            self._plan.take_out_starts(view, choice.starts)
            self._effort.as_planned += len(new & self._plan.as_planned)
