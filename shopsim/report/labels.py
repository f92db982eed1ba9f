"""How key figures are named and rounded for people, in pages and in the terminal."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple


class Label(NamedTuple):
    name: str
    unit: str = ""  # with {} for the scenario's time unit

    @property
    def phrase(self) -> str:
        return self.name[0].lower() + self.name[1:]


# A key that ends in a dot is followed by the name of a crew or a stage.
KPIS = {
    "jobs_completed": Label("Jobs completed"),
    "jobs_cancelled": Label("Jobs cancelled"),
    "jobs_scrapped": Label("Jobs scrapped"),
    "makespan": Label("Makespan", "{}"),
    "throughput": Label("Throughput", "per {}"),
    "mean_flow_time": Label("Mean flow time", "{}"),
    "p95_flow_time": Label("95th-percentile flow time", "{}"),
    "mean_tardiness": Label("Mean tardiness", "{}"),
    "mean_weighted_tardiness": Label("Mean weighted tardiness", "{}"),
    "max_tardiness": Label("Maximum tardiness", "{}"),
    "on_time_share": Label("Share on time", "%"),
    "mean_wip": Label("Mean work in process", "jobs"),
    "no_wait_delay": Label("Waiting between operations", "{}"),
    "yield": Label("Yield", "%"),
    "first_pass_yield": Label("First-pass yield", "%"),
    "reworks": Label("Reworks"),
    "crew_load.": Label("Load of {}", "%"),
    "batch_fill.": Label("Batch fill at {}", "%"),
    "start_shift": Label("Start shift per operation", "{}"),
    "machine_changes": Label("Machine changes per operation"),
    "replans": Label("Replans"),
    "fallbacks": Label("Fallbacks"),
    "mean_gap": Label("Mean solver gap", "%"),
}
_HIGHER_IS_BETTER = ("jobs_completed", "throughput", "on_time_share", "yield", "first_pass_yield", "batch_fill.")
HEADLINE = (
    *("jobs_completed", "jobs_cancelled", "jobs_scrapped", "makespan", "mean_flow_time", "mean_weighted_tardiness"),
    *("on_time_share", "mean_wip", "no_wait_delay", "first_pass_yield", "crew_load.", "batch_fill."),
)
_SHORT = {"second": "s", "minute": "min", "hour": "h"}


def _kind_of(kpi: str) -> str:
    """Its key in KPIS."""
    return "".join(kpi.partition(".")[:2])


def label_of(kpi: str) -> Label:
    name, unit = KPIS[_kind_of(kpi)]
    return Label(name.format(kpi.partition(".")[2]), unit)


def higher_is_better(kpi: str) -> bool:
    return _kind_of(kpi) in _HIGHER_IS_BETTER


def in_order(kpis: Iterable[str], kinds: Iterable[str] = KPIS) -> list[str]:
    """Those that are of these kinds."""
    return [kpi for kind, kpi in product(kinds, kpis) if _kind_of(kpi) == kind]


def number(value: float | None) -> str:
    """About three significant digits, and never an exponent."""
    if value is None:
        return "n/a"
    digits = next((digits for digits, least in ((0, 1000), (1, 10), (2, 0.1)) if abs(value) >= least), 4)
    text = f"{value:,.{digits}f}"
    return text.rstrip("0").rstrip(".") if digits else text


def listed(names: Sequence[str]) -> str:
    """As in a sentence, and no more than five."""
    if len(names) > 5:
        names = [*names[:4], f"{len(names) - 4} others"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def unit_of(kpi: str, time_unit: str) -> str:
    return label_of(kpi).unit.format(_SHORT[time_unit])


def figure(kpi: str, value: float | None, time_unit: str, change: bool = False, signed: bool = False) -> str:
    """A value with its unit. A `change` of a share is in percentage points, and so is a `signed` one."""
    if value is None:
        return number(value)
    unit, sign = unit_of(kpi, time_unit), "+" if signed and value > 0 else ""
    if unit == "%":
        return f"{sign}{100 * value:.1f}{' points' if change or signed else '%'}"
    return f"{sign}{number(value)} {unit}".strip()


def kpi_rows(kpis: Mapping[str, float | None], time_unit: str, kinds: Iterable[str] = KPIS) -> list[tuple[str, str]]:
    shown = [name for name in in_order(kpis, kinds) if kpis[name] or name not in ("jobs_cancelled", "jobs_scrapped")]
    return [(label_of(name).name, figure(name, kpis[name], time_unit)) for name in shown]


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


def solve_rows(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    names = {"makespan": "Makespan", "flow-time": "Total flow time", "weighted-tardiness": "Total weighted tardiness"}
    unit = _SHORT[summary["time_unit"]]
    return [
        (names[summary["minimised"]], f"{summary['objective']:,.12g} {unit}"),
        ("Lower bound", f"{summary['lower_bound']:,.12g} {unit}"),
        ("Gap", f"{summary['gap']:.2%}"),
        ("Status", summary["status"]),
        ("Solve time", f"{summary['seconds']:.1f} s"),
    ]
