"""Letting an override such as `jobs.K1.release` reach an order that comes from a table."""

from collections.abc import Mapping, Sequence
from typing import Any

from shopsim.domain.scenario import ListedOrder
from shopsim.domain.timescale import TimeScale
from shopsim.inputs.scenario.entries import job_entry
from shopsim.inputs.scenario.overrides import override, position_in
from shopsim.inputs.scenario.tree import Seq, as_tree


def changed_entries(
    booked: Sequence[ListedOrder], overrides: Mapping[str, Any], scale: TimeScale
) -> tuple[Seq, list[ListedOrder | None]]:
    """The orders that the overrides name, as changed entries of a list of jobs; and the book, with None for those."""
    book, listed = list[ListedOrder | None](booked), [{"id": order.id} for order in booked]
    for path, value in overrides.items():
        index = position_in(listed, path)
        if order := book[index]:
            listed[index], book[index] = as_tree(_entry(order, scale, ".times." in path), f"--set {path}"), None
        override({"jobs": listed}, path, value)
        if len(listed) < len(book):  # the order has been set to null
            del book[index]
    entries = Seq()
    entries.extend(entry for entry, order in zip(listed, book, strict=True) if order is None)
    return entries, book


def _entry(order: ListedOrder, scale: TimeScale, by_stage: bool) -> dict[str, Any]:
    """A row of a wide book may be changed through `times`, like a job that is written so."""
    entry = job_entry(order, scale)
    if by_stage and entry.get("route") and all(step.keys() == {"stage", "time"} for step in entry["route"]):
        entry["times"] = {step["stage"]: step["time"] for step in entry.pop("route")}
    return entry
