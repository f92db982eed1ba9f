"""From the keys of signals and tags to domain values."""

from collections.abc import Iterator, Sequence
from typing import Any

from shopsim.domain.errors import suggest
from shopsim.domain.signals import Drift, Signal, Tag
from shopsim.domain.timescale import TimeScale
from shopsim.inputs import limits
from shopsim.inputs.equipment import Equipment
from shopsim.inputs.scenario.signal_schema import SignalSpec, TagSpec
from shopsim.inputs.scenario.tree import Problem, items, label


def build_signal(spec: SignalSpec, equipment: Equipment, scale: TimeScale) -> Signal:
    levels = {state: spec.levels.idle if level is None else level for state, level in spec.levels}
    drift = Drift(spec.drift.by, max(1, scale.ticks(spec.drift.over))) if spec.drift else None
    machines, (low, high) = _machines(spec.machines or list(equipment.stages), equipment), spec.range
    lag = scale.ticks(spec.lag)
    return Signal(spec.name, machines, spec.unit or "", (low, high), levels, spec.noise, lag, drift, spec.hz)


def build_tag(spec: TagSpec, equipment: Equipment) -> Tag:
    machines = _machines(spec.machines, equipment) if spec.machines else None
    span = (spec.range[0], spec.range[1]) if spec.range else None
    return Tag(spec.name, machines, *spec.typed(), spec.unit or "", span)


def signal_problems(root: dict[str, Any], equipment: Equipment) -> Iterator[Problem]:
    """Unknown machines, and two signals or tags of one name in one place."""
    known = [*equipment.stages, *equipment.stages_of]
    for key, by_default in (("signals", list(equipment.stages)), ("tags", [])):
        seen: set[tuple[str, str]] = set()
        for at, item in items(root, key):
            given = item.get("machines")
            named = [own for own in (given if isinstance(given, list) else [given]) if isinstance(own, str)]
            for name in named:
                if name not in known:
                    yield (*at, "machines"), f'names "{name}", which is no machine or stage; {suggest(name, known)}'
            owners = _machines(named or by_default, equipment) if named or by_default else ["the plant"]
            places = {(owner, label(item) or str(at)) for owner in owners}
            if twice := min(places & seen, default=None):
                yield at, f"is the name of an earlier {key[:-1]} of {twice[0]} too"
            seen |= places
        if len(seen) > limits.SIGNALS:
            yield (key,), f"are more than the limit of {limits.SIGNALS:,}, counted on all machines"


def _machines(named: Sequence[str], equipment: Equipment) -> tuple[str, ...]:
    """A stage stands for its machines, and a copy has what its original has. A what-if may have removed some."""
    wanted = {machine for name in named for machine in equipment.stages.get(name, [name])}
    present = dict.fromkeys(machine for machines in equipment.stages.values() for machine in machines)
    return tuple(own for own in present if not wanted.isdisjoint([own, *equipment.originals(own)]))
