"""The options of the rolling horizon, and the defaults that follow from its effort."""

import math
import sys
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, NamedTuple

from pydantic import Field

from shopsim.control.freeze import ticks_ahead
from shopsim.control.mean_time import mean_operation_time
from shopsim.control.shortlist import FEWEST
from shopsim.domain.errors import InputError
from shopsim.domain.shop import Objective
from shopsim.journal.view import ShopView
from shopsim.planning.window_solver import CpBudget

TriggerKind = Literal["auto", "events", "periodic", "both", "deviation"]
Length = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Count = Annotated[int, Field(ge=1, le=10**6)]
Amount = Annotated[int, Field(ge=0, le=10**10)]
Level = Annotated[float, Field(ge=0.01, le=1000)]


class Work(NamedTuple):
    """For each operation of the shop's orders, in the unit of `allowance.py`."""

    futures: float
    search: float


# At an effort of 1. Without futures no rule is fitted and no choice is prepared, so the search gets that time too.
_WITH_FUTURES, _WITHOUT_FUTURES = Work(futures=2300, search=500), Work(futures=0, search=4200)
_SAFETY = 0.3  # for orders that a plan cannot know of, and that will hold up those in it
_MOST_CP_BUDGETS = 4  # with more, a decision could take over a second


class Settings(NamedTuple):
    """The options for one shop, with every default filled in and times in ticks."""

    trigger: TriggerKind  # "auto" only with futures
    period: int
    tolerance: int
    latency: int
    repairs_plan: bool  # when the machines depart from it
    window: int
    jobs: int
    shortlist: int  # the most open jobs that the policy looks at
    objective: Objective
    safety: float  # the share of a job's remaining flow time by which it is planned to be early
    stability: float
    effort: float
    work: Work
    moves: int | None  # of the search in each replan; None for as many as its work allows
    cp: CpBudget
    most_cp_budgets: int  # that one window may get
    futures: int  # the most for one choice
    freeze: int
    late_binding: bool  # a machine is chosen only when it is idle
    may_deadlock: bool
    mean_time: float  # of an operation
    seed: int


@dataclass
class Options:
    """Times are in the scenario's unit; None follows from the others and the shop. docs/policies.md explains each."""

    trigger: TriggerKind = "auto"
    period: Positive | None = None
    tolerance: Length | None = None
    window: Length = math.inf
    jobs: Count | None = None
    freeze: Length | None = None
    bind: Literal["machine", "order"] | None = None
    objective: Objective | None = None
    stability: Annotated[float, Field(ge=0, le=1000)] = 0
    latency: Annotated[float, Field(ge=0, le=1e12)] = 0
    futures: Amount | None = None
    moves: Amount | None = None
    budget: Annotated[float, Field(ge=0, le=1e6)] | None = None
    seconds: Positive | None = None
    cp_operations: Count | None = None
    seed: Annotated[int, Field(ge=0)] = 0
    effort: Level = 1

    always_looks_ahead: ClassVar[bool] = False
    repairs_plan: ClassVar[bool] = True
    relies_on_cp: ClassVar[bool] = False

    def settle(self, view: ShopView) -> Settings:
        shop = view.shop

        def ticks(units: float | None, default: float) -> int:
            return round(default) if units is None else ticks_ahead(view, units)

        mean_time, futures = mean_operation_time(view), self._futures(view)
        period, latency = max(1, ticks(self.period, mean_time / 2)), ticks(self.latency, 0)
        needed = period * (self.trigger == "periodic") + 2 * latency  # to keep machines at work until the next plan
        freeze = ticks(self.freeze, max(needed, math.ceil(mean_time / 2) * self.relies_on_cp))
        jobs = self.jobs or self._window_size(view)
        return Settings(
            trigger="events" if self.trigger == "auto" and not futures else self.trigger,
            period=period,
            tolerance=ticks(self.tolerance, mean_time / 2),
            latency=latency,
            repairs_plan=self.repairs_plan,
            window=ticks(self.window, 0),
            jobs=jobs,
            shortlist=sys.maxsize if self.freeze == math.inf else max(FEWEST, jobs),  # frozen jobs stay on it
            objective=self.objective or shop.objective,
            safety=_SAFETY if self.relies_on_cp and shop.demand and not shop.no_wait else 0,
            stability=self.stability,
            effort=self.effort,
            work=Work._make(own * self.effort for own in (_WITH_FUTURES if futures else _WITHOUT_FUTURES)),
            moves=self.moves,
            cp=self._cp_budget(),
            most_cp_budgets=_MOST_CP_BUDGETS if self.relies_on_cp and self.budget is None else 1,
            futures=futures,
            freeze=freeze,
            late_binding=self._binds_late(view, freeze) and bool(freeze or not futures),
            may_deadlock=view.may_deadlock,
            mean_time=mean_time,
            seed=self.seed,
        )

    def _futures(self, view: ShopView) -> int:
        if view.shop.no_wait or not _has_chance(view):
            return 0
        if self.futures is not None:
            return self.futures
        # Options that ask for a plan that stays would be undone by deciding afresh for each machine.
        keeps_plan = self.trigger == "periodic" or bool(self.latency or self.stability)
        return 0 if keeps_plan and not self.always_looks_ahead else math.ceil(256 * self.effort)

    def _window_size(self, view: ShopView) -> int:
        """Where nothing is left to chance, a plan holds, and is worth making for many jobs."""
        fewest = 2 * len(view.machines)
        if self.relies_on_cp:
            return max(fewest, 40)
        return max(fewest, 20 if _has_chance(view) else 250)

    def _cp_budget(self) -> CpBudget:
        usual = 0.008 * self.effort if self.relies_on_cp else 0.002 * math.sqrt(self.effort)
        operations = self.cp_operations or (None if self.relies_on_cp else 8)
        return CpBudget(usual if self.budget is None else self.budget, operations, self.seconds)

    def _binds_late(self, view: ShopView, freeze: int) -> bool:
        if view.shop.no_wait:
            return False
        if view.may_deadlock and freeze:
            if self.bind == "machine":
                raise InputError(
                    "bind=machine cannot be combined with a freeze in this shop: its routes cross between finite "
                    "buffers, where frozen queues could deadlock; use bind=order, or freeze=0"
                )
            return True
        return self.bind == "order"


def _has_chance(view: ShopView) -> bool:
    shop = view.shop
    failing = any(machine.breakdowns for machine in shop.machine.values())
    inspected = any(operation.inspection for job in view.jobs.values() for operation in job.job.operations)
    return bool(shop.demand) or failing or inspected or any(stage.noise_cv for stage in shop.stages)
