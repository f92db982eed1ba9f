"""The cells of a study: every policy on every variant of the scenario."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

from shopsim.control.spec import PolicySpec
from shopsim.domain.errors import InputError
from shopsim.domain.scenario import Scenario
from shopsim.inputs.doubts import announce, some
from shopsim.inputs.scenario.document import fingerprint
from shopsim.inputs.scenario.load import Source, read_scenario
from shopsim.runs.run import as_scenario

BASE = "base"
_POLICY = "policy."
_MOST_CELLS = 1000
Changes = Mapping[str, Any]


class Cell(NamedTuple):
    policy: str
    variant: str
    scenario: Scenario
    spec: PolicySpec
    key: str  # names the cell in a store
    fingerprint: str  # of everything that its results depend on
    changes: Changes  # of the scenario


def design(
    source: Scenario | Source,
    policies: Sequence[str],
    vary: Mapping[str, Sequence[Any]],
    variants: Mapping[str, Changes],
    overrides: Changes,
    warmup: float,
) -> list[Cell]:
    """The first cell is the baseline. Paths that begin with `policy.` set an option of the policies that have it."""
    if any(isinstance(values, str) or not len(values) for values in vary.values()) or not policies:
        raise InputError("a study needs at least one policy, and a list of values for each path that it varies")
    named = {BASE: {}, **variants}
    if (count := len(policies) * len(named) * prod(map(len, vary.values()))) > _MOST_CELLS:
        raise InputError(f"the study has {count:,} combinations; the limit is {_MOST_CELLS:,}")
    specs = [PolicySpec.parse(policy) for policy in policies]
    for path in (*vary, *overrides, *(path for changes in named.values() for path in changes)):
        if path.startswith(_POLICY) and not any(path.removeprefix(_POLICY) in spec.option_names() for spec in specs):
            specs[0].with_options({path.removeprefix(_POLICY): ""}).make()  # raises, with a suggestion

    factors = {path: values for path, values in vary.items() if not path.startswith(_POLICY)}
    options = {path: values for path, values in vary.items() if path.startswith(_POLICY)}
    codes = {spec.name: spec.code_fingerprint() for spec in specs}
    cells: list[Cell] = []
    seen = Counter[tuple[str, str]]()
    for (name, changes), levels in product(named.items(), _combinations(factors)):
        settings = {**overrides, **levels, **changes}
        parts = [*([name] if variants or not levels else []), *(f"{path}={_shown(v)}" for path, v in levels.items())]
        scenario = _variant(source, of_scenario(settings), ", ".join(parts) if cells else "")
        content = fingerprint(scenario)
        for listed in specs:
            own = {
                path: values for path, values in options.items() if path.removeprefix(_POLICY) in listed.option_names()
            }
            for chosen in _combinations(own):
                spec = listed.with_options(_options_for(listed, settings | chosen))
                spec.make()
                label = (str(spec), ", ".join(parts))
                seen[label] += 1
                key = json.dumps([*label, seen[label]])
                depends_on = [content, codes[spec.name], spec.data_fingerprint(), float(warmup)]
                digest = hashlib.sha256(json.dumps(depends_on).encode()).hexdigest()
                cells.append(Cell(*label, scenario, spec, key, digest, of_scenario(settings)))
    return cells


def input_files(cells: Sequence[Cell]) -> set[Path]:
    """The scenario file and the tables of every variant."""
    return {path for cell in cells for path in cell.scenario.files}


def of_scenario(changes: Changes) -> dict[str, Any]:
    return {path: value for path, value in changes.items() if not path.startswith(_POLICY)}


def variant_warnings(cells: Sequence[Cell]) -> list[str]:
    """Each warning once, with the names of its variants unless it holds for all."""
    variants = {cell.variant: cell for cell in cells}
    affected: dict[str, list[str]] = {}
    for name, cell in variants.items():
        for warning in cell.scenario.warnings:
            affected.setdefault(warning, []).append(name)
    found = [text if len(names) == len(variants) else f"{some(names)}: {text}" for text, names in affected.items()]
    base = cells[0]
    for name, cell in variants.items():
        if BASE in variants and cell.changes != base.changes and cell.scenario == base.scenario:
            found.append(f"{name}: its changes leave the scenario as it is in {base.variant}")
    return found


def _variant(source: Scenario | Source, changes: Changes, name: str) -> Scenario:
    """Its warnings are not announced yet, unless it cannot be read. Errors then begin with `name`, if there is one."""
    warnings: list[str] = []
    try:
        return as_scenario(source, changes, read=partial(read_scenario, warnings=warnings))
    except InputError as error:
        announce(dict.fromkeys(warnings))
        raise InputError("\n".join(f"{name}: {line}" if name else line for line in str(error).splitlines())) from None


def _combinations(factors: Mapping[str, Sequence[Any]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(factors, values, strict=True)) for values in product(*factors.values()))


def _options_for(spec: PolicySpec, settings: Changes) -> dict[str, str]:
    options = {path.removeprefix(_POLICY): _shown(v) for path, v in settings.items() if path.startswith(_POLICY)}
    return {key: value for key, value in options.items() if key in spec.option_names()}


def _shown(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_shown(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_shown, value)) + "]"
    return "null" if value is None else str(value)
