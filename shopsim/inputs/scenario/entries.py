"""Orders and steps from tables, written as a scenario file would have them."""

from collections.abc import Mapping
from typing import Any

from shopsim.domain.demand import Step, Time
from shopsim.domain.scenario import ListedOrder
from shopsim.domain.timescale import TimeScale


def job_entry(order: ListedOrder, scale: TimeScale) -> dict[str, Any]:
    steps_done, machine, left, finished, held = order.progress
    if finished:
        return {"id": order.id, "progress": "done"}
    entry: dict[str, Any] = {"id": order.id, "release": _moment(order.release, scale), "weight": order.weight}
    progress = {"step": steps_done + 1, "machine": machine or None, "left": left and scale.units(left)}
    has_begun = steps_done or machine or left is not None
    optional = {
        "product": order.product or None,
        "due": None if order.due is None else _moment(order.due, scale),
        "quantity": order.quantity,
        "lot": order.lot,
        "progress": _given(progress | {"hold": held or None}) if has_begun else "hold" if held else None,
        "keep": dict(order.kept) or None,
        "after": list(order.after) or None,
        "family": order.family or None,
        "route": [step_entry(step) for step in order.route] or None,
    }
    return entry | _given(optional)


def _moment(ticks: int, scale: TimeScale) -> float:
    """With a decimal point, so that 20260302 is not read as a date."""
    return float(scale.units(ticks))


def step_entry(step: Step) -> dict[str, Any]:
    """Of a table, whose times are constant."""

    def written(time: Time | None) -> Any:
        if isinstance(time, Mapping):
            return {"by_machine": {machine: own.mean for machine, own in time.items()}}
        return time and time.mean

    times = {"time": written(step.time), "per_piece": written(step.per_piece)}
    return _given({"stage": step.stage, **times, "keep": step.kept and dict(step.kept), "family": step.family})


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}
