"""The key figures of a run, in the scenario's unit. Means are over completed jobs."""

from itertools import pairwise

import numpy as np

from shopsim.domain.shop import Shop
from shopsim.study.history import History

Kpis = dict[str, float | None]


def key_figures(shop: Shop, history: History) -> Kpis:
    """A mean over no jobs is None. A job without a due date is never late."""
    tick = shop.scale.resolution
    done = [(history.jobs[name], time) for name, time in history.completions.items()]
    flow = np.array([time - job.release for job, time in done]) * tick
    late = np.array([0 if job.due is None else max(0, time - job.due) for job, time in done]) * tick
    weights = np.array([job.weight for job, _ in done])
    figures: Kpis = {
        "jobs_completed": len(done),
        "jobs_cancelled": len(history.cancellations),
        "makespan": shop.scale.units(max(history.completions.values(), default=0)),
        "mean_flow_time": float(flow.mean()) if done else None,
        "mean_weighted_tardiness": float((weights * late).mean()) if done else None,
        "on_time_share": float((late == 0).mean()) if done else None,
    }
    if shop.no_wait:
        figures["no_wait_delay"] = shop.scale.units(_no_wait_delay(shop, history))
    return figures


def _no_wait_delay(shop: Shop, history: History) -> int:
    """All the time that jobs waited between two of their operations."""
    return sum(
        after.start - before.end - shop.stage[after.stage].transport.get(before.stage, 0)
        for before, after in pairwise(sorted(history.tasks, key=lambda task: task.job))
        if before.job == after.job and after.done
    )
