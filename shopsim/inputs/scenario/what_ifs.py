"""Applying overrides so that more or fewer machines mean what they say."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from shopsim.inputs import limits
from shopsim.inputs.scenario.overrides import override
from shopsim.inputs.scenario.references import machines_of
from shopsim.inputs.scenario.tree import Location, Problem, items, label, mapping, written_jobs

Removed = dict[str, list[str]]  # by stage, the machines that it no longer has


def apply_overrides(root: dict[str, Any], overrides: Mapping[str, Any]) -> Removed:
    """A new number of machines keeps the first ones, and adds copies of the last."""
    before = {name: machines_of(stage) for name, stage in _stages(root).items()}
    for path, value in overrides.items():
        earlier = {name: (stage.get("machines"), machines_of(stage)) for name, stage in _stages(root).items()}
        override(root, path, value)
        for name, stage in _stages(root).items():
            if name in earlier and stage.get("machines") != earlier[name][0]:
                taken = {own for other in _stages(root).values() if other is not stage for own in machines_of(other)}
                _keep_machines(stage, *earlier[name], taken)
    after = {name: machines_of(stage) for name, stage in _stages(root).items()}
    removed = {name: [own for own in names if own not in after.get(name, ())] for name, names in before.items()}
    return {name: names for name, names in removed.items() if names}


def drop_times(root: dict[str, Any], removed: Removed) -> Iterator[Problem]:
    """Take the removed machines out of the routes. A step that only they could do is a problem."""
    for at, item in (*items(root, "products"), *written_jobs(root)) if removed else ():
        for place, stage, time in _times(item):
            times = mapping(mapping(time).get("by_machine"))
            gone = [name for name in times if name in removed.get(stage, ())]
            if gone and len(gone) == len(times):
                cause = f"needs {' or '.join(gone)}, which the change has taken from {stage}"
                yield (*at, *place), f"{cause}; give it a time on another machine"
            for name in gone if len(gone) < len(times) else ():
                del times[name]


def drop_outages(root: dict[str, Any], removed: Removed) -> list[str]:
    """Returns the removed machines that had one."""
    present = {name for stage in _stages(root).values() for name in machines_of(stage)}
    gone = [name for names in removed.values() for name in names if name not in present]
    dropped = [(at[1], event["machine"]) for at, event in items(root, "events") if event.get("machine") in gone]
    for index, _ in reversed(dropped):
        events = root["events"]
        lines = [line for position, line in sorted(getattr(events, "lines", {}).items()) if position != index]
        del events[index]
        if lines:
            events.lines = dict(enumerate(lines))
    return list(dict.fromkeys(machine for _, machine in dropped))


def _stages(root: dict[str, Any]) -> dict[str, dict[str, Any]]:
    return {name: stage for _, stage in items(root, "stages") if (name := label(stage))}


def _keep_machines(stage: dict[str, Any], written: Any, names: list[str], taken: Collection[str]) -> None:
    """`written` is what the stage had under `machines`, and `names` are those machines."""
    count = re.fullmatch(r"(\d{1,9})(\.0*)?", str(stage.get("machines", 1)))
    if not count or not names or not 1 <= (wanted := int(count[1])) <= limits.MACHINES:
        return
    if not isinstance(written, list) and wanted <= len(names):
        return
    machines, used = list(written if isinstance(written, list) else names)[:wanted], {*names, *taken}
    while len(machines) < wanted:
        used.add(name := next_name(names[-1], used))
        machines.append({"name": name, "like": names[-1]})
    stage["machines"] = machines


def next_name(last: str, used: Collection[str]) -> str:
    """G3 after G2, M10 after M09, and Index-2 after Index."""
    stem = last.rstrip("0123456789")
    stem, digits = (stem, last[len(stem) :]) if stem != last else (f"{last}-", "1")
    number = int(digits) + 1
    while (name := f"{stem}{number:0{len(digits)}}") in used:
        number += 1
    return name


def _times(item: dict[str, Any]) -> Iterator[tuple[Location, str, Any]]:
    for stage, time in mapping(item.get("times")).items():
        yield ("times", stage), stage, time
    for at, step in items(item, "route"):
        for key in ("time", "per_piece"):
            yield (*at, key), str(step.get("stage")), step.get(key)
