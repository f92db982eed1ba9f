"""The key figures of a run, in the scenario's unit. docs/outputs.md defines each."""

from collections.abc import Mapping, Sequence
from itertools import chain, pairwise
from operator import attrgetter

import numpy as np

from shopsim.domain.shop import Shop
from shopsim.journal.effort import Effort
from shopsim.journal.history import History
from shopsim.journal.outcomes import CANCELLED, COMPLETED, SCRAPPED, Outcomes
from shopsim.journal.usage import Level, batch_fills, crew_loads, machine_states, states_in

Kpis = dict[str, float | None]


def observed_span(last_release: int, end: int, warmup: int) -> tuple[int, int]:
    """The whole run; or after a warm-up, only until the last release, as the shop then drains."""
    return warmup, max(warmup, last_release if 0 < warmup < last_release else end)


def key_figures(shop: Shop, history: History, warmup: int = 0) -> Kpis:
    """They count orders, not lots, and none that is released during the warm-up. A mean over nothing is None."""
    jobs = Outcomes.of(history)
    orders = jobs if history.by_order is history else Outcomes.of(history.by_order)
    since, until = observed_span(jobs.last_release, history.end, warmup)
    figures = order_figures(shop, orders, since, until)
    if shop.no_wait:
        figures["no_wait_delay"] = shop.scale.units(_no_wait_delay(shop, history, warmup))
    operations = chain.from_iterable(job.operations for job in history.jobs.values())
    if any(map(attrgetter("inspection"), operations)):
        figures |= quality_figures(jobs, orders, warmup)
    return figures | named_figures(crew_loads(shop, history, since, until), batch_fills(shop, history, since, until))


def order_figures(shop: Shop, orders: Outcomes, since: int, until: int) -> Kpis:
    """Those that every run has, observed from the end of the warm-up on."""
    scale, completed, counted = shop.scale, orders.fate == COMPLETED, orders.release >= since
    made, tardiness = completed & counted, orders.tardiness
    flow, weighted, done = (orders.left - orders.release)[made], orders.weight * tardiness, int(made.sum())
    on_time, missed = int(orders.on_time[counted].sum()), int(orders.missed[counted].sum())
    ended = int((completed & (since <= orders.left) & (orders.left <= until)).sum())

    def in_units(ticks: float) -> float:
        return round(float(ticks) * scale.resolution, 12)

    return {
        "jobs_completed": done,
        "jobs_cancelled": int((counted & (orders.fate == CANCELLED)).sum()),
        "makespan": scale.units(int(orders.left[completed].max(initial=0))),
        "throughput": ended / scale.units(until - since) if until > since else None,
        "mean_flow_time": in_units(flow.mean()) if done else None,
        "p95_flow_time": in_units(np.quantile(flow, 0.95)) if done else None,
        "mean_tardiness": in_units(tardiness[made].mean()) if done else None,
        "mean_weighted_tardiness": in_units(weighted[made].mean()) if done else None,
        "total_weighted_tardiness": in_units(weighted[counted].sum()),
        "max_tardiness": in_units(tardiness[counted].max()) if done or missed else None,
        "late_orders": missed,
        "on_time_share": on_time / (on_time + missed) if on_time or missed else None,
        "mean_wip": float(Level(orders.stays).means([since, until])[0]) if until > since else None,
    }


def quality_figures(jobs: Outcomes, orders: Outcomes, warmup: int) -> Kpis:
    """Yields count each lot, since scrap and rework befall one lot and not its whole order."""
    fate, reworks = jobs.fate[jobs.release >= warmup], jobs.reworks[jobs.release >= warmup]
    good = fate == COMPLETED
    judged = int((good | (fate == SCRAPPED)).sum())
    return {
        "jobs_scrapped": int(((orders.fate == SCRAPPED) & (orders.release >= warmup)).sum()),
        "reworks": int(reworks.sum()),
        "yield": int(good.sum()) / judged if judged else None,
        "first_pass_yield": int((good & (reworks == 0)).sum()) / judged if judged else None,
    }


def named_figures(loads: Kpis, fills: Kpis) -> Kpis:
    """From those by crew, and by stage with batches."""
    figures = {f"crew_load.{crew}": load for crew, load in loads.items()}
    return figures | {f"batch_fill.{stage}": fill for stage, fill in fills.items()}


def due_date_counts(history: History) -> dict[str, int]:
    """How many orders have met or missed a due date, and how many of those have missed it."""
    orders = Outcomes.of(history.by_order)
    return {"orders": int((orders.on_time | orders.missed).sum()), "late": int(orders.missed.sum())}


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
    last_release = max((job.release for job in history.jobs.values()), default=0)
    since, until = observed_span(last_release, history.end, warmup)
    return as_shares(shop, machine_states(shop, history, since, until), until - since)


def as_shares(shop: Shop, ticks: Mapping[str, Sequence[float]], observed: int) -> dict[str, dict[str, float]]:
    """From each machine's ticks in each of `usage.STATES`."""
    shown, observed = states_in(shop), max(1, observed)
    return {
        machine: {state: own / observed for state, own in zip(shown, states, strict=False)}
        for machine, states in ticks.items()
    }


def _no_wait_delay(shop: Shop, history: History, warmup: int) -> int:
    return sum(
        after.start - before.end - shop.stage[after.stage].transport.get(before.stage, 0)
        for before, after in pairwise(sorted(history.tasks, key=lambda task: task.along_route))
        if before.job == after.job and after.done and history.jobs[after.job].release >= warmup
    )
