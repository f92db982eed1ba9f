"""A scenario with one more order, which is written like an entry under `jobs`."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from os import PathLike
from os.path import isfile
from pathlib import Path
from typing import Any

from shopsim.domain.errors import InputError
from shopsim.domain.scenario import Scenario
from shopsim.inputs.scenario import tree
from shopsim.inputs.scenario.document import as_document
from shopsim.inputs.scenario.load import read_scenario
from shopsim.inputs.scenario.spelling import lower_settings
from shopsim.inputs.text import decode, read_bytes

OrderSource = str | PathLike[str] | Mapping[str, Any]
_EXAMPLE = "{id: rush, product: gear, quantity: 40}"
_PLACE = re.compile(r"(?m)^scenario: ")  # how messages about a mapping begin


def with_order(scenario: Scenario, order: OrderSource) -> tuple[Scenario, str]:
    """The new scenario, and the order's id. Its warnings are only those that the order brings.

    `order` is a mapping, YAML text, or a file with that.
    """
    entry, origin = _read(order)
    taken = {*(own.id for own in scenario.orders), *(job.id for job in scenario.jobs)}
    if entry.get("id") is None:
        entry["id"] = next(name for number in count(1) if (name := f"new-{number}") not in taken)
    if isinstance(entry["id"], str) and entry["id"] in taken:
        raise InputError(f'{origin}: the scenario has an order "{entry["id"]}" already; give the new one another id')
    if entry.get("progress") is not None:
        raise InputError(f"{origin}: a new order has no progress; list one that is begun in the scenario")
    document = as_document(scenario)
    known = set(read_scenario(document, warnings=[]).warnings)
    try:
        added = read_scenario(document | {"jobs": [*(document.get("jobs") or ()), entry]}, warnings=[])
    except InputError as error:
        raise InputError(_from(origin, str(error))) from None
    if all(job.order != entry["id"] for job in added.jobs):
        raise InputError(f"{origin}: comes after an order that is on hold, so it has no date; release that one first")
    warnings = tuple(_from(origin, warning) for warning in added.warnings if warning not in known)
    return replace(added, warnings=warnings, files=scenario.files), entry["id"]


def _read(order: OrderSource) -> tuple[dict[str, Any], str]:
    """Its tree, and where it is from."""
    if isinstance(order, Mapping):
        origin, entry, duplicates = "order", tree.as_tree(order, "order"), list[str]()
    elif isinstance(order, PathLike) or isfile(order) or re.fullmatch(r"[^:{]*\.(ya?ml|json)", order):
        origin, path = str(order), Path(order)
        entry, duplicates = tree.parse(decode(read_bytes(path), path, []), origin)
    else:
        origin = "--order"
        entry, duplicates = tree.parse(order, origin)
    if duplicates:
        raise InputError("\n".join(duplicates))
    if not isinstance(entry, dict):
        raise InputError(f"{origin}: must be one order as in '{_EXAMPLE}', or a file that holds one")
    lower_settings(entry)
    return entry, origin


def _from(origin: str, messages: str) -> str:
    return _PLACE.sub(lambda _: f"{origin}: ", messages)
