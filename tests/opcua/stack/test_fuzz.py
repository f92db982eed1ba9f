"""No request ends the plant. SHOPSIM_FUZZ_SEEDS=100 tries more seeds."""

import asyncio
import os
from contextlib import asynccontextmanager

import pytest

from shopsim import load_scenario, replay, run
from shopsim.control.policy import control
from shopsim.control.spec import make_policy
from shopsim.opcua.client import Connection
from shopsim.opcua.security import Security
from shopsim.opcua.server.plant_server import PlantServer
from shopsim.opcua.server.service import PlantService
from shopsim.runs.served import served
from tests.opcua.bench import BENCH
from tests.opcua.clients import PASSWORDS, client_for
from tests.opcua.odd_requests import SERVICES, OddRequests
from tests.opcua.wire import wire
from tests.shops import shop

SEEDS = range(int(os.environ.get("SHOPSIM_FUZZ_SEEDS", 1)))
ROUTE = [{"stage": "cut", "time": 3, "per_piece": 1}, {"stage": "oven", "time": 5}, {"stage": "cut", "time": 2}]
SHOP = shop(
    {
        "cut": {"machines": ["C1", "C2"], "setup": 1, "breakdowns": {"between": 40, "repair": 5, "clock": "busy"}},
        "oven": {"machines": ["O"], "batch": 2, "buffer": 1},
    },
    {f"J{number}": {"cut": 4, "oven": 5, "release": 3 * number} for number in range(12)},
    products=[{"name": "p", "route": ROUTE}, {"name": "q", "times": {"cut": 2}}],
    signals=[{"name": "heat", "range": [0, 9], "levels": {"idle": 1, "busy": 7}, "noise": 1, "lag": 2}],
    tags=BENCH["tags"],
    faults={"bad_value": 0.1},
)


@asynccontextmanager
async def fuzzed(pki, user, seed, scenario, speed=None):
    """The plant and the source of odd requests. At the end, the plant must still answer."""
    service, security = PlantService(load_scenario(scenario), 0, speed), Security(pki["plant"], PASSWORDS)
    with served(server := PlantServer(service, security=security, strict=True), None) as plant:
        async with wire(plant.url, await client_for(plant.url, pki["controller"], user, PASSWORDS[user])) as session:
            requests = OddRequests(session, server, seed)
            yield plant, requests
            await requests.close()
            assert await session.value("Plant/Protocol") == 1 and service.failure is None
    assert len({service for service, _ in requests.outcomes}) > 0.8 * len(SERVICES)
    assert not [outcome for outcome in requests.outcomes if "BadInternalError" in outcome]
    assert all(requests.outcomes[name, "Good"] for name in ("Call", "CreateMonitoredItems", "HistoryRead"))


@pytest.mark.parametrize("seed", SEEDS)
async def test_an_observers_odd_requests_leave_the_run_as_it_is(pki, seed):
    loop = asyncio.get_running_loop()
    async with fuzzed(pki, "observer", seed, SHOP) as (plant, requests):
        sent = []

        def between_steps(_):
            sent.append(50)
            asyncio.run_coroutine_threadsafe(requests.send(50), loop).result()

        def run_the_shop():
            with Connection(plant.url, Security(pki["controller"], PASSWORDS)) as connection:
                control(connection.link, make_policy("fifo"), between_steps)

        await asyncio.to_thread(run_the_shop)
    assert sum(sent) >= 1500 and plant.result().trace_hash == run(SHOP, "fifo", link="direct").trace_hash


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("speed", [None, 6000])
async def test_a_controllers_odd_requests_leave_a_run_that_replays(pki, tmp_path, speed, seed):
    async with fuzzed(pki, "controller", f"{seed} {speed}", SHOP | {"endless": True}, speed) as (plant, requests):
        await requests.send(1000)
    result = plant.result()
    result.save(tmp_path)
    assert (result.events.kind == "intervention").any() and replay(tmp_path).trace_hash == result.trace_hash
