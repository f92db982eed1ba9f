"""How key figures are named and rounded for people, in pages and in the terminal."""

from collections.abc import Mapping
from typing import Any

# Name, and unit with {} for the scenario's time unit.
KPIS = {
    "jobs_completed": ("Jobs completed", ""),
    "jobs_cancelled": ("Jobs cancelled", ""),
    "makespan": ("Makespan", "{}"),
    "mean_flow_time": ("Mean flow time", "{}"),
    "mean_weighted_tardiness": ("Mean weighted tardiness", "{}"),
    "on_time_share": ("On time", "%"),
    "no_wait_delay": ("Waiting between operations", "{}"),
}
_SHORT = {"second": "s", "minute": "min", "hour": "h"}


def number(value: float | None) -> str:
    """About four significant digits, and never an exponent."""
    if value is None:
        return "n/a"
    digits = 0 if abs(value) >= 1000 or value == int(value) else 1 if abs(value) >= 100 else 2 if abs(value) >= 1 else 4
    text = f"{value:,.{digits}f}"
    return text.rstrip("0").rstrip(".") if digits else text


def figure(kpi: str, value: float | None, time_unit: str) -> str:
    unit = KPIS[kpi][1].format(_SHORT[time_unit])
    if value is None:
        return number(value)
    return f"{100 * value:.1f}%" if unit == "%" else f"{number(value)} {unit}".strip()


def kpi_rows(kpis: Mapping[str, float | None], time_unit: str) -> list[tuple[str, str]]:
    shown = {name: value for name, value in kpis.items() if value or name != "jobs_cancelled"}
    return [(KPIS[name][0], figure(name, value, time_unit)) for name, value in shown.items()]


def solve_rows(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    name = {"makespan": "Makespan", "flow-time": "Total flow time"}.get(
        summary["minimised"], "Total weighted tardiness"
    )
    unit = _SHORT[summary["time_unit"]]
    return [
        (name, f"{summary['objective']:,.12g} {unit}"),
        ("Lower bound", f"{summary['lower_bound']:,.12g} {unit}"),
        ("Gap", f"{summary['gap']:.2%}"),
        ("Status", summary["status"]),
        ("Solve time", f"{summary['seconds']:.1f} s"),
    ]
