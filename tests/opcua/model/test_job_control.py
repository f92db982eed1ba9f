"""The sequence of job orders, their end, and failed calls, as OPC 40001-3 and ISA-95 have them."""

from datetime import UTC, datetime

import pytest

from tests.opcua.orders import Orders, order, ran, run_out
from tests.opcua.wire import wire
from tests.shops import shop

PAUSED = {"speed": 1, "paused": True}
FIVE_JOBS = shop({"S": {"machines": ["M"]}}, {name: {"S": 1} for name in "ABCDE"})


@pytest.fixture
def plant(shopsim_plant):
    return shopsim_plant(FIVE_JOBS, **PAUSED)


async def test_start_time_and_then_priority_decide(plant):
    early, late = (datetime(2030, 1, day, tzinfo=UTC) for day in (1, 2))
    terms = {"A": (None, 0), "B": (None, 99), "C": (late, 50), "D": (early, 1), "E": (early, 2)}
    expected = "AEDCB"  # the machine is free, so it begins with A before the others come
    async with wire(plant.url) as w:
        machine = Orders(w, "M")
        for name, (start, priority) in terms.items():
            await machine.call("StoreAndStart", order(name, StartTime=start, Priority=priority))
        assert "".join(name for name, _ in await machine.listed("JobOrderID")) == expected
        await run_out(w)
    assert "".join(job for job, *_ in ran(plant)) == expected


async def test_ended_and_aborted_orders_stay_until_they_are_cleared(plant):
    async with wire(plant.url) as w:
        machine = Orders(w, "M")
        await machine.call("StoreAndStart", "A")
        await machine.call("Store", "B")
        assert await machine.call("Clear", "A") == 8
        await machine.call("Abort", "B")
        await run_out(w)
        assert await machine.listed("JobOrderID") == [("B", "Aborted"), ("A", "Ended")]
        assert set(await machine.responses()) == {"A", "B"}
        assert [await machine.call("Clear", name) for name in "AAB"] == [1, 2, 1]
        assert await machine.listed() == [] and await machine.responses() == {}


async def test_cancel_only_removes_the_order(plant):
    async with wire(plant.url) as w:
        await (machine := Orders(w, "M")).listen()
        for method, name in (("Store", "A"), ("Cancel", "A"), ("Store", "B")):
            assert await machine.call(method, name) == 1
        states = ["NotAllowedToStart"] * 2
        assert [state for _, state in await machine.heard(len(states))] == states
        assert await machine.listed("JobOrderID") == [("B", "NotAllowedToStart")]


async def test_a_failed_call_is_uncertain(plant):
    async with wire(plant.url) as w:
        machine = Orders(w, "M")
        assert (await machine.call("Store", "A"), machine.last_status) == (1, "Good")
        assert (await machine.call("Start", "X"), machine.last_status) == (2, "Uncertain")
        asked = await w.invoke(machine.results, f"{machine.results}/RequestJobResponseByJobOrderID", "X")
        assert (asked.OutputArguments[1].Value, asked.StatusCode.name) == (2, machine.last_status)


async def test_an_order_whose_job_is_not_there_keeps_no_other_waiting(shopsim_plant):
    stages = {"a": {"machines": ["First"]}, "b": {"machines": ["M"]}}
    plant = shopsim_plant(shop(stages, {"urgent": {"a": 3, "b": 1}, "other": {"b": 2}}), **PAUSED)
    async with wire(plant.url) as w:
        for machine, job, priority in (("M", "urgent", 9), ("M", "other", 1), ("First", "urgent", 0)):
            await Orders(w, machine).call("StoreAndStart", job, priority)
        await run_out(w)
    assert ran(plant) == [("urgent", "First", 0, 3), ("other", "M", 0, 2), ("urgent", "M", 3, 4)]


async def test_orders_of_one_request_are_ranked_together_and_share_a_batch(shopsim_plant):
    oven = shop({"S": {"machines": ["M"], "batch": 2}}, {name: {"S": 4} for name in "ABC"})
    plant = shopsim_plant(oven, **PAUSED)
    async with wire(plant.url) as w:
        calls = [Orders(w, "M").request("StoreAndStart", order(name, Priority=rank)) for rank, name in enumerate("ABC")]
        await w.send("Call", MethodsToCall=calls)
        await run_out(w)
    assert sorted(ran(plant)) == [("A", "M", 4, 8), ("B", "M", 0, 4), ("C", "M", 0, 4)]


async def test_in_lock_step_the_next_step_starts_the_first_order(shopsim_plant):
    plant = shopsim_plant(FIVE_JOBS)
    async with wire(plant.url) as w:
        await w.call("Step", 1, "[]")
        for rank, name in enumerate("ABCDE"):
            await Orders(w, "M").call("StoreAndStart", name, rank)
        for epoch in range(2, 7):
            await w.call("Step", epoch, "[]")
    assert plant.wait(5) and ran(plant) == [(name, "M", start, start + 1) for start, name in enumerate("EDCBA")]


async def test_a_job_that_may_not_wait_starts_once_its_whole_route_is_ordered(shopsim_plant):
    line = shop({"a": {"machines": ["A"]}, "b": {"machines": ["B"]}}, {"J": {"a": 1, "b": 2}}, flow="no-wait")
    plant = shopsim_plant(line, **PAUSED)
    async with wire(plant.url) as w:
        await Orders(w, "A").call("StoreAndStart", "J")
        assert await w.value("Machines/A/State") == "idle"
        await Orders(w, "B").call("StoreAndStart", "J")
        await run_out(w)
    assert ran(plant) == [("J", "A", 0, 1), ("J", "B", 1, 3)]
