"""Pydantic's findings, reworded for the author of a scenario."""

import re
from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from shopsim.domain.errors import suggest
from shopsim.inputs.scenario.distribution_schema import FAMILIES
from shopsim.inputs.scenario.fields import Context
from shopsim.inputs.scenario.schema import FORMAT
from shopsim.inputs.scenario.tree import Location, Problem

_EXPECTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "string": "text",
    "bool": "true or false",
    "list": "a list",
    "dict": "a mapping of names to values",
    "model": "a mapping of settings",
}
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def problems(error: ValidationError, root: Any, context: Context) -> Iterator[Problem]:
    for details in error.errors():
        location, parent = _follow(root, details["loc"])
        kind, value = details["type"], details["input"]
        settings = context.settings.get(id(parent), [])
        if kind == "extra_forbidden":
            yield location, f"is not a setting; {suggest(str(location[-1]), settings)}"
        elif kind == "missing":
            # A misspelt key is one mistake, and is reported as the unknown key.
            guesses = [suggest(key, settings) for key in parent if settings and key not in settings]
            if f'did you mean "{location[-1]}"?' not in guesses:
                yield location, "is missing"
        elif kind == "family" and "dist" in value:
            name = str(value["dist"])
            yield (*location, "dist"), f'"{name}" is not a distribution; {suggest(name, FAMILIES)}'
        elif kind == "family":
            yield location, "must be a number, or a distribution such as {dist: uniform, low: 5, high: 9}"
        elif location == ("format",):
            yield location, f"is {_shown(value)}, but this version of shopsim reads format {FORMAT}"
        else:
            yield location, _cause(details)


def _follow(root: Any, steps: Location) -> tuple[Location, Any]:
    """The location without pydantic's tags for union members, and the value that contains it."""
    location: list[str | int] = []
    parent = node = root
    for step in steps:
        if isinstance(step, int) and isinstance(node, str):  # a single name that stands for a list
            continue
        present = step in node if isinstance(node, dict) else isinstance(step, int)
        if present or not re.fullmatch(r"<.*>|\[key\]", str(step)):
            location.append(step)
            parent, node = node, node[step] if present else None
    return tuple(location), parent


def _cause(details: ErrorDetails) -> str:
    kind, value, facts = details["type"], details["input"], details.get("ctx", {})
    if kind == "value_error":
        return str(facts["error"])
    if kind == "literal_error":
        choices = re.findall("'(.*?)'", facts["expected"])
        return f"cannot be {_shown(value)}; {suggest(str(value), choices)}"
    if kind == "too_short":
        return "must not be empty"
    if kind == "too_long":
        return f"has more than the limit of {facts['max_length']:,} entries"
    if kind == "string_pattern_mismatch":
        return f"must be one character or the word tab, not {_shown(value)}"
    for key, words in _BOUNDS.items():
        if key in facts:
            return f"must be {words} {facts[key]:,.10g}, not {value}"
    if expected := _EXPECTED.get(kind.partition("_")[0]):
        hint = "; write decimals with a point" if re.fullmatch(r"\d+,\d+", str(value)) else ""
        return f"must be {expected}, not {_shown(value)}{hint}"
    return details["msg"]


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else "a list"
    return "empty" if value is None else f'"{str(value)[:60]}"'
