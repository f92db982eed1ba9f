"""The report of one run."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from shopsim.domain.distributions import Floats
from shopsim.journal.effort import Effort
from shopsim.journal.usage import queues, work_in_process
from shopsim.report.colourings import queue_colours
from shopsim.report.gantt import axis, gantt_data, planned_bars
from shopsim.report.labels import HEADLINE, KPIS, decision_rows, headline_rows, kpi_rows
from shopsim.report.mistakes import mistake_table
from shopsim.report.order_table import order_table
from shopsim.report.orders import Orders
from shopsim.report.page import render
from shopsim.report.styles import OTHERS

_CHART_POINTS = 1000


def run_page(orders: Orders, summary: Mapping[str, Any], effort: Effort) -> str:
    shop, history = orders.shop, orders.history
    at, number = axis(shop.scale), {name: index for index, name in enumerate(history.jobs)}
    edges = np.unique(np.linspace(0, max(1, history.end), _CHART_POINTS).astype(int))
    waiting = queues(shop, history)
    colours = queue_colours(waiting, history.end)
    data = {
        "orders": order_table(orders, colours),
        "gantt": gantt_data(shop, history, orders.numbers_of) | {"replans": [at(time) for time in effort.times]},
        "plans": [[at(time), *(planned_bars(shop, number, own) for own in parts)] for time, *parts in effort.snapshots],
        "edges": [at(edge) for edge in edges.tolist()],
        "inProcess": work_in_process(history).means(edges).round(2).tolist(),
        "waiting": _queues({stage: level.means(edges) for stage, level in waiting.items()}, colours),
        "states": [[machine, list(shares.values())] for machine, shares in summary["machines"].items()],
    }
    others = [kind for kind in KPIS if kind not in {*HEADLINE, *summary["solver"]}]
    tables = {
        "cards": headline_rows(summary),
        "decisions": decision_rows(summary["solver"]),
        "mistakes": mistake_table(summary),
        "others": kpi_rows(summary["kpis"] | summary["planning"], shop.scale.unit, orders.have_due_dates, others),
    }
    return render("run.html", title=shop.name, summary=summary, orders=orders, data=data, **tables)


def _queues(waiting: Mapping[str, Floats], colours: Mapping[str, str]) -> list[tuple[str, list[float], str]]:
    """Rows of a name, mean lengths and a colour. The stages without a colour of their own share one."""
    rows = [(stage, waiting[stage], colour) for stage, colour in colours.items()]
    if rest := [means for stage, means in waiting.items() if stage not in colours]:
        rows.append((f"{len(rest)} other stages", np.sum(rest, axis=0), OTHERS))
    return [(name, means.round(2).tolist(), colour) for name, means, colour in rows]
