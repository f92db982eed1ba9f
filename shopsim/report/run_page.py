"""The report of one run."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from shopsim.domain.distributions import Floats
from shopsim.domain.job import Job
from shopsim.domain.schedule import Schedule
from shopsim.domain.shop import Shop
from shopsim.journal.effort import Effort
from shopsim.report.gantt import axis, gantt_data, planned_bars
from shopsim.report.labels import HEADLINE, KPIS, decision_rows, kpi_rows
from shopsim.report.page import render

_MOST_QUEUES = 8  # as many as the charts have colours


class Levels(NamedTuple):
    """Mean numbers of jobs from each edge, in ticks, to the next."""

    edges: Sequence[int]
    in_process: Floats
    waiting: Mapping[str, Floats]  # by stage


def run_page(
    shop: Shop, summary: Mapping[str, Any], jobs: Mapping[str, Job], schedule: Schedule, effort: Effort, levels: Levels
) -> str:
    at, unit = axis(shop.scale), shop.scale.unit
    number = {name: index for index, name in enumerate(jobs)}
    data = {
        "gantt": gantt_data(shop, jobs, schedule) | {"replans": [at(time) for time in effort.times]},
        "plans": [[at(time), *(planned_bars(shop, number, own) for own in parts)] for time, *parts in effort.snapshots],
        "edges": [at(edge) for edge in levels.edges],
        "inProcess": levels.in_process.round(2).tolist(),
        "waiting": _queues(levels.waiting),
        "states": [[machine, list(shares.values())] for machine, shares in summary["machines"].items()],
    }
    elsewhere = {*HEADLINE, *summary["solver"]}
    tables = {
        "cards": kpi_rows(summary["kpis"], unit, HEADLINE),
        "decisions": decision_rows(summary["solver"]),
        "others": kpi_rows(summary["kpis"] | summary["planning"], unit, (own for own in KPIS if own not in elsewhere)),
    }
    return render("run.html", title=shop.name, summary=summary, data=data, **tables)


def _queues(waiting: Mapping[str, Floats]) -> list[tuple[str, list[float], bool]]:
    """Rows of a name, mean lengths, and whether it sums the rest: of many stages, only the longest queues are named."""
    if len(waiting) <= _MOST_QUEUES:
        return [(stage, means.round(2).tolist(), False) for stage, means in waiting.items()]
    ranked = sorted(waiting, key=lambda stage: -waiting[stage].sum())
    named, rest = ranked[: _MOST_QUEUES - 1], ranked[_MOST_QUEUES - 1 :]
    total = np.sum([waiting[stage] for stage in rest], axis=0)
    rows = [(stage, waiting[stage].round(2).tolist(), False) for stage in named]
    return [*rows, (f"{len(rest)} other stages", total.round(2).tolist(), True)]
