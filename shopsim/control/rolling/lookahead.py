"""Step 4 with a look ahead: the twin rolls out the candidates for each machine's next work on sampled futures."""

from collections.abc import Collection

from shopsim.control.commitments import Key, Load, frozen_work
from shopsim.control.deadlock import DeadlockGuard
from shopsim.control.rolling.candidates import Batch, among_coming, among_ready, distinct, surer_than_the_rule
from shopsim.control.rolling.choose import ByPriority, Choice
from shopsim.control.rolling.forecast import Forecast
from shopsim.control.rolling.judge import Judge
from shopsim.control.rolling.openings import Opening, Openings
from shopsim.control.rolling.options import Settings
from shopsim.control.rolling.tentative import TentativePlan
from shopsim.control.rolling.trigger import can_begin_work
from shopsim.control.rolling.urgent import most_urgent_waiting
from shopsim.domain.clock import wall_time
from shopsim.journal.effort import Effort
from shopsim.journal.view import ShopView
from shopsim.planning.build import ProblemBuilder

_MOST_JOBS = 80  # in a roll-out, beside those with committed work


class ByRollOuts:
    """A rule that is fitted to the shop proposes each machine's next work, and the futures may overrule it."""

    def __init__(
        self, view: ShopView, settings: Settings, builder: ProblemBuilder, effort: Effort, by_order: ByPriority | None
    ) -> None:
        """`by_order` makes the starts if only an order is frozen."""
        self._settings = settings
        self._effort = effort
        self._by_order = by_order
        self._forecast = Forecast(builder, settings.objective, settings.mean_time, settings.seed)
        self._judge = Judge(view, settings)

    def choose(self, view: ShopView, plan: TentativePlan | None, until: int, recalled: Collection[Key]) -> Choice:
        self._judge.follow(view)
        if plan is None:
            return Choice(self._by_order.starts(view, None, ()) if self._by_order else [], [])
        guard, loads, next_at = DeadlockGuard(view), list[Load](), None
        if until > view.now or can_begin_work(view):
            began = wall_time()
            loads, next_at = self._fill_openings(view, plan, until, recalled, guard)
            self._effort.seconds += wall_time() - began
        starts = self._by_order.starts(view, plan, loads) if self._by_order else guard.stays()
        for load in loads:
            plan.take_out(load)
        return Choice(starts, loads, next_at)

    def _fill_openings(
        self, view: ShopView, plan: TentativePlan, until: int, recalled: Collection[Key], guard: DeadlockGuard
    ) -> tuple[list[Load], int | None]:
        """The work for every machine that is free by `until`, and when the next one is free after that."""
        promised = self._by_order.frozen if self._by_order else ()
        jobs = most_urgent_waiting(view, self._settings.objective, _MOST_JOBS, promised)
        outlook = self._forecast.outlook(view, jobs, frozen_work(view, recalled))
        self._judge.review_rule(view, outlook, plan)
        openings = Openings(view, outlook, self._judge.rule, promised if self._by_order else None)
        loads = list[Load]()
        while (opening := openings.first(until)) and opening.time <= until:
            batch, *others = batches = self._candidates(view, plan, opening, guard, something_begins=bool(loads))
            if others:
                first_steps = [openings.steps + openings.steps_for(opening, own) for own in batches]
                batch = batches[self._judge.best_of(view, outlook, first_steps)]
            if not self._by_order:
                batch = tuple(own for own in batch if guard.admit(own.job, opening.machine))
            if (load := openings.settle(opening, batch)).operations:
                loads.append(load)
        self._effort.work += outlook.work
        return loads, opening.time if opening else None

    def _candidates(
        self, view: ShopView, plan: TentativePlan, opening: Opening, guard: DeadlockGuard, something_begins: bool
    ) -> list[Batch]:
        """The favourite first. With a freeze, a machine waits for one certain job; without, for whatever comes next."""
        allowed = [own for own in opening.eligible if self._by_order or guard.allows(own.job, opening.machine)]
        batches = among_ready(view, plan, opening, allowed)
        coming = [] if self._by_order else among_coming(view, opening, allowed)
        if self._settings.freeze:
            surer = [] if self._by_order else surer_than_the_rule(view, opening, allowed, self._settings.mean_time)
            batches = [*surer, *batches, *coming]
        elif coming or (not self._by_order and opening.machine.stage.batch > len(opening.by_rule) > 0):
            batches.append(())
        may_wait = not opening.by_rule or something_begins or opening.time > view.now or _event_is_due(view)
        return distinct(batch for batch in batches if batch or may_wait) or [()]


def _event_is_due(view: ShopView) -> bool:
    """Whether the policy is sure to be called again."""
    return view.moving or any(job.ready_at > view.now and not job.parts for job in view.jobs.values())
