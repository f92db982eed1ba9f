"""Scheduling a static shop."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Literal

from shopsim.domain.checker import violations
from shopsim.domain.clock import wall_time
from shopsim.domain.errors import InputError, RunError
from shopsim.domain.scenario import Scenario
from shopsim.domain.schedule import Schedule
from shopsim.inputs.doubts import announce
from shopsim.inputs.scenario.load import Source
from shopsim.planning.auto import auto_workers
from shopsim.planning.bounds import lower_bound
from shopsim.planning.incumbent import Incumbent
from shopsim.planning.plan import WAITING_COST, Plan, cost_of
from shopsim.planning.problem import Problem
from shopsim.planning.twin.sequences import time_frozen_work
from shopsim.runs.rule_schedules import offer_rule_schedules
from shopsim.runs.run import as_scenario, usable_cores
from shopsim.runs.solution import Solution, tuple_tables
from shopsim.runs.static import Static, left_out, static_shop

if TYPE_CHECKING:
    import pandas as pd

Method = Literal["auto", "ipmmpo-cp", "probe"]
_FINISH_SECONDS_PER_OPERATION = 1.2e-5  # for checking the schedule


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
    began = wall_time()
    if method not in ("auto", "ipmmpo-cp", "probe") or cut not in (None, "longest", "any"):
        raise InputError("method must be auto, ipmmpo-cp or probe, and cut longest or any")
    if not 0 < time_limit < math.inf or (workers is not None and not 1 <= workers <= 256) or min(seed, load_slack) < 0:
        raise InputError("time_limit must be above 0, workers from 1 to 256, and seed and load_slack at least 0")
    loaded = as_scenario(scenario, overrides)
    static = static_shop(loaded, seed, no_wait)
    announce(left_out(loaded))
    facts: dict[str, Any] = {"method": method, "seed": seed, "warnings": [*loaded.warnings, *left_out(loaded)]}
    if not static.jobs:
        return Solution(loaded, static, Schedule([]), None, facts | _verdict(0, 0, began))

    problem = static.problem()
    deadline = began + time_limit - _FINISH_SECONDS_PER_OPERATION * len(problem.P)
    bound = 0 if method == "ipmmpo-cp" else lower_bound(problem)
    incumbent = Incumbent(problem, deadline, bound)
    count = workers or min(8, usable_cores())
    team: list[Callable[[], None]] = []
    if problem.committed().all():  # every job is in its last operation
        timing = time_frozen_work(problem)
        incumbent.offer(Plan(cost_of(problem, timing), timing))
        incumbent.raise_bound(incumbent.cost)
    elif method == "auto":
        if any(job.lot_of for job in static.jobs):
            offer_rule_schedules(incumbent, loaded, static, seed)
        team = auto_workers(incumbent, count, seed)
    elif method == "probe":
        from shopsim.planning.probe.machine import ProbeMachine

        machine = ProbeMachine(incumbent, load_slack, cut, seed)
        facts["probe"], team = machine.facts, machine.workers()
    else:
        from shopsim.planning.cp.as_written import model_workers

        team = model_workers(incumbent, count, seed, facts.setdefault("model", {}))
    if team:
        incumbent.run(team, _reporter(incumbent, static, progress))

    if incumbent.best is None:
        raise RunError(_nothing_found(method, facts))
    schedule = _checked(static, problem, incumbent.best)
    verdict = _verdict(static.objective(incumbent.cost), static.objective(incumbent.bound), began)
    return Solution(loaded, static, schedule, problem, facts | verdict | {"interrupted": incumbent.interrupted})


def tuple_sets(
    scenario: Scenario | Source, *, seed: int = 0, overrides: Mapping[str, Any] | None = None
) -> tuple["pd.DataFrame", "pd.DataFrame"]:
    """The paper's tuple sets P (t, job, stage) and M (t, machine, time), everything numbered from 1."""
    loaded = as_scenario(scenario, overrides)
    static = static_shop(loaded, seed, no_wait=False)
    announce(left_out(loaded))
    operations, options = tuple_tables(static.shop, static.problem() if static.jobs else None)
    return operations.frame(), options.frame()


def _checked(static: Static, problem: Problem, plan: Plan) -> Schedule:
    schedule = static.schedule(problem, plan.timing)
    if not (found := violations(static.shop, static.jobs, schedule)):
        return schedule
    cause = "this is a bug"
    if plan.cost >= WAITING_COST:
        cause = "the calendars may allow none"
    elif plan.timing["left"].max() > problem.known_until:
        cause = "it spans more closures than can be planned at once"
    raise RunError(f"found no valid schedule ({cause}): {found[0]}")


def _verdict(objective: float, bound: float, began: float) -> dict[str, Any]:
    status, seconds = "optimal" if objective <= bound else "feasible", round(wall_time() - began, 3)
    return {"status": status, "objective": objective, "lower_bound": bound, "seconds": seconds}


def _reporter(
    incumbent: Incumbent, static: Static, progress: Callable[[float | None, float], None] | None
) -> Callable[[], None]:
    shown = None

    def watch() -> None:
        nonlocal shown
        if progress and shown != (now := (incumbent.cost, incumbent.bound)):
            shown = now
            best = incumbent.best
            found = static.objective(best.cost) if best and best.cost < WAITING_COST else None
            progress(found, static.objective(incumbent.bound))

    return watch


def _nothing_found(method: Method, facts: dict[str, Any]) -> str:
    if method == "probe":
        return "the probe machine found no schedule; try a higher --load-slack, --cut any, or --method auto"
    size = "{variables:,} variables and {constraints:,} constraints".format(**facts["model"])
    return f"the paper's model, with {size}, found no schedule in time; raise --time-limit or use --method auto"
