"""Bringing other spellings in a scenario's tree into the usual ones, before it is validated."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from shopsim.domain.timescale import TimeScale
from shopsim.inputs.dates import spelled_out
from shopsim.inputs.scenario.fields import Section
from shopsim.inputs.scenario.tree import Location, items, mapping, written_jobs

# The keys of these mappings are the user's names, and so are those of the mappings in a setup.
_NAMED = dict.fromkeys(("times", "by_machine", "transport", "columns", "units", "keep", "where", "on"), 1)
_NAMED |= {"setup": 2, "values": 2}


@cache
def _settings() -> frozenset[str]:
    sections, keys = [Section], set()
    while sections:
        section = sections.pop()
        sections += section.__subclasses__()
        keys |= {field.alias or name for name, field in section.model_fields.items()}
    return frozenset(keys)


def lower_settings(node: Any, names: int = 0) -> None:
    """`Time Unit` and `STAGES` become `time_unit` and `stages`. `names` counts the levels that hold none."""
    if isinstance(node, list):
        for item in node:
            lower_settings(item)
    elif isinstance(node, dict):
        for key in [] if names else [key for key in node if key not in _settings()]:
            usual = "_".join(key.lower().replace("-", " ").split())
            if usual in _settings() and usual not in node:
                node[usual] = node.pop(key)
                if key in (lines := getattr(node, "lines", {})):
                    lines[usual] = lines[key]
        for key, value in node.items():
            if not isinstance(value, str):
                lower_settings(value, names - 1 if names else _NAMED.get(key, 0))


def spell_out_dates(root: dict[str, Any], scale: TimeScale) -> None:
    """20260302 becomes 2026-03-02."""
    for _, item, key in moments(root):
        item[key] = spelled_out(item[key], scale) or item[key]


def moments(root: dict[str, Any]) -> Iterator[tuple[Location, dict[str, Any], str]]:
    """Wherever a time since the start or a date is written: the place, the mapping and its key."""
    owners: list[tuple[Location, dict[str, Any]]] = [((), root), *items(root, "crews")]
    for at, stage in items(root, "stages"):
        owners += [(at, stage), *(((*at, *place), machine) for place, machine in items(stage, "machines"))]
    stops = [
        ((*at, "calendar", *place), stop)
        for at, owner in owners
        for place, stop in items(mapping(owner.get("calendar")), "maintenance")
    ]
    for at, item in (*owners[1:], *stops, *written_jobs(root), *items(root, "events")):
        for key in ("release", "due", "at", "down_until"):
            if isinstance(item.get(key), str):
                yield (*at, key), item, key
