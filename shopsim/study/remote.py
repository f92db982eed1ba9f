"""The loop as two processes: one serves the plant, the other controls it."""

import time
from collections.abc import Callable

from shopsim.control.effort import Effort
from shopsim.control.policy import control, effort_of
from shopsim.control.spec import make_policy
from shopsim.control.view import ShopView
from shopsim.domain.scenario import Scenario
from shopsim.opcua.client import OpcUaLink
from shopsim.opcua.server import PlantServer
from shopsim.plant.lockstep import LockStep
from shopsim.plant.plant import Plant
from shopsim.study.result import RunResult
from shopsim.study.run import verified

_FAREWELL_SECONDS = 5


def serve(scenario: Scenario, seed: int, endpoint: str, listening: Callable[[str], None]) -> RunResult:
    """Serve a plant in lock-step until a controller has run it to its end."""
    plant = Plant(scenario, seed)
    link = LockStep(plant)
    with PlantServer(link, endpoint) as server:
        listening(server.url)
        server.over.wait()
        deadline = time.monotonic() + _FAREWELL_SECONDS
        while server.clients and time.monotonic() < deadline:
            time.sleep(0.05)
    if link.failure:
        raise link.failure
    solver = {key: server.controller.get(key) for key in ("replans", "cp_solves", "fallbacks")}
    facts = {"policy": server.controller.get("policy", "external"), "seed": seed, "link": "opcua", "solver": solver}
    return verified(RunResult(plant.shop, plant.journal, Effort(), facts, scenario), plant)


def drive(url: str, policy: str, watch: Callable[[ShopView], None] | None = None) -> RunResult:
    """Control a served plant. Its seed stays unknown to the controller."""
    decider = make_policy(policy)
    with OpcUaLink(url) as link:
        journal = control(link, decider, watch)
        effort = effort_of(decider)
        link.report_effort(policy, len(effort.replans), effort.cp_solves, effort.fallbacks)
    return RunResult(link.shop, journal, effort, {"policy": policy, "seed": None, "link": "opcua"}, None)
