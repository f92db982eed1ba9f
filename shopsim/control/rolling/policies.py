"""The named planning policies. Each is a rolling horizon with other defaults."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from shopsim.control.freeze import take_back_queues
from shopsim.control.rolling.horizon import Horizon
from shopsim.control.rolling.options import Amount, Count, Length, Level, Options
from shopsim.domain.commands import Command
from shopsim.journal.effort import Effort
from shopsim.journal.view import ShopView


@dataclass
class Rolling(Options):
    def __post_init__(self) -> None:
        self.effort_spent = Effort()
        self._horizon: Horizon | None = None

    def decide(self, view: ShopView) -> Sequence[Command]:
        if self._horizon and self._horizon.settings.may_deadlock != view.may_deadlock:
            # A new order crosses the other routes. Queues could now deadlock, so they are taken back first.
            self._horizon = None
            if recalls := take_back_queues(view):
                return recalls
        if self._horizon is None:
            if not view.jobs:  # the first ones show what the shop is like
                return ()
            self._horizon = Horizon(view, self.settle(view), self.effort_spent)
        return self._horizon.decide(view)


@dataclass
class Lookahead(Rolling):
    """With more effort, and with futures even where options ask for a plan that stays."""

    effort: Level = 5
    always_looks_ahead: ClassVar[bool] = True


@dataclass
class Ipmmpo(Rolling):
    """The paper's model alone: CP-SAT solves the whole window, and the frozen part is dispatched as planned."""

    futures: Amount | None = 0
    moves: Amount | None = 0
    relies_on_cp: ClassVar[bool] = True


@dataclass
class RightShift(Rolling):
    """Plan each job once, behind all earlier ones. Disturbances only push the plan to the right."""

    jobs: Count | None = 1000
    freeze: Length | None = math.inf
    futures: Amount | None = 0
    repairs_plan: ClassVar[bool] = False


@dataclass
class ReplanAll(Rolling):
    """Plan all known jobs anew after every disturbance, with nothing frozen."""

    jobs: Count | None = 250
    bind: Literal["machine", "order"] | None = "machine"
    futures: Amount | None = 0
