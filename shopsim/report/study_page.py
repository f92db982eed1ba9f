"""The report of a study, and its overview for the terminal."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from shopsim.domain.timescale import TimeScale, Unit
from shopsim.report.labels import chart_unit, figure, in_order, interval, label_of
from shopsim.report.page import render
from shopsim.report.words import counted, moment, number, percent

_FEWEST_ORDERS, _MOST_ORDERS = 5, 30  # per option, those most at risk
_Estimate = tuple[float | None, float | None, float | None]  # a mean, and the ends of its interval


class Option(NamedTuple):
    """A cell of a study. The first is the baseline."""

    name: str
    policy: str
    variant: str
    scale: TimeScale
    levels: Mapping[str, _Estimate]  # by KPI
    changes: Mapping[str, _Estimate]  # against the baseline
    comparable: bool  # with the baseline: it has the same orders and replications
    states: Mapping[str, Sequence[float]]  # by machine
    bottleneck: tuple[str, str] | None  # its name, and a sentence about it
    solve_seconds: float | None


def replications_in_words(summary: Mapping[str, Any]) -> str:
    return f"{counted(summary['replications'], 'replication')} each" if summary["random"] else "one outcome each"


def overview(
    summary: Mapping[str, Any], options: Sequence[Option], kpis: Sequence[str], work_differs: bool
) -> list[list[str]]:
    """A row of headings, and one for each option. The first of `kpis` decides."""
    unit, columns = summary["time_unit"], [["", *(option.name for option in options)]]
    others = ["jobs_completed"] * work_differs + ["on_time_share", "mean_flow_time"]
    for kpi in dict.fromkeys([*kpis[:1], *(other for other in others if other in kpis)]):
        means, intervals = zip(*_figures(kpi, options, unit), strict=True)
        columns.append([label_of(kpi).name, *means])
        if kpi == kpis[0] and any(intervals):
            columns.append([f"{100 * summary['confidence']:g}% interval", *intervals])
    columns.append(["Bottleneck", *(option.bottleneck[0] if option.bottleneck else "n/a" for option in options)])
    return [list(row) for row in zip(*columns, strict=True)]


def study_page(summary: Mapping[str, Any], options: Sequence[Option], kpis: Sequence[str]) -> str:
    """`kpis` are those to show, and the first decides."""
    unit = summary["time_unit"]
    table = [(label_of(kpi).name, _figures(kpi, options, unit)) for kpi in in_order(kpis)]
    if any(option.solve_seconds for option in options):
        table.append(("Solve time per run", [(f"{number(option.solve_seconds)} s", "") for option in options]))
    units = {kpi: chart_unit(kpi, unit, _largest(kpi, options)) for kpi in in_order(kpis)}
    data = {
        "kpi": next(iter(kpis), None),
        "kpis": [[kpi, label_of(kpi).name, name, label_of(kpi).better] for kpi, (name, _) in units.items()],
        "cells": [
            {
                "name": option.name,
                "levels": _for_charts(option.levels, units),
                "changes": _for_charts(option.changes, units),
                "comparable": option.comparable,
                "states": list(option.states.items()),
                "bottleneck": option.bottleneck[1] if option.bottleneck else "No replication did any work.",
                "orders": _orders(summary["orders"], option, summary["random"]),
            }
            for option in options
        ],
    }
    values = {"summary": summary, "cells": options, "table": table, "has_plans": "start_shift" in kpis}
    return render("study.html", title=summary["scenario"], data=data, runs=replications_in_words(summary), **values)


def _largest(kpi: str, options: Sequence[Option]) -> float:
    return max(value or 0 for option in options for value in option.levels[kpi])


def _figures(kpi: str, options: Sequence[Option], unit: Unit) -> list[tuple[str, str]]:
    """The mean and the interval of each."""
    largest, levels = _largest(kpi, options), (option.levels[kpi] for option in options)
    return [(figure(kpi, mean, unit, largest), interval(kpi, low, high, unit, largest)) for mean, low, high in levels]


def _for_charts(estimates: Mapping[str, _Estimate], units: Mapping[str, tuple[str, float]]) -> dict[str, Any]:
    return {kpi: [end and end * units[kpi][1] for end in own] for kpi, own in estimates.items() if kpi in units}


def _orders(rows: Sequence[Mapping[str, Any]], option: Option, is_random: bool) -> list[list[Any]]:
    """Rows of a chance, which is None in a shop without any, and cells. Only an order with a due date is at risk."""
    own = [row for row in rows if (row["policy"], row["variant"]) == option[1:3] and row["due"] is not None]
    at_risk = sum(row["on_time_probability"] < 1 for row in own)
    times = ("due", "completion_p05", "completion_p50", "completion_p95") if is_random else ("due", "completion_p50")

    def when(value: float | None) -> str:
        return "never" if value is None else moment(option.scale.ticks(value), option.scale)

    def risk(row: Mapping[str, Any]) -> tuple[float, float]:
        worst = row["completion_p95"]
        return row["on_time_probability"], float("inf") if worst is None else row["due"] - worst

    def shown(row: Mapping[str, Any]) -> list[Any]:
        chance = row["on_time_probability"]
        in_words = percent(chance) if is_random else "yes" if chance else "no"
        return [chance if is_random else None, row["job"], in_words, *(when(row[time]) for time in times)]

    return [shown(row) for row in sorted(own, key=risk)[: min(max(at_risk, _FEWEST_ORDERS), _MOST_ORDERS)]]
