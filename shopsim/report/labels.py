"""How key figures are named and shown to people, in pages and in the terminal."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any, Literal, NamedTuple

from shopsim.domain.shop import Shop
from shopsim.domain.timescale import SECONDS, Unit
from shopsim.report.words import LONG, SHORT_UNITS, duration, listed, number


class Label(NamedTuple):
    name: str
    measure: Literal["count", "jobs", "time", "rate", "share"] = "count"
    better: Literal[-1, 0, 1] = -1  # lower, neither, or higher

    @property
    def phrase(self) -> str:
        return self.name[0].lower() + self.name[1:]


# A key that ends in a dot is followed by the name of a crew or a stage.
KPIS = {
    "jobs_completed": Label("Jobs completed", better=1),
    "jobs_cancelled": Label("Jobs cancelled"),
    "jobs_scrapped": Label("Jobs scrapped"),
    "makespan": Label("Makespan", "time"),
    "throughput": Label("Throughput", "rate", better=1),
    "mean_flow_time": Label("Mean flow time", "time"),
    "total_flow_time": Label("Total flow time", "time"),
    "p95_flow_time": Label("95th-percentile flow time", "time"),
    "mean_tardiness": Label("Mean tardiness", "time"),
    "total_tardiness": Label("Total tardiness", "time"),
    "mean_weighted_tardiness": Label("Mean weighted tardiness", "time"),
    "total_weighted_tardiness": Label("Total weighted tardiness", "time"),
    "max_tardiness": Label("Maximum tardiness", "time"),
    "late_orders": Label("Orders not on time"),
    "on_time_share": Label("Share on time", "share", better=1),
    "mean_wip": Label("Mean work in process", "jobs"),
    "mean_wip_same_span": Label("Mean work in process over the longest run", "jobs"),
    "no_wait_delay": Label("Waiting between operations", "time"),
    "yield": Label("Yield", "share", better=1),
    "first_pass_yield": Label("First-pass yield", "share", better=1),
    "reworks": Label("Reworks"),
    "crew_load.": Label("Load of {}", "share", better=0),
    "batch_fill.": Label("Batch fill at {}", "share", better=1),
    "start_shift": Label("Start shift per operation", "time"),
    "machine_changes": Label("Machine changes per operation"),
    "replans": Label("Replans", better=0),
    "fallbacks": Label("Fallbacks"),
    "mean_gap": Label("Mean solver gap", "share"),
}
HEADLINE = (
    *("jobs_completed", "jobs_cancelled", "jobs_scrapped", "makespan", "mean_flow_time", "mean_weighted_tardiness"),
    *("total_weighted_tardiness", "on_time_share", "mean_wip", "no_wait_delay", "first_pass_yield"),
    *("crew_load.", "batch_fill."),
)
# Without due dates these say nothing, so people are not shown them.
ABOUT_DUE_DATES = (
    *("mean_tardiness", "mean_weighted_tardiness", "total_weighted_tardiness", "max_tardiness"),
    *("total_tardiness", "late_orders", "on_time_share"),
)
ONLY_IF_ANY = ("jobs_cancelled", "jobs_scrapped")
_DAY = 24 * 3600


def _kind_of(kpi: str) -> str:
    """Its key in KPIS."""
    return "".join(kpi.partition(".")[:2])


def label_of(kpi: str) -> Label:
    label = KPIS[_kind_of(kpi)]
    return label._replace(name=label.name.format(kpi.partition(".")[2]))


def in_order(kpis: Iterable[str], kinds: Iterable[str] = KPIS) -> list[str]:
    """Those that are of these kinds."""
    return [kpi for kind, kpi in product(kinds, kpis) if _kind_of(kpi) == kind]


def figure(kpi: str, value: float | None, unit: Unit, beside: float = 0, change: bool = False) -> str:
    """A value with its unit; `duration` explains `beside`. A `change` of a share is in percentage points."""
    measure = label_of(kpi).measure
    if value is None or measure == "count":
        return number(value)
    if measure == "time":
        return duration(value, unit, beside)
    if measure == "share":
        return f"{100 * value:.1f}{' points' if change else '%'}"
    name, factor = chart_unit(kpi, unit, value)
    return f"{number(value * factor)} {name}"


def interval(kpi: str, low: float | None, high: float | None, unit: Unit, beside: float = 0) -> str:
    """`3.1 to 4.5 min`; empty if there is none, or no doubt."""
    if low is None or high is None or low == high:
        return ""
    start, end = (figure(kpi, value, unit, max(beside, high)) for value in (low, high))
    (number_only, _, own_unit), end_unit = start.partition(" "), end.partition(" ")[2]
    return f"{number_only if own_unit == end_unit and not any(map(str.isdigit, own_unit)) else start} to {end}"


def chart_unit(kpi: str, unit: Unit, largest: float) -> tuple[str, float]:
    """The unit for an axis of values up to `largest`, and the factor that turns them into it."""
    measure, seconds = label_of(kpi).measure, SECONDS[unit]
    if measure == "rate":
        return "per day", _DAY / seconds
    if measure != "time":
        return {"count": "", "jobs": "jobs", "share": "%"}[measure], 1
    larger = (("days", _DAY), ("h", 3600), ("min", 60)) if largest >= LONG else ()
    fitting = ((name, seconds / length) for name, length in larger if largest * seconds >= 3 * length)
    return next(fitting, (SHORT_UNITS[unit], 1))


def resource_name(shop: Shop, machines: Sequence[str], crew: str = "") -> str:
    """`lathe` for all machines of a stage, else as in `L2 (lathe and mill)` or `the crew setters`."""
    if crew:
        return f"the crew {crew}"
    stages = list({stage.name: stage for machine in machines for stage in shop.stages_of[machine]}.values())
    if len(stages) == 1 and len(machines) == len(stages[0].machines):
        return stages[0].name
    return f"{listed(machines)} ({listed([stage.name for stage in stages])})"


def kpi_rows(
    kpis: Mapping[str, float | None], unit: Unit, has_due_dates: bool, kinds: Iterable[str] = KPIS
) -> list[tuple[str, str]]:
    """Names and figures, without those that say nothing here."""
    hidden = [name for name in ONLY_IF_ANY if not kpis.get(name)]
    hidden += () if has_due_dates else ABOUT_DUE_DATES
    shown = (name for name in in_order(kpis, kinds) if name not in hidden)
    return [(label_of(name).name, figure(name, kpis[name], unit)) for name in shown]


def headline_rows(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Of a run's summary."""
    return kpi_rows(summary["kpis"], summary["time_unit"], summary["due_dates"]["orders"] > 0, HEADLINE)


def decision_rows(solver: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Who decided, by `solver` of a run's summary. A rule has no rows, and what is not known is left out."""
    if not solver["replans"]:
        return []
    counts = {
        "replans": "Replans",
        "cp_solves": "Windows solved by CP-SAT",
        "cp_improved": "Of those, improved",
        "cp_proved": "Of those, proved best",
        "fallbacks": "Of those, fallbacks",
    }
    rows = [(name, f"{solver[key]:,}") for key, name in counts.items() if solver.get(key) is not None]
    followed = solver.get("plan_followed")
    return rows if followed is None else [*rows, ("Dispatches as planned", f"{followed:.1%}")]


def solve_rows(summary: Mapping[str, Any], dated: bool) -> list[tuple[str, str]]:
    """A scenario without dates may be a benchmark, whose objective is wanted to the last digit."""
    names = {"makespan": "Makespan", "flow-time": "Total flow time", "weighted-tardiness": "Total weighted tardiness"}
    unit, objective = summary["time_unit"], summary["objective"]

    def shown(value: float) -> str:
        exact, rounded = f"{value:,.12g} {SHORT_UNITS[unit]}", duration(value, unit, objective)
        return exact if value < LONG else rounded if dated else f"{exact} ({rounded})"

    return [
        (names[summary["minimised"]], shown(objective)),
        ("Lower bound", shown(summary["lower_bound"])),
        ("Gap", f"{summary['gap']:.2%}"),
        ("Status", summary["status"]),
        ("Solve time", f"{summary['seconds']:.1f} s"),
    ]
