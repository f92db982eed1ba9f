"""A loaded scenario as one self-contained document, which a run folder stores and a study fingerprints."""

import hashlib
import json
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from typing import Any

from shopsim.domain.demand import Step, Time
from shopsim.domain.errors import InputError
from shopsim.domain.scenario import ListedJob, ListedOrder, Scenario
from shopsim.domain.shop import Shop
from shopsim.inputs.scenario.load import read_scenario
from shopsim.inputs.scenario.schema import FORMAT


def as_document(scenario: Scenario) -> dict[str, Any]:
    """In the format of a scenario file, with overrides applied and its tables written out."""
    document = {**_with_products(scenario), "format": FORMAT, "name": scenario.shop.name}
    if not isinstance(document.get("jobs", []), list):
        rushed = sum("rush" in event for event in document.get("events", ()))
        document["jobs"] = [_job(order, scenario.shop) for order in scenario.orders[: len(scenario.orders) - rushed]]
    return document


def fingerprint(scenario: Scenario) -> str:
    """Changes with the scenario's content, but not with its comments, layout or place."""
    return hashlib.sha256(json.dumps(as_document(scenario), sort_keys=True).encode()).hexdigest()


def read_order(text: str, scenario: Scenario) -> tuple[ListedJob, ...]:
    """The jobs of one more order, from JSON that is written like an entry under `jobs`."""
    try:
        order = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the order is not valid JSON: {error}") from None
    product = str(order.get("product")) if isinstance(order, dict) else ""
    names = [own.name for own in scenario.products]
    shop = _with_products(scenario, [product] if product in names else get_close_matches(product, names))
    shop = {key: value for key, value in shop.items() if key not in ("arrivals", "events", "signals", "tags")}
    # A setup matrix may name products that only the other jobs have.
    stages = [{key: value for key, value in stage.items() if key != "setup"} for stage in shop["stages"]]
    # Only the plant knows whether the parts of an assembly are still in the shop. Here they pass as done.
    parts = order.get("after") if isinstance(order, dict) else None
    parts = dict.fromkeys(map(str, parts if isinstance(parts, list) else [parts] if parts else []))
    done = [{"id": name, "progress": "done"} for name in parts if name != str(order.get("id"))]
    added = read_scenario(shop | {"stages": stages, "jobs": [order, *done]})
    jobs = added.jobs
    if not jobs or jobs[0].running:
        raise InputError("an order that is added can be neither done nor running on a machine")
    if added.orders[0].progress.left is not None and any(step.inspection for step in jobs[0].route):
        raise InputError("an order that is added cannot have both a time left and rework or scrap")
    return tuple(job._replace(after=added.orders[0].after) for job in jobs)


def _with_products(scenario: Scenario, only: Collection[str] | None = None) -> dict[str, Any]:
    """The source, with the routings (or those of `only`) written out under `products`."""
    document = dict(scenario.source)
    if document.pop("routings", None) is None:
        return document
    entries = {entry["name"]: entry for entry in document.get("products") or ()}
    for product in scenario.products:
        entry = entries.get(product.name, {"name": product.name})
        wanted = only is None or product.name in only or product.name in entries
        if wanted and not (entry.get("times") or entry.get("route")):
            entries[product.name] = entry | {"route": [_step(step) for step in product.route]}
    return document | {"products": list(entries.values())}


def _job(order: ListedOrder, shop: Shop) -> dict[str, Any]:
    steps_done, machine, left, finished = order.progress
    if finished:
        return {"id": order.id, "progress": "done"}
    entry: dict[str, Any] = {"id": order.id, "release": _moment(order.release, shop), "weight": order.weight}
    progress = {"step": steps_done + 1, "machine": machine or None, "left": left and shop.scale.units(left)}
    optional = {
        "product": order.product or None,
        "due": None if order.due is None else _moment(order.due, shop),
        "quantity": order.quantity,
        "lot": order.lot,
        "progress": _given(progress) if steps_done or machine or left is not None else None,
        "keep": dict(order.kept) or None,
        "after": list(order.after) or None,
        "family": order.family or None,
        "route": [_step(step) for step in order.route] or None,
    }
    return entry | _given(optional)


def _moment(ticks: int, shop: Shop) -> float:
    """With a decimal point, so that 20260302 is not read as a date."""
    return float(shop.scale.units(ticks))


def _step(step: Step) -> dict[str, Any]:
    """Of a table, whose times are constant."""

    def written(time: Time | None) -> Any:
        if isinstance(time, Mapping):
            return {"by_machine": {machine: own.mean for machine, own in time.items()}}
        return time and time.mean

    times = {"time": written(step.time), "per_piece": written(step.per_piece)}
    return _given({"stage": step.stage, **times, "keep": step.kept and dict(step.kept), "family": step.family})


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}
