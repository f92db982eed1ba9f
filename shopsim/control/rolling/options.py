"""The options of the rolling horizon, and the defaults that follow from the shop."""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, NamedTuple

from pydantic import Field

from shopsim.domain.errors import InputError
from shopsim.domain.shop import Objective, Shop
from shopsim.journal.view import ShopView
from shopsim.planning.window_solver import Budget

TriggerKind = Literal["events", "periodic", "both", "deviation"]
Length = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Count = Annotated[int, Field(ge=1, le=10**6)]
Amount = Annotated[int, Field(ge=0, le=10**10)]
_FOR_EVER = 2**50


class Futures(NamedTuple):
    """On how many a step is tried, by the kind of shop. Much noise drowns what more of them could show."""

    calm: int
    noisy: int
    unrelated: int
    setups: int

    def of(self, shop: Shop, interchangeable: bool) -> int:
        if interchangeable:
            return self.noisy if mean_noise(shop) > 0.3 else self.calm
        return self.setups if any(stage.setup for stage in shop.stages) else self.unrelated


class Settings(NamedTuple):
    """The options for one shop, with every default filled in and times in ticks."""

    trigger: TriggerKind
    period: int
    tolerance: int
    latency: int
    repairs_plan: bool  # when the machines depart from it
    window: int
    jobs: int
    objective: Objective
    stability: float
    budget: Budget
    futures: int
    trust_plan: bool  # its choice stands unless the futures speak against it; else the rule's does
    freeze: int
    late_binding: bool  # a machine is chosen only when it is idle
    may_deadlock: bool
    mean_time: float  # of an operation
    seed: int


@dataclass
class Options:
    """Times are in the scenario's unit; None follows from the shop. docs/policies.md explains each."""

    trigger: TriggerKind = "events"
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
    budget: Annotated[float, Field(ge=0, le=1e6)] = 0.0002
    seconds: Positive | None = None
    cp_operations: Count | None = None
    seed: Annotated[int, Field(ge=0)] = 0

    usual_futures: ClassVar[Futures] = Futures(calm=24, noisy=24, unrelated=16, setups=0)
    always_looks_ahead: ClassVar[bool] = False
    repairs_plan: ClassVar[bool] = True

    def settle(self, view: ShopView) -> Settings:
        shop = view.shop

        def ticks(units: float | None, default: float) -> int:
            return round(default) if units is None else shop.scale.ticks(min(units, shop.scale.units(_FOR_EVER)))

        times = [operation.mean_time for job in view.jobs.values() for operation in job.remaining]
        mean_time = sum(times) / max(1, len(times))
        objective = self.objective or shop.objective
        period, latency = max(1, ticks(self.period, mean_time / 2)), ticks(self.latency, 0)
        freeze = ticks(self.freeze, period * (self.trigger == "periodic") + 2 * latency)
        # Options that ask for a plan to be kept would be undone by deciding afresh at each idle machine.
        keeps_plan = self.trigger in ("periodic", "deviation") or bool(freeze or latency or self.stability or self.bind)
        has_chance = _has_chance(view)
        interchangeable = has_chance and not shop.no_wait and _interchangeable(view)
        late_binding = self._binds_late(view, freeze, by_default=interchangeable and not keeps_plan)
        futures = self._futures(shop, interchangeable, keeps_plan) if has_chance else 0
        trust_plan = not interchangeable or objective == "makespan"
        jobs, budget = self._size_of_plans(
            shop, has_chance, futures, plan_only_proposes=bool(futures) and not trust_plan
        )
        return Settings(
            trigger=self.trigger,
            period=period,
            tolerance=ticks(self.tolerance, mean_time / 2),
            latency=latency,
            repairs_plan=self.repairs_plan,
            window=ticks(self.window, 0),
            jobs=jobs,
            objective=objective,
            stability=self.stability,
            budget=budget,
            futures=0 if late_binding and freeze else futures,  # a frozen order stands
            trust_plan=trust_plan,
            freeze=freeze,
            late_binding=late_binding,
            may_deadlock=view.may_deadlock,
            mean_time=mean_time,
            seed=self.seed,
        )

    def _binds_late(self, view: ShopView, freeze: int, by_default: bool) -> bool:
        if view.shop.no_wait:
            return False
        if view.may_deadlock and freeze:
            if self.bind == "machine":
                raise InputError(
                    "bind=machine cannot be combined with a freeze in this shop: its routes cross between finite "
                    "buffers, where frozen queues could deadlock; use bind=order, or freeze=0"
                )
            return True
        return self.bind == "order" if self.bind else by_default

    def _futures(self, shop: Shop, interchangeable: bool, keeps_plan: bool) -> int:
        if shop.no_wait:
            return 0
        if self.futures is not None:
            return self.futures
        return 0 if keeps_plan and not self.always_looks_ahead else self.usual_futures.of(shop, interchangeable)

    def _size_of_plans(
        self, shop: Shop, has_chance: bool, futures: int, plan_only_proposes: bool
    ) -> tuple[int, Budget]:
        """The most jobs in a window, and the effort for it. Where a plan only proposes a candidate, little will do."""
        if plan_only_proposes:
            moves, jobs = 300, max(12, len(shop.machine))
        else:
            moves, jobs = 3000, max(20, 2 * len(shop.machine))
        if not has_chance:
            jobs = max(250, jobs)
        # The circuits for setups are CP-SAT's dearest part, and futures need that time more.
        loose = 3 if futures and any(stage.setup for stage in shop.stages) else 8
        moves = moves if self.moves is None else self.moves
        return self.jobs or jobs, Budget(moves, self.budget, self.cp_operations or loose, self.seconds)


def _has_chance(view: ShopView) -> bool:
    shop = view.shop
    failing = any(machine.breakdowns for machine in shop.machine.values())
    inspected = any(operation.inspection for job in view.jobs.values() for operation in job.job.operations)
    return bool(shop.demand) or failing or inspected or any(stage.noise_cv for stage in shop.stages)


def mean_noise(shop: Shop) -> float:
    return sum(stage.noise_cv for stage in shop.stages) / len(shop.stages)


def _interchangeable(view: ShopView) -> bool:
    """Whether it makes no difference which machine of a stage takes a job. With a crew or batches it does."""
    shop = view.shop
    steps = [step for product in (shop.demand.products if shop.demand else ()) for step in product.route]
    return (
        not any(stage.setup or stage.crew or stage.batch > 1 for stage in shop.stages)
        and all(step.machines is None for step in steps)
        and all(
            len(times) == len(view.stages[stage]) and len(set(times.values())) == 1
            for job in view.jobs.values()
            for stage, times, _, _ in job.remaining
        )
    )
