"""One replication, as a worker runs it: from a task to the figures that are stored."""

import time
from typing import Any, NamedTuple

from shopsim.control.spec import PolicySpec
from shopsim.domain.scenario import Scenario
from shopsim.journal.kpis import key_figures, planning_figures, state_shares
from shopsim.journal.usage import work_in_process
from shopsim.runs.result import RunResult, revisions
from shopsim.runs.run import simulate


class Task(NamedTuple):
    scenario: Scenario  # with its order book, and
    policy: PolicySpec  # with its source code, so that a worker needs no file
    seed: int
    warmup: float
    orders_only: bool = False  # spares the figures


class Outcome(NamedTuple):
    figures: dict[str, Any]  # kpis, machines, wip_halves, trace_hash, revisions, seconds and solve_seconds
    orders: list[tuple[str, float | None, float | None]]  # the listed ones: id, due, completion


def replicate(task: Task) -> Outcome:
    began = time.process_time()
    result = simulate(task.scenario, task.policy, task.seed, "direct")
    figures = {} if task.orders_only else _figures(task, result) | {"seconds": time.process_time() - began}
    listed, units, orders = result._history.by_order, task.scenario.shop.scale.units, []
    for name in dict.fromkeys(job.order for job in task.scenario.jobs):
        due, end = listed.jobs[name].due, listed.completions.get(name)
        orders.append((name, None if due is None else units(due), None if end is None else units(end)))
    return Outcome(figures, orders)


def _figures(task: Task, result: RunResult) -> dict[str, Any]:
    shop, history = task.scenario.shop, result._history
    warmup = shop.scale.ticks(task.warmup)
    last_release = max((job.release for job in history.jobs.values()), default=0)
    halves = None
    if task.scenario.arrivals and last_release > warmup:
        halves = work_in_process(history).means([warmup, (warmup + last_release) / 2, last_release]).tolist()
    return {
        "kpis": key_figures(shop, history, warmup) | planning_figures(shop, result._effort),
        "machines": state_shares(shop, history, warmup),
        "wip_halves": halves,
        "trace_hash": result.trace_hash,
        "revisions": revisions(str(task.policy)),
        "solve_seconds": result._effort.seconds,
    }
