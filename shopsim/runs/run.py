"""One run: a plant, a link and a policy."""

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal

from shopsim.control.policy import Policy, control, effort_of
from shopsim.control.spec import PolicySpec
from shopsim.domain.checker import violations
from shopsim.domain.errors import InputError, RunError
from shopsim.domain.faults import Faults
from shopsim.domain.garbage import rare_collections
from shopsim.domain.scenario import Scenario
from shopsim.inputs.doubts import announce
from shopsim.inputs.scenario.load import Source, load_scenario
from shopsim.journal.log import EventLog
from shopsim.plant.lockstep import LockStep
from shopsim.plant.plant import Plant
from shopsim.runs.result import RunResult


class StoppedRun(KeyboardInterrupt):
    """Ctrl-C, with the run so far."""

    def __init__(self, result: RunResult) -> None:
        super().__init__()
        self.result = result


def run(
    scenario: Scenario | Source,
    policy: str | Policy = "rolling",
    *,
    seed: int = 0,
    link: Literal["opcua", "direct"] = "opcua",
    overrides: Mapping[str, Any] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> RunResult:
    """Simulate a scenario under a policy, and have the checker confirm what the plant did.

    `policy` is a spec such as `rolling:freeze=30`, or a fresh policy object. Both links give the same
    result; `direct` is faster. `progress` is called with the number of jobs that have left the shop
    and the number of all jobs.
    """
    if link not in ("opcua", "direct"):
        raise InputError(f'link must be opcua or direct, not "{link}"')
    chosen = PolicySpec.parse(policy) if isinstance(policy, str) else policy
    loaded = as_scenario(scenario, overrides)
    if link == "direct" and replace(loaded.faults, delay_seconds=1) != Faults():
        unused = "faults have no effect on the direct link; use the link opcua"
        announce([unused])
        loaded = replace(loaded, warnings=(*loaded.warnings, unused))
    return simulate(loaded, chosen, seed, link, progress)


@rare_collections()
def simulate(
    scenario: Scenario,
    policy: PolicySpec | Policy,
    seed: int,
    link: str,
    progress: Callable[[int, int], None] | None = None,
) -> RunResult:
    name, decider = (str(policy), policy.make()) if isinstance(policy, PolicySpec) else (type(policy).__name__, policy)
    journal, faults = EventLog(), list[dict[str, Any]]()
    facts = {"policy": name, "seed": seed, "link": link}
    result = RunResult(scenario.shop, journal, effort_of(decider), facts, scenario, faults)
    watch = (lambda view: progress(view.departed, scenario.job_count)) if progress else None
    try:
        if link == "direct":
            plant = Plant(scenario, seed)
            control(LockStep(plant, forgets=True), decider, watch, journal=journal)
        else:
            from shopsim.opcua.client import Connection
            from shopsim.opcua.server.plant_server import PlantServer
            from shopsim.opcua.server.service import PlantService

            service = PlantService(scenario, seed)
            server = PlantServer(service, controller_only=True)
            with server, Connection(server.url, patience=120) as connection:
                control(connection.link, decider, watch, journal=journal)
            plant = service.plant
            faults += map(json.loads, server.access.faults.log)
    except KeyboardInterrupt:
        raise StoppedRun(result) from None
    return verified(result, plant)


def as_scenario(
    source: Scenario | Source,
    overrides: Mapping[str, Any] | None,
    may_be_endless: bool = False,
    read: Callable[[Source, Mapping[str, Any] | None], Scenario] = load_scenario,
) -> Scenario:
    if isinstance(source, Scenario) and overrides:
        raise InputError("a loaded scenario cannot be changed; pass its file or mapping instead")
    scenario = source if isinstance(source, Scenario) else read(source, overrides)
    if scenario.endless and not may_be_endless:
        raise InputError(f"{scenario.shop.name} is endless, so it can only be served; --set endless=false changes that")
    return scenario


def verified(result: RunResult, plant: Plant) -> RunResult:
    history, orders = result._history, plant.orders
    jobs = list(history.jobs.values())
    if found := violations(plant.shop, jobs, history.schedule, lambda job, *work: orders[job].actual(*work)):
        raise RunError("the checker rejects this run, which is a bug in shopsim: " + "; ".join(found[:3]))
    return result


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
