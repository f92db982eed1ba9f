"""A loaded scenario as one self-contained document, which a run folder stores and a study fingerprints."""

import hashlib
import json
from collections.abc import Collection
from difflib import get_close_matches
from typing import Any

from shopsim.domain.errors import InputError
from shopsim.domain.scenario import ListedJob, Scenario
from shopsim.inputs.scenario.entries import job_entry, step_entry
from shopsim.inputs.scenario.load import read_scenario
from shopsim.inputs.scenario.schema import FORMAT


def as_document(scenario: Scenario) -> dict[str, Any]:
    """In the format of a scenario file, with overrides applied and its tables written out."""
    document = {**_with_products(scenario), "format": FORMAT, "name": scenario.shop.name}
    if not isinstance(document.get("jobs", []), list):
        rushed, scale = sum("rush" in event for event in document.get("events", ())), scenario.shop.scale
        document["jobs"] = [job_entry(order, scale) for order in scenario.orders[: len(scenario.orders) - rushed]]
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
        raise InputError("an order that is added can be neither done, on hold nor running on a machine")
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
            entries[product.name] = entry | {"route": [step_entry(step) for step in product.route]}
    return document | {"products": list(entries.values())}
