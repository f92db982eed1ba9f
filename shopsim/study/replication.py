"""One replication, as a worker runs it: from a task to the figures that are stored."""

import time
from typing import Any, NamedTuple

from shopsim.control.spec import PolicySpec
from shopsim.domain.scenario import Scenario
from shopsim.journal.kpis import key_figures, planning_figures, state_shares
from shopsim.journal.usage import work_in_process
from shopsim.runs.result import revisions
from shopsim.runs.run import simulate


class Task(NamedTuple):
    scenario: Scenario  # with its order book, and
    policy: PolicySpec  # with its source code, so that a worker needs no file
    seed: int
    warmup: float


class Outcome(NamedTuple):
    figures: dict[str, Any]  # kpis, machines, wip_halves, trace_hash, revisions, seconds and solve_seconds
    orders: list[tuple[str, float | None, float | None]]  # the listed ones: id, due, completion


def replicate(task: Task) -> Outcome:
    began, shop = time.process_time(), task.scenario.shop
    result = simulate(task.scenario, task.policy, task.seed, "direct")
    history, warmup, units = result._history, shop.scale.ticks(task.warmup), shop.scale.units
    last_release = max((job.release for job in history.jobs.values()), default=0)
    halves = None
    if task.scenario.arrivals and last_release > warmup:
        halves = work_in_process(history).means([warmup, (warmup + last_release) / 2, last_release]).tolist()
    figures = {
        "kpis": key_figures(shop, history, warmup) | planning_figures(shop, result._effort),
        "machines": state_shares(shop, history, warmup),
        "wip_halves": halves,
        "trace_hash": result.trace_hash,
        "revisions": revisions(str(task.policy)),
        "solve_seconds": result._effort.seconds,
        "seconds": time.process_time() - began,
    }
    orders = []
    for name in dict.fromkeys(job.order for job in task.scenario.jobs):
        due, end = history.by_order.jobs[name].due, history.by_order.completions.get(name)
        orders.append((name, None if due is None else units(due), None if end is None else units(end)))
    return Outcome(figures, orders)
