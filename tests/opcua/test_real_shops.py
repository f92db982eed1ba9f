"""Crews, batches, rework and assemblies, as a client meets them."""

import json

import pytest
from asyncua import ua

from shopsim import load_scenario, replay, run
from shopsim.opcua.client import Connection
from tests.opcua.clients import guest, visit
from tests.opcua.orders import Orders
from tests.shops import QUICK, RE_ENTRANT, routed

FEW = {"arrivals.count": 8, "crews.machinists.size": 1}


def hardening():
    """One person for the oven and the saw. D is of another family, B is always scrapped, and E is sawn."""
    jobs = {job: [("oven", 10), {"product": "q" if job == "D" else "p"}] for job in "ABCD"} | {"E": [("saw", 3)]}
    document = routed({"oven": {"batch": 3, "crew": "a/b"}, "saw": {"crew": "a/b"}}, jobs, crews=[{"name": "a/b"}])
    document["jobs"][1]["route"][0]["scrap"] = 1
    return document


@pytest.mark.parametrize("policy", ["atc:min_batch=3", QUICK + ",freeze=40"])
def test_both_links_give_one_hash(policy):
    direct, remote = (run(RE_ENTRANT, policy, link=link, overrides=FEW, seed=1) for link in ("direct", "opcua"))
    assert direct.trace_hash == remote.trace_hash
    assert direct.kpis["reworks"] and direct.operations.batch.dropna().duplicated().any()


def test_an_mes_forms_a_batch_from_stored_orders_and_sees_the_crew_and_the_outcome(shopsim_plant):
    plant = shopsim_plant(hardening(), speed=60, paused=True)

    async def test():
        async with guest(plant.url) as g:

            async def read(path, *names):
                return [await g.node(f"{path}/{name}").read_value() for name in names]

            oven, saw = Orders(g, "oven-1"), Orders(g, "saw-1")
            await oven.listen()
            assert [(own["Family"], own["BatchSize"]) for own in await oven.masters()] == [*[("p", 3)] * 3, ("q", 3)]
            assert [await oven.call("Store", job) for job in "ADB"] == [1, 1, 1]
            await g.client.uaclient.call([oven.request("Start", job) for job in "AB"])
            assert await saw.call("StoreAndStart", "E") == 1
            assert await read("Machines/oven-1", "State", "Job", "Jobs") == ["busy", "A", ["A", "B"]]
            assert [state for _, state in await oven.listed()] == ["Running", "Running", "NotAllowedToStart"]
            assert await read("Machines/saw-1", "State") == ["waiting_for_crew"]
            assert await saw.listed() == [(0, "Interrupted")]
            assert await read("Plant/Crews/a%2Fb", "Size", "OnShift", "AtWork", "WaitingMachines") == [
                1,
                True,
                1,
                ["saw-1"],
            ]
            plant.single_step()
            responses = await oven.responses()
            assert [responses[job]["SimulationEnd"] for job in "AB"] == [10, 10]
            assert [responses[job].get("Outcome") for job in "AB"] == [None, "scrap"]
            assert await read("Machines/oven-1", "OperationsRejected", "Quality", "Performance") == [1, 0.5, 1]
            assert [*await read("Plant", "JobsScrapped"), *await read("Machines/saw-1", "State")] == [1, "busy"]
            await oven.heard(9)
            ended = [event.JobOrder.JobOrderID for event in g.events if event.JobState[0].StateText.Text == "Ended"]
            assert ended == ["A", "B"]

    visit(test)


def test_a_batch_is_dispatched_whole_or_not_at_all_and_an_added_assembly_replays(shopsim_plant, tmp_path):
    plant = shopsim_plant(hardening(), speed=60, paused=True)

    def order(name, *parts):
        step = {"stage": "saw", "time": {"dist": "uniform", "low": 1, "high": 9}, "rework": 0.9}
        return json.dumps({"id": name, "route": [step], "after": parts})

    async def test():
        async with guest(plant.url) as g:

            async def batch(*jobs):
                return await g.call("DispatchBatch", ua.Variant(list(jobs), ua.VariantType.String), "oven", "oven-1")

            assert "not of the family" in await batch("A", "D") and await batch() == "a batch needs a job"
            assert await g.node("Machines/oven-1/State").read_value() == "idle"
            assert "X, which it comes after, is not in the shop" in await g.call("AddOrder", order("F", "A", "X"))
            assert [await g.call("AddOrder", order("F", "A", "C")), await batch("A", "C")] == ["", ""]
            assert await g.call("Dispatch", "F", "saw", "saw-1") == ""
            plant.single_step()
            plant.single_step()

    visit(test)
    result = plant.result()
    assert result.operations[["job", "start", "outcome"]].values.tolist() == [
        ["A", 0, "passed"],
        ["C", 0, "passed"],
        ["F", 10, "rework"],
    ]
    result.save(tmp_path)
    assert replay(tmp_path).trace_hash == result.trace_hash


def test_a_controller_learns_of_all_four(shopsim_plant):
    with Connection(shopsim_plant(RE_ENTRANT).url) as connection:
        assert connection.link.shop == load_scenario(RE_ENTRANT).shop
