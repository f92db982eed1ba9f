"""The futures as a judge: of the rule's weights, of a new plan, and of the candidates for a machine."""

import math
from collections.abc import Sequence

from shopsim.control.rolling.allowance import Allowance
from shopsim.control.rolling.fitting import RuleFit
from shopsim.control.rolling.options import Settings
from shopsim.control.rolling.outlook import Candidate, Outlook
from shopsim.control.rolling.race import race
from shopsim.control.rolling.tentative import TentativePlan
from shopsim.journal.view import ShopView
from shopsim.planning.twin.rollout import Step

_UNSEEN_PER_MACHINE, _MOST_UNSEEN = 1.3, 80  # orders in a future
_GENERATIONS = 1.5  # of the fit, times the square root of the effort and of the operations so far
# Most races end early, and leave their work to the close ones. One may take the share of so many open operations,
_STAKE = 3
_MOST_STAKE = 8  # but no more than so many new ones bring
_TRUSTED_FOR = 12  # operations, after which a plan has to win again


class Judge:
    def __init__(self, view: ShopView, settings: Settings) -> None:
        self._settings = settings
        self._fit = RuleFit(settings.objective, settings.seed)
        self._allowance = Allowance(view, settings.work.futures)
        unseen = _UNSEEN_PER_MACHINE * max(6, len(view.machines)) * settings.effort**0.25
        self._unseen = min(_MOST_UNSEEN, round(unseen))
        self._plan: TentativePlan | None = None  # the last that was judged,
        self._open = 0  # and its open operations at that time
        self.rule = self._fit.weights

    def follow(self, view: ShopView) -> None:
        self._allowance.follow(view)

    def review_rule(self, view: ShopView, outlook: Outlook, plan: TentativePlan) -> None:
        """Fit it further as more orders become known. It keeps to a plan as long as that beats going without."""
        generations = math.ceil(_GENERATIONS * math.sqrt(self._settings.effort * self._allowance.announced))
        if generations > self._fit.generations:
            self._fit.evolve(outlook, generations - self._fit.generations)
        follows_plan = self.rule.follows_plan
        in_doubt = plan is not self._plan or (follows_plan and self._open - len(plan.open) >= _TRUSTED_FOR)
        if follows_plan or in_doubt:
            outlook.take_in(plan.open)
        if in_doubt:
            self._open = len(plan.open)
            both = [Candidate((), self._fit.weights._replace(follows_plan=own)) for own in (False, True)]
            self._plan, follows_plan = plan, bool(self._race(view, outlook, both))
        self.rule = self._fit.weights._replace(follows_plan=follows_plan)

    def best_of(self, view: ShopView, outlook: Outlook, first_steps: Sequence[Sequence[Step]]) -> int:
        """The index of those after which the rule does best. The first of them are the favourite."""
        return self._race(view, outlook, [Candidate(steps, self.rule) for steps in first_steps])

    def _race(self, view: ShopView, outlook: Outlook, candidates: Sequence[Candidate]) -> int:
        allowance, before = self._allowance, outlook.work
        work = min(allowance.share(view, _STAKE), _MOST_STAKE * allowance.per_operation)
        winner = race(outlook, candidates, self._settings.futures, self._unseen, work)
        allowance.left -= outlook.work - before
        return winner
