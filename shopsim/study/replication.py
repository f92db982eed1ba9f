"""The work that a worker is given: one replication on the SimPy plant, or several on the twin."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from shopsim.control.spec import PolicySpec
from shopsim.domain.clock import cpu_time
from shopsim.domain.errors import ShopsimError
from shopsim.domain.garbage import keep_freed_memory
from shopsim.domain.scenario import Scenario
from shopsim.journal.kpis import key_figures, planning_figures, state_shares
from shopsim.journal.outcomes import Outcomes
from shopsim.runs.result import RunResult
from shopsim.runs.run import simulate
from shopsim.study.outcome import Outcome, figures_to_store


class Task(NamedTuple):
    scenario: Scenario  # with its order book, and
    policy: PolicySpec  # with its source code, so that a worker needs no file
    seeds: Sequence[int]
    warmup: float
    orders_only: bool = False  # spares the figures
    on_twin: bool = False


def replicate(task: Task) -> list[Outcome]:
    """By seed. The twin may stop short, and leave the remaining seeds to SimPy."""
    return _on_twin(task) if task.on_twin else [_on_simpy(task, seed) for seed in task.seeds]


def _on_twin(task: Task) -> list[Outcome]:
    from shopsim.study.twin.replicator import Replicator

    keep_freed_memory()
    outcomes: list[Outcome] = []
    with suppress(ShopsimError):  # the plant will say what is wrong
        replicator = Replicator(task.scenario, task.policy, task.warmup, task.orders_only)
        while len(outcomes) < len(task.seeds) and (outcome := replicator.replicate(task.seeds[len(outcomes)])):
            outcomes.append(outcome)
    return outcomes


def _on_simpy(task: Task, seed: int) -> Outcome:
    began = cpu_time()
    result = simulate(task.scenario, task.policy, seed, "direct")
    figures = {} if task.orders_only else _figures(task, result, began)
    listed, units, orders = result._history.by_order, task.scenario.shop.scale.units, []
    for name in dict.fromkeys(job.order for job in task.scenario.jobs):
        due, end = listed.jobs[name].due, listed.completions.get(name)
        orders.append((name, None if due is None else units(due), None if end is None else units(end)))
    return Outcome(figures, orders, "simpy")


def _figures(task: Task, result: RunResult, began: float) -> dict[str, Any]:
    shop, history = task.scenario.shop, result._history
    warmup = shop.scale.ticks(task.warmup)
    kpis = key_figures(shop, history, warmup) | planning_figures(shop, result._effort)
    machines, of_run = state_shares(shop, history, warmup), {"trace_hash": result.trace_hash}
    figures = figures_to_store(task.scenario, warmup, Outcomes.of(history.by_order), kpis, machines, began)
    return figures | of_run | {"solve_seconds": result._effort.seconds}
