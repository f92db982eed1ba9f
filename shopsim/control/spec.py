"""Policies by name: `NAME` or `NAME:key=value,key=value`."""

import inspect
from collections.abc import Callable
from importlib import import_module
from typing import Any, get_type_hints

from pydantic import TypeAdapter, ValidationError

from shopsim.control.policy import Policy
from shopsim.domain.errors import InputError, suggest

# Named by module, so that a rule never pays for importing the solvers.
POLICIES = {
    "rolling": "rolling.Rolling",
    "fifo": "rules.Fifo",
    "spt": "rules.Spt",
    "edd": "rules.Edd",
    "atc": "rules.Atc",
}


def make_policy(spec: str) -> Policy:
    """A fresh policy for one run. Raises InputError for a wrong name, option or value."""
    name, _, listed = (part.strip() for part in spec.partition(":"))
    if name not in POLICIES:
        raise InputError(f'policy "{name}" is not known; {suggest(name, POLICIES)}')
    module, _, attribute = POLICIES[name].partition(".")
    factory = getattr(import_module(f"shopsim.control.{module}"), attribute)
    policy: Policy = factory(**_options(factory, name, listed))
    return policy


def _options(factory: Callable[..., Any], name: str, listed: str) -> dict[str, Any]:
    known = inspect.signature(factory).parameters
    hints = get_type_hints(factory.__init__, include_extras=True)
    options: dict[str, Any] = {}
    for item in filter(str.strip, listed.split(",")):
        key, equals, text = (part.strip() for part in item.partition("="))
        key = key.replace("-", "_")
        if not equals:
            raise InputError(f'policy {name}: "{item}" is not of the form key=value')
        if key not in known:
            raise InputError(f"policy {name}: {key} is not an option; {suggest(key, known)}")
        if key in options:
            raise InputError(f"policy {name}: {key} is given twice")
        try:
            options[key] = TypeAdapter(hints[key]).validate_python(text)
        except ValidationError as error:
            cause = error.errors()[0]["msg"].replace("Input should", "it should").partition(", unable")[0]
            raise InputError(f'policy {name}: {key} cannot be "{text}"; {cause}') from None
    return options
