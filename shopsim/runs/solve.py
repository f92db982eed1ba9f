"""Scheduling a static shop."""

import math
import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from shopsim.domain.checker import violations
from shopsim.domain.crossing import Crossing
from shopsim.domain.errors import InputError, InputWarning, RunError
from shopsim.domain.job import Job
from shopsim.domain.scenario import Outage, Scenario
from shopsim.domain.schedule import Schedule
from shopsim.domain.shop import Shop
from shopsim.inputs.scenario.load import Source
from shopsim.planning.arrays import Table
from shopsim.planning.auto import auto_workers
from shopsim.planning.bounds import lower_bound
from shopsim.planning.build import ProblemBuilder, weight_scale
from shopsim.planning.incumbent import Incumbent
from shopsim.planning.plan import WAITING_COST, Plan, to_schedule
from shopsim.planning.problem import Problem
from shopsim.planning.situation import Situation
from shopsim.plant.orders import draw_orders
from shopsim.runs.run import as_scenario, usable_cores
from shopsim.runs.solution import Solution, tuple_tables

if TYPE_CHECKING:
    import pandas as pd

Method = Literal["auto", "ipmmpo-cp", "probe"]
_FINISH_SECONDS_PER_OPERATION = 1.2e-5  # for checking the schedule


class Static(NamedTuple):
    """A scenario without its chance: all orders known, with nominal times."""

    shop: Shop
    jobs: list[Job]
    late: dict[str, int]  # machines that come free after time 0

    def problem(self) -> Problem:
        crossing = Crossing(self.shop)
        for job in self.jobs:
            crossing.add_route(operation.stage for operation in job.operations)
        situation = Situation(free=self.late, may_deadlock=crossing.found)
        return ProblemBuilder(self.shop).build(self.jobs, self.shop.objective, situation)

    def schedule(self, timing: Table) -> Schedule:
        downtimes = {machine: [(0, free)] for machine, free in self.late.items()}
        return replace(to_schedule(self.shop, self.jobs, timing), downtimes=downtimes)

    def objective(self, cost: int) -> float:
        """A planner's cost in the scenario's unit."""
        if self.shop.objective == "flow-time":
            cost -= sum(job.release for job in self.jobs)
        scale = weight_scale(self.jobs) if self.shop.objective == "weighted-tardiness" else 1
        value = self.shop.scale.units(max(0, cost))
        return value if scale == 1 else round(value / scale, 12)


def solve(
    scenario: Scenario | Source,
    method: Method = "auto",
    *,
    no_wait: bool = False,
    time_limit: float = 10,
    workers: int | None = None,
    seed: int = 0,
    overrides: Mapping[str, Any] | None = None,
    load_slack: int = 1,
    cut: Literal["longest", "any"] | None = None,
    progress: Callable[[float | None, float], None] | None = None,
) -> Solution:
    """Schedule all of a scenario's orders at once, on nominal times, within `time_limit` seconds.

    Ctrl-C returns the best schedule so far. `load_slack` and `cut` set the probe machine's steps 3 and 4.
    `progress` is called with the best objective, if there is one yet, and the lower bound.
    """
    began = time.monotonic()
    if method not in ("auto", "ipmmpo-cp", "probe") or cut not in (None, "longest", "any"):
        raise InputError("method must be auto, ipmmpo-cp or probe, and cut longest or any")
    if not 0 < time_limit < math.inf or (workers is not None and not 1 <= workers <= 256) or min(seed, load_slack) < 0:
        raise InputError("time_limit must be above 0, workers from 1 to 256, and seed and load_slack at least 0")
    static = static_shop(as_scenario(scenario, overrides), seed, no_wait)
    facts: dict[str, Any] = {"method": method, "seed": seed}
    if not static.jobs:
        return Solution(static.shop, [], Schedule([]), None, facts | _verdict(True, 0, 0, began))

    problem = static.problem()
    deadline = began + time_limit - _FINISH_SECONDS_PER_OPERATION * len(problem.P)
    bound = 0 if method == "ipmmpo-cp" else lower_bound(problem)
    incumbent = Incumbent(problem, deadline, bound)
    count = workers or min(8, usable_cores())
    if method == "auto":
        team = auto_workers(incumbent, count, seed)
    elif method == "probe":
        from shopsim.planning.probe.machine import ProbeMachine

        machine = ProbeMachine(incumbent, load_slack, cut, seed)
        facts["probe"], team = machine.facts, machine.workers()
    else:
        from shopsim.planning.cp.as_written import model_workers

        team = model_workers(incumbent, count, seed, facts.setdefault("model", {}))
    incumbent.run(team, _reporter(incumbent, static, progress))

    if incumbent.best is None:
        raise RunError(_nothing_found(method, facts))
    schedule = _checked(static, problem, incumbent.best)
    verdict = _verdict(
        incumbent.cost <= incumbent.bound, static.objective(incumbent.cost), static.objective(incumbent.bound), began
    )
    return Solution(
        static.shop, static.jobs, schedule, problem, facts | verdict | {"interrupted": incumbent.interrupted}
    )


def tuple_sets(
    scenario: Scenario | Source, *, seed: int = 0, overrides: Mapping[str, Any] | None = None
) -> tuple["pd.DataFrame", "pd.DataFrame"]:
    """The paper's tuple sets P (t, job, stage) and M (t, machine, time), everything numbered from 1."""
    static = static_shop(as_scenario(scenario, overrides), seed, no_wait=False)
    operations, options = tuple_tables(static.shop, static.problem() if static.jobs else None)
    return operations.frame(), options.frame()


def static_shop(scenario: Scenario, seed: int, no_wait: bool) -> Static:
    late: dict[str, int] = {}
    outages = [event for event in scenario.script if isinstance(event, Outage) and event.at == 0]
    for _, machine, length in outages:
        late[machine] = max(length, late.get(machine, 0))
    if ignored := len(scenario.script) - len(outages):
        warnings.warn(InputWarning(f"a static schedule leaves out {ignored} of the scripted events"), stacklevel=3)
    shop = replace(scenario.shop, no_wait=True) if no_wait else scenario.shop
    return Static(shop, [order.job for order in draw_orders(scenario, seed)], late)


def _checked(static: Static, problem: Problem, plan: Plan) -> Schedule:
    schedule = static.schedule(plan.timing)
    if not (found := violations(static.shop, static.jobs, schedule)):
        return schedule
    cause = "this is a bug"
    if plan.cost >= WAITING_COST:
        cause = "the calendars may allow none"
    elif plan.timing["left"].max() > problem.known_until:
        cause = "it spans more closures than can be planned at once"
    raise RunError(f"found no valid schedule ({cause}): {found[0]}")


def _verdict(proved: bool, objective: float, bound: float, began: float) -> dict[str, Any]:
    status, seconds = "optimal" if proved else "feasible", round(time.monotonic() - began, 3)
    return {"status": status, "objective": objective, "lower_bound": bound, "seconds": seconds}


def _reporter(
    incumbent: Incumbent, static: Static, progress: Callable[[float | None, float], None] | None
) -> Callable[[], None]:
    shown = None

    def watch() -> None:
        nonlocal shown
        if progress and shown != (now := (incumbent.cost, incumbent.bound)):
            shown = now
            progress(
                static.objective(incumbent.cost) if incumbent.cost < WAITING_COST else None,
                static.objective(incumbent.bound),
            )

    return watch


def _nothing_found(method: Method, facts: dict[str, Any]) -> str:
    if method == "probe":
        return "the probe machine found no schedule; try a higher --load-slack, --cut any, or --method auto"
    size = "{variables:,} variables and {constraints:,} constraints".format(**facts["model"])
    return f"the paper's model, with {size}, found no schedule in time; raise --time-limit or use --method auto"
