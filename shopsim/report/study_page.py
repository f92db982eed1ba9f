"""The report of a study."""

from collections.abc import Mapping, Sequence
from typing import Any

from shopsim.report.labels import figure, higher_is_better, in_order, label_of, number, unit_of
from shopsim.report.page import render

_MOST_ORDERS = 30  # per cell, those most at risk


def study_page(summary: Mapping[str, Any], cells: Sequence[Mapping[str, Any]]) -> str:
    """Each of `cells` has a name, levels and changes by KPI as (mean, low, high), machine states and a bottleneck."""
    unit = summary["time_unit"]
    kpis = in_order(kpi for kpi in cells[0]["levels"] if any(cell["levels"][kpi][0] is not None for cell in cells))

    def with_margin(kpi: str, mean: float | None, _: float | None, high: float | None) -> tuple[str, str]:
        margin = "" if mean is None or high is None else "± " + figure(kpi, high - mean, unit, change=True).split()[0]
        return figure(kpi, mean, unit), margin

    table = [(label_of(kpi).name, [with_margin(kpi, *cell["levels"][kpi]) for cell in cells]) for kpi in kpis]
    if any(cell["solve_seconds"] for cell in cells):
        table.append(("Solve time per run", [(f"{number(cell['solve_seconds'])} s", "") for cell in cells]))
    data = {
        "kpi": summary["kpi"],
        "kpis": [[kpi, label_of(kpi).name, unit_of(kpi, unit), higher_is_better(kpi)] for kpi in kpis],
        "cells": [{**cell, "states": list(cell["states"].items()), "orders": _orders(summary, cell)} for cell in cells],
    }
    return render("study.html", title=summary["scenario"], summary=summary, cells=cells, table=table, data=data)


def _orders(summary: Mapping[str, Any], cell: Mapping[str, Any]) -> list[list[Any]]:
    own = [row for row in summary["orders"] if (row["policy"], row["variant"]) == (cell["policy"], cell["variant"])]

    def when(row: Mapping[str, Any], column: str) -> str:
        return row[f"{column}_at"][:16] if row.get(f"{column}_at") else number(row[column])

    def risk(row: Mapping[str, Any]) -> tuple[float, float]:
        known = row["due"] is not None and row["completion_p95"] is not None
        return row["on_time_probability"], row["due"] - row["completion_p95"] if known else float("inf")

    return [
        [
            row["job"],
            row["on_time_probability"],
            *(when(row, c) for c in ("due", "completion_p05", "completion_p50", "completion_p95")),
        ]
        for row in sorted(own, key=risk)[:_MOST_ORDERS]
    ]
