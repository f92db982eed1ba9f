"""The key figures of a run, in the scenario's unit. docs/outputs.md defines each."""

from itertools import chain, pairwise
from operator import attrgetter

import numpy as np

from shopsim.domain.shop import Shop
from shopsim.journal.effort import Effort
from shopsim.journal.history import History
from shopsim.journal.usage import batch_fills, crew_loads, machine_states, states_in, work_in_process

Kpis = dict[str, float | None]


def observed_span(history: History, warmup: int) -> tuple[int, int]:
    """The whole run; or after a warm-up, only until the last release, as the shop then drains."""
    last_release = max((job.release for job in history.jobs.values()), default=0)
    return warmup, max(warmup, last_release if 0 < warmup < last_release else history.end)


def key_figures(shop: Shop, history: History, warmup: int = 0) -> Kpis:
    """They count orders, not lots, and none that is released during the warm-up. A mean over nothing is None."""
    orders = history.by_order
    scale, jobs = shop.scale, orders.jobs
    done = [(jobs[name], time) for name, time in orders.completions.items() if jobs[name].release >= warmup]
    flow = np.array([time - job.release for job, time in done])
    late = np.array([0 if job.due is None else max(0, time - job.due) for job, time in done])
    weights = np.array([job.weight for job, _ in done])
    since, until = observed_span(history, warmup)
    ended = sum(since <= time <= until for time in orders.completions.values())

    def in_units(ticks: float) -> float:
        return round(float(ticks) * scale.resolution, 12)

    figures: Kpis = {
        "jobs_completed": len(done),
        "jobs_cancelled": sum(jobs[name].release >= warmup for name in orders.cancellations),
        "makespan": scale.units(max(history.completions.values(), default=0)),
        "throughput": ended / scale.units(until - since) if until > since else None,
        "mean_flow_time": in_units(flow.mean()) if done else None,
        "p95_flow_time": in_units(np.quantile(flow, 0.95)) if done else None,
        "mean_tardiness": in_units(late.mean()) if done else None,
        "mean_weighted_tardiness": in_units((weights * late).mean()) if done else None,
        "max_tardiness": in_units(late.max()) if done else None,
        "on_time_share": float((late == 0).mean()) if done else None,
        "mean_wip": float(work_in_process(history).means([since, until])[0]) if until > since else None,
    }
    if shop.no_wait:
        figures["no_wait_delay"] = scale.units(_no_wait_delay(shop, history, warmup))
    operations = chain.from_iterable(job.operations for job in history.jobs.values())
    if any(map(attrgetter("inspection"), operations)):
        figures |= _quality(history, warmup)
    figures |= {f"crew_load.{name}": load for name, load in crew_loads(shop, history, since, until).items()}
    return figures | {f"batch_fill.{name}": fill for name, fill in batch_fills(shop, history, since, until).items()}


def due_date_counts(history: History) -> dict[str, int]:
    """How many of the completed orders have a due date, and how many of those were late."""
    return {"orders": len(history.lateness), "late": len(history.late_orders)}


def planning_figures(shop: Shop, effort: Effort) -> Kpis:
    """Stability and effort, for a policy that plans. None of it depends on the wall clock."""
    if not effort.replans:
        return {}
    return {
        "start_shift": effort.shifted * shop.scale.resolution / effort.operations,
        "machine_changes": effort.moved / effort.operations,
        "replans": effort.replans,
        "fallbacks": effort.fallbacks,
        "mean_gap": effort.gap_total / effort.gaps if effort.gaps else None,
    }


def state_shares(shop: Shop, history: History, warmup: int = 0) -> dict[str, dict[str, float]]:
    """By machine, the share of the time in each state."""
    since, until = observed_span(history, warmup)
    return {
        machine: {state: ticks / max(1, until - since) for state, ticks in zip(states_in(shop), states, strict=False)}
        for machine, states in machine_states(shop, history, since, until).items()
    }


def _quality(history: History, warmup: int) -> Kpis:
    """Yields count each lot, since scrap and rework befall one lot and not its whole order."""
    orders = history.by_order
    counted = {name for name, job in history.jobs.items() if job.release >= warmup}
    good, scrapped = counted & history.completions.keys(), counted & history.scrapped.keys()
    judged = len(good) + len(scrapped)
    return {
        "jobs_scrapped": sum(orders.jobs[name].release >= warmup for name in orders.scrapped),
        "reworks": sum(len(own) for name, own in history.reworks.items() if name in counted),
        "yield": len(good) / judged if judged else None,
        "first_pass_yield": len(good - history.reworks.keys()) / judged if judged else None,
    }


def _no_wait_delay(shop: Shop, history: History, warmup: int) -> int:
    return sum(
        after.start - before.end - shop.stage[after.stage].transport.get(before.stage, 0)
        for before, after in pairwise(sorted(history.tasks, key=lambda task: task.along_route))
        if before.job == after.job and after.done and history.jobs[after.job].release >= warmup
    )
