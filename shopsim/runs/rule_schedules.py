"""First schedules for `solve`: what the built-in rules do in the plant, with nothing left to chance."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

from shopsim.control.policy import control
from shopsim.control.rules import classic, evolved
from shopsim.control.rules.rule import Rule
from shopsim.domain.clock import wall_time
from shopsim.domain.errors import RunError
from shopsim.domain.job import Job
from shopsim.domain.scenario import ListedJob, Scenario
from shopsim.domain.schedule import Task
from shopsim.domain.shop import Shop
from shopsim.journal.fold import fold
from shopsim.journal.view import ShopView
from shopsim.planning.arrays import Table
from shopsim.planning.incumbent import Incumbent
from shopsim.planning.plan import blank_timing
from shopsim.planning.problem import Problem
from shopsim.planning.twin.sequences import time_plan
from shopsim.plant.lockstep import LockStep
from shopsim.plant.orders import draw_orders
from shopsim.plant.plant import Plant
from shopsim.runs.static import Static

# Those come first that are most often the best for some objective.
RULES = (
    *(classic.Atcs, classic.Wspt, classic.Fifo, classic.Edd, classic.Mod, classic.Spt, classic.Atc, classic.Winq),
    *(classic.Slack, classic.CriticalRatio, evolved.Hildebrandt, evolved.Ferreira),
)
_FEW_OPERATIONS = 100  # up to here all rules are run, whatever the time limit
_SHARE = 0.25  # of the time, for the rules in a larger shop
_SECONDS_PER_OPERATION = 5e-5  # that a run takes at least


def offer_rule_schedules(incumbent: Incumbent, scenario: Scenario, static: Static, seed: int) -> None:
    problem, seconds = incumbent.problem, _SHARE * incumbent.left
    until, is_small = wall_time() + seconds, len(problem.P) <= _FEW_OPERATIONS
    if not is_small and seconds < _SECONDS_PER_OPERATION * len(problem.P):
        return

    def watch_the_clock(_: ShopView) -> None:
        if not is_small and wall_time() > until:
            raise TimeoutError

    nominal = _without_chance(scenario, static, seed)
    with suppress(TimeoutError):
        for make_rule in RULES:
            if incumbent.cost > incumbent.bound and (tasks := _run(nominal, make_rule(), watch_the_clock)):
                incumbent.offer(time_plan(problem, _timing(problem, static, tasks)))


def _run(scenario: Scenario, rule: Rule, watch: Callable[[ShopView], None]) -> list[Task]:
    """Empty if the run cannot be finished. The search may still find a way, and else says why there is none."""
    plant = Plant(scenario, 0)
    try:
        control(LockStep(plant), rule, watch)
    except RunError:
        return []
    return fold(scenario.shop, plant.journal).tasks


def _without_chance(scenario: Scenario, static: Static, seed: int) -> Scenario:
    """With the orders that the seed draws as listed ones, and with the scripted events."""
    orders = draw_orders(scenario, seed)
    jobs = tuple(_as_listed(order.job, order.announced, order.job.id in static.running) for order in orders)
    return Scenario(_without_disturbances(static.shop), jobs=jobs, script=scenario.script)


def _as_listed(job: Job, announced: int, running: bool) -> ListedJob:
    route = tuple(operation._replace(inspection=None) for operation in job.operations)
    terms = {name: value for name, value in job._asdict().items() if name != "operations"}
    return ListedJob(route=route, announced=announced, running=running, **terms)


def _without_disturbances(shop: Shop) -> Shop:
    stages = (
        replace(stage, noise_cv=0, machines=tuple(replace(machine, breakdowns=None) for machine in stage.machines))
        for stage in shop.stages
    )
    return replace(shop, stages=tuple(stages))


def _timing(problem: Problem, static: Static, tasks: Iterable[Task]) -> Table:
    """As far as `time_plan` reads it. Jobs that the script cancels are left out."""
    timing, machines = blank_timing(problem), {name: number for number, name in enumerate(static.shop.machine)}
    jobs = {job.id: (job, first) for job, first in zip(static.jobs, problem.jobs["first"].tolist(), strict=True)}
    first_options, last_batch = problem.P["first_option"].tolist(), dict[str, int]()
    for rank, task in enumerate(task for task in tasks if task.job in jobs):
        job, first = jobs[task.job]
        row = first + task.step - 1 - job.steps_done
        option = first_options[row] + list(job.operations[task.step - 1].times).index(task.machine)
        joins = bool(task.batch) and task.batch == last_batch.get(task.machine)
        timing[row] = option, machines[task.machine], rank, task.taken, 0, 0, task.start, task.end, task.left, joins
        last_batch[task.machine] = task.batch
    return timing
