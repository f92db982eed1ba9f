"""Building the stages, their machines and the crews. A machine that several stages list is described by the first."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from shopsim.domain.shop import Breakdowns, Crew, Machine, Stage
from shopsim.inputs.equipment import Equipment
from shopsim.inputs.scenario.calendars import build_calendar
from shopsim.inputs.scenario.distribution_schema import distribution
from shopsim.inputs.scenario.references import numbered_machines
from shopsim.inputs.scenario.schema import CrewUse, MachineSpec, ScenarioSpec, StageSpec
from shopsim.inputs.scenario.tree import Problem

_PLAIN_SETTINGS = ("like", "down_until", "set_up_for")


def build_stages(scenario: ScenarioSpec, equipment: Equipment, running: Mapping[str, str]) -> tuple[Stage, ...]:
    """`running` has the family that each machine is working on at the start, and so is set up for."""
    described: dict[str, tuple[StageSpec, MachineSpec]] = {}
    for stage in scenario.stages:
        for own in listed_machines(stage):
            described.setdefault(own.name, (stage, own))
    machines = {}
    for name, (_, own) in described.items():
        lineage = [described[other] for other in reversed([name, *equipment.originals(name)])]
        machines[name] = replace(
            _machine(scenario, lineage[0][0], *(spec for _, spec in lineage)),
            down_until=scenario.scale.ticks(own.down_until or 0),
            set_up_for=running.get(name, own.set_up_for),
        )
    return tuple(
        _stage(scenario, stage, tuple(machines[name] for name in equipment.stages[stage.name]))
        for stage in scenario.stages
    )


def build_crews(scenario: ScenarioSpec) -> tuple[Crew, ...]:
    return tuple(
        Crew(own.name, own.size, build_calendar([scenario.calendar, own.calendar], scenario.scale))
        for own in scenario.crews
    )


def second_descriptions(scenario: ScenarioSpec) -> tuple[list[Problem], list[Problem]]:
    """Where a later stage describes a shared machine differently from the first: errors, and warnings.

    A setting in the machine's own mapping is an error. One of the whole stage is a warning, as it
    still holds for the stage's other machines.
    """
    errors: list[Problem] = []
    warnings: list[Problem] = []
    first: dict[str, tuple[StageSpec, MachineSpec]] = {}
    for index, stage in enumerate(scenario.stages):
        for position, own in enumerate(listed_machines(stage)):
            home, original = first.setdefault(own.name, (stage, own))
            if home is stage:
                continue
            machine = _machine(scenario, home, original)
            differs_at_home = set(_differences(machine, _machine(scenario, home, own)))
            where = f'{own.name} is described in stage "{home.name}", which lists it first'
            differs_here = list(_differences(machine, _machine(scenario, stage, own)))
            plain = [key for key in _PLAIN_SETTINGS if getattr(own, key) not in (None, getattr(original, key))]
            for key in (*differs_here, *plain):
                if key in plain or (getattr(own, key) is not None and key in differs_at_home):
                    cause = f"cannot be set differently here: {where}; set its {key} there, and only name it here"
                    errors.append((("stages", index, "machines", position, key), cause))
                elif getattr(stage, key) is not None:
                    cause = f"is not applied to {own.name}: {where}; set its {key} there"
                    warnings.append((("stages", index, key), f"{cause}, or move this to the other machines"))
    return errors, warnings


def _differences(one: Machine, other: Machine) -> Iterator[str]:
    if (one.breakdowns, one.restarts) != (other.breakdowns, other.restarts):
        yield "breakdowns"
    if one.calendar != other.calendar:
        yield "calendar"


def listed_machines(stage: StageSpec) -> list[MachineSpec]:
    items = numbered_machines(stage.name, stage.machines) if isinstance(stage.machines, int) else stage.machines
    return [MachineSpec.model_construct(name=item) if isinstance(item, str) else item for item in items]


def _machine(scenario: ScenarioSpec, stage: StageSpec, *lineage: MachineSpec) -> Machine:
    """`lineage` ends with the machine itself. Before it come those that it is like, from the original on."""
    failing = next((own.breakdowns for own in reversed(lineage) if own.breakdowns), stage.breakdowns)
    breakdowns = None
    if failing and failing.between is not None and failing.repair is not None:
        breakdowns = Breakdowns(distribution(failing.between), distribution(failing.repair), failing.clock)
    calendar = build_calendar([scenario.calendar, stage.calendar, *(own.calendar for own in lineage)], scenario.scale)
    return Machine(lineage[-1].name, breakdowns, bool(failing and failing.work == "restart"), calendar)


def _stage(scenario: ScenarioSpec, spec: StageSpec, machines: tuple[Machine, ...]) -> Stage:
    scale = scenario.scale
    setup: int | dict[str, dict[str, int]]
    if isinstance(spec.setup, dict):
        setup = {old: {new: scale.ticks(t) for new, t in row.items()} for old, row in spec.setup.items()}
    else:
        setup = scale.ticks(spec.setup)
    ways = spec.transport
    if not isinstance(ways, dict):
        ways = {other.name: ways for other in scenario.stages if other is not spec} if ways else {}
    transport = {origin: ticks for origin, time in ways.items() if (ticks := scale.ticks(time))}
    use = CrewUse.model_construct(name=spec.crew) if isinstance(spec.crew, str) else spec.crew
    crew, attended = (use.name, use.needed_for == "all") if use else ("", False)
    noise = spec.noise.cv if spec.noise else 0
    return Stage(spec.name, machines, noise, setup, spec.buffer, transport, spec.batch, crew, attended)
