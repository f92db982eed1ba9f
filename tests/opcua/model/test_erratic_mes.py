"""An MES that calls job control at random, on random shops. SHOPSIM_FUZZ_SEEDS=100 tries more."""

import os
import random
from collections import Counter

import pytest

from shopsim import replay
from tests.opcua.orders import Orders, order
from tests.opcua.wire import wire
from tests.shops import at_work, coupled_shop, mixed_shop

SEEDS = range(6 * int(os.environ.get("SHOPSIM_FUZZ_SEEDS", 1)))
METHODS = [*["StoreAndStart"] * 5, *["Store", "Start", "Update"] * 2, "RevokeStart", "Cancel", "Abort", "Clear"]


def with_products(document):
    """Its first jobs' routes become products."""
    routes = [{key: job[key] for key in ("times", "route") if key in job} for job in document["jobs"]]
    products = [{"name": f"made{number}", **route} for number, route in enumerate(filter(None, routes[:2]))]
    return document | {"products": [*document.get("products", ()), *products], "endless": True}


async def any_call(machine, products, r):
    method, offered = r.choice(METHODS), [master.ID for master in await machine.offered()] or ["nothing"]
    listed = [own.JobOrder for own in await machine.g.value(f"{machine.control}/JobOrderList")] or [order("nothing")]
    if method == "Update":
        subject = r.choice(listed)
        subject.Priority, subject.JobOrderParameters = (
            r.randrange(9),
            order("", parameters={"Quantity": 2}).JobOrderParameters,
        )
    elif method.startswith("Store"):
        name, lot = f"o{r.randrange(40)}", r.choice([None, "lot 1", "lot 2"])
        subject = r.choice(
            [order(r.choice(offered)), order(name, r.choice(offered)), order(name, r.choice(products), lot=lot)]
        )
    else:
        subject = r.choice(listed).JobOrderID
    return await machine.call(method, subject)


@pytest.mark.parametrize("seed", SEEDS)
async def test_the_order_lists_keep_agreeing_with_the_machines_and_the_run_replays(shopsim_plant, tmp_path, seed):
    r = random.Random(seed)
    document = at_work(mixed_shop(seed), seed) if seed % 5 == 4 else coupled_shop(seed)
    plant = shopsim_plant(with_products(document), speed=1, paused=True)
    scenario, statuses = plant._service.scenario, Counter()
    async with wire(plant.url) as w:
        for _ in range(200):
            machine = Orders(w, name := r.choice(list(scenario.shop.machine)))
            statuses[await any_call(machine, [product.name for product in scenario.products], r)] += 1
            if r.random() < 0.5:
                await w.call("SingleStep")
            if r.random() < 0.05:
                await w.call("BreakMachine", name, 3.0)
            states = Counter(state for _, state in await machine.listed())
            queued, jobs = [await w.value(f"{machine.machine}/{own}") for own in ("QueueLength", "Jobs")]
            assert states["Running"] + states["Interrupted"] <= len(jobs)
            assert states["AllowedToStart"] >= queued
            assert await w.value(f"{machine.machine}/State") != "busy" or states["Running"]
    assert not plant.wait(0) and statuses[1] > 10
    (result := plant.result()).save(tmp_path)
    assert replay(tmp_path).trace_hash == result.trace_hash
