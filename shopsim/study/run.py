"""One run: a plant, a link and a policy."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

from shopsim.control.policy import Effort, control
from shopsim.control.spec import make_policy
from shopsim.domain.checker import violations
from shopsim.domain.errors import InputError, RunError
from shopsim.domain.scenario import Scenario
from shopsim.inputs.load import Source, load_scenario
from shopsim.plant.lockstep import LockStep
from shopsim.plant.plant import Plant
from shopsim.study.result import RunResult


def run(
    scenario: Scenario | Source,
    policy: str = "rolling",
    *,
    seed: int = 0,
    link: Literal["opcua", "direct"] = "opcua",
    overrides: Mapping[str, Any] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> RunResult:
    """Simulate a scenario under a policy, and have the checker confirm what the plant did.

    Both links give the same result; `direct` is faster. `progress` is called with the number of
    jobs that have left the shop and the number of all jobs.
    """
    if link not in ("opcua", "direct"):
        raise InputError(f'link must be opcua or direct, not "{link}"')
    decider = make_policy(policy)
    loaded = as_scenario(scenario, overrides)
    plant = Plant(loaded, seed)
    watch = (lambda view: progress(view.departed, loaded.job_count)) if progress else None
    if link == "direct":
        journal = control(LockStep(plant), decider, watch)
    else:
        from shopsim.opcua.client import OpcUaLink
        from shopsim.opcua.server import PlantServer

        with PlantServer(LockStep(plant)) as server, OpcUaLink(server.url) as client:
            journal = control(client, decider, watch)
    effort = getattr(decider, "effort", Effort())
    return verified(RunResult(plant.shop, journal, effort, {"policy": policy, "seed": seed, "link": link}), plant)


def as_scenario(scenario: Scenario | Source, overrides: Mapping[str, Any] | None) -> Scenario:
    if not isinstance(scenario, Scenario):
        return load_scenario(scenario, overrides)
    if overrides:
        raise InputError("overrides apply to a file or a mapping; give them to load_scenario instead")
    return scenario


def verified(result: RunResult, plant: Plant) -> RunResult:
    history, orders = result._history, plant.orders
    found = violations(
        plant.shop,
        list(history.jobs.values()),
        history.schedule,
        lambda job, stage, time: orders[job].actual(stage, time),
    )
    if found:
        raise RunError("the checker rejects this run, which is a bug in shopsim: " + "; ".join(found[:3]))
    return result
