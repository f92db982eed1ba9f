"""The options of the rolling horizon, and the defaults that follow from the shop."""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, NamedTuple

from pydantic import Field

from shopsim.control.triggers import Kind
from shopsim.domain.distributions import Distribution
from shopsim.domain.shop import Objective, Shop
from shopsim.journal.view import ShopView
from shopsim.planning.window_solver import Budget

Length = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Count = Annotated[int, Field(ge=1, le=10**6)]
Amount = Annotated[int, Field(ge=0, le=10**10)]
_FOR_EVER = 2**50


class Futures(NamedTuple):
    """How many judge a step, by the kind of shop. Much noise drowns what more of them could show."""

    calm: int
    noisy: int
    unrelated: int
    setups: int

    def of(self, shop: Shop, interchangeable: bool) -> int:
        if interchangeable:
            return self.noisy if mean_noise(shop) > 0.3 else self.calm
        return self.setups if any(stage.setup for stage in shop.stages) else self.unrelated


class Settled(NamedTuple):
    """The options that depend on the shop, with times in ticks."""

    objective: Objective
    period: int
    tolerance: int
    latency: int
    freeze: int
    window: int
    jobs: int
    late_binding: bool
    futures: int
    trust_plan: bool
    budget: Budget
    mean_time: float


@dataclass
class Options:
    """Times are in the scenario's unit; None follows from the shop. docs/policies.md explains each."""

    trigger: Kind = "events"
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

    def settle(self, view: ShopView) -> Settled:
        shop = view.shop

        def ticks(units: float | None, default: float) -> int:
            return round(default) if units is None else shop.scale.ticks(min(units, shop.scale.units(_FOR_EVER)))

        times = [operation.mean_time for job in view.jobs.values() for operation in job.remaining]
        mean_time = sum(times) / max(1, len(times))
        objective = self.objective or shop.objective
        period, latency = max(1, ticks(self.period, mean_time / 2)), ticks(self.latency, 0)
        chance = bool(shop.demand) or any(s.noise_cv or any(m.breakdowns for m in s.machines) for s in shop.stages)
        plain = chance and not shop.no_wait and _interchangeable(view)
        freeze = ticks(self.freeze, period * (self.trigger == "periodic") + 2 * latency)
        # Options that ask for a plan to be kept would be undone by deciding afresh at each idle machine.
        fluid = self.trigger in ("events", "both") and not (freeze or latency or self.stability or self.bind)
        usual = self.usual_futures.of(shop, plain) if fluid or self.always_looks_ahead else 0
        futures = 0 if shop.no_wait or not chance else usual if self.futures is None else self.futures
        trust_plan = not plain or objective == "makespan"
        # Where futures decide, the plan only proposes a candidate, and a small one will do.
        moves, seats = (
            (3000, max(20, 2 * len(shop.machine))) if trust_plan or not futures else (300, max(12, len(shop.machine)))
        )
        # The circuits for setups are CP-SAT's dearest part, and futures need that time more.
        loose = self.cp_operations or (3 if futures and any(stage.setup for stage in shop.stages) else 8)
        return Settled(
            objective=objective,
            period=period,
            tolerance=ticks(self.tolerance, mean_time / 2),
            latency=latency,
            freeze=freeze,
            window=ticks(self.window, 0),
            jobs=self.jobs or (seats if chance else max(250, seats)),
            late_binding=not shop.no_wait and (self.bind == "order" if self.bind else plain and fluid),
            futures=futures,
            trust_plan=trust_plan,
            budget=Budget(moves if self.moves is None else self.moves, self.budget, loose, self.seconds),
            mean_time=mean_time,
        )


def mean_noise(shop: Shop) -> float:
    return sum(stage.noise_cv for stage in shop.stages) / len(shop.stages)


def _interchangeable(view: ShopView) -> bool:
    """Whether it makes no difference which machine of a stage takes a job."""
    shop = view.shop
    steps = [step for product in (shop.demand.products if shop.demand else ()) for step in product.route]
    return (
        not any(stage.setup for stage in shop.stages)
        and all(isinstance(step.time, Distribution) for step in steps)
        and all(
            len(times) == len(view.stages[stage]) and len(set(times.values())) == 1
            for job in view.jobs.values()
            for stage, times in job.remaining
        )
    )
