"""A plant on a free loopback port, for the test suite of an OPC UA client. docs/testing-clients.md shows how."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any

from shopsim.control.spec import PolicySpec
from shopsim.domain.scenario import Scenario
from shopsim.inputs.scenario.load import Source
from shopsim.opcua.server.plant_server import PlantServer
from shopsim.opcua.server.service import PlantService
from shopsim.runs.run import as_scenario
from shopsim.runs.served import ServedPlant, served

__all__ = ["ServedPlant", "serve_plant"]


def serve_plant(
    scenario: Scenario | Source,
    *,
    speed: float | None = None,
    paused: bool = False,
    policy: str | None = None,
    seed: int = 0,
    overrides: Mapping[str, Any] | None = None,
    live: bool = False,
    strict: bool = False,
) -> AbstractContextManager[ServedPlant]:
    """Serve a plant for the length of a `with` block. The arguments are those of `shopsim serve`.

    With `strict`, each mistake of a client is a warning of the logger `shopsim.mistakes`, and is in `plant.mistakes`.
    """
    service = PlantService(as_scenario(scenario, overrides, may_be_endless=True), seed, speed, paused)
    return served(
        PlantServer(service, strict=strict),
        PolicySpec.parse(policy) if policy else None,
        ("127.0.0.1", 0) if live else None,
    )
