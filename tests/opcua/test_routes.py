"""Shared machines and jobs that return, as a client meets them."""

import json

import pytest

from shopsim import load_scenario, run
from shopsim.opcua.client import Connection
from tests.journal.test_routes import RETURNING, job
from tests.opcua.clients import guest, visit
from tests.opcua.orders import Orders
from tests.shops import shop

TWICE = shop({"S": {"machines": ["L", "M"]}}) | {"jobs": [job("A", ("S", 2), ("S", 3))]}
CROSSING = {
    "stages": [
        {"name": "turn", "machines": ["L1", "L2"], "buffer": 1, "setup": 1, "noise": {"cv": 0.3}},
        {"name": "mill", "machines": ["M1", "L2"], "buffer": 0, "transport": 1},
        {"name": "test", "buffer": 1, "breakdowns": {"between": {"dist": "exponential", "mean": 30}, "repair": 3}},
    ],
    "products": [
        {"name": "p", "route": job("", ("turn", 3), ("mill", 4), ("turn", 2), ("test", 2))["route"], "shuffle": True},
        {"name": "q", "route": job("", ("test", 1), ("mill", 3), ("mill", 2))["route"]},
    ],
    "arrivals": {"count": 15, "between": 3, "due_factor": 2},
}


def test_orders_on_a_shared_machine_take_the_visits_in_turn(shopsim_plant):
    plant = shopsim_plant(RETURNING, speed=60, paused=True)

    async def test():
        async with guest(plant.url) as g:
            lathe = Orders(g, "L")
            await lathe.listen()
            assert await g.node("Machines/L/Stage").read_value() == "turn"
            assert await g.node("Machines/L/Stages").read_value() == ["turn", "drill"]
            assert await lathe.masters() == [{"NominalTime": 2, "Weight": 1, "Step": 1, "Stage": "turn"}]
            assert [await lathe.call("StoreAndStart", priority=n) for n in (1, 2, 3, 4)] == [1, 1, 1, 8]
            assert await lathe.listed() == [(1, "Running"), (3, "AllowedToStart"), (2, "AllowedToStart")]
            assert await lathe.call("Cancel") == 1  # the last visit, whatever its priority
            assert await lathe.listed() == [(1, "Running"), (2, "AllowedToStart")]
            assert [await lathe.call("Cancel") for _ in range(2)] == [1, 8]
            assert await Orders(g, "M").call("StoreAndStart") == 1
            for _ in range(3):  # to the end of turning, of the transport, and of milling
                plant.single_step()
            assert await lathe.masters() == [{"NominalTime": 4, "Weight": 1, "Step": 3, "Stage": "drill"}]
            assert [await lathe.call(method) for method in ("StoreAndStart", "Store", "Store", "Start")] == [1, 1, 8, 1]
            response, _ = await g.call("RequestJobResponseByJobOrderID", "A", on=lathe.results)
            assert (response.JobResponseID, response.JobState[0].StateText.Text) == ("A#3", "Running")
            plant.single_step()
            plant.single_step()
            assert await lathe.responses("SimulationStart", "SimulationEnd", "Step", "Stage") == {
                "A#1": {"SimulationStart": 0, "SimulationEnd": 2, "Step": 1, "Stage": "turn"},
                "A#3": {"SimulationStart": 6, "SimulationEnd": 10, "Step": 3, "Stage": "drill"},
                "A#4": {"SimulationStart": 10, "SimulationEnd": 15, "Step": 4, "Stage": "turn"},
            }
            assert list(await Orders(g, "M").responses()) == ["A"]
            assert await lathe.heard(12) == [
                *((1, "AllowedToStart"), (1, "Running"), (3, "AllowedToStart"), (4, "AllowedToStart")),
                *((1, "Ended"), (3, "AllowedToStart"), (3, "Running")),
                *((4, "NotAllowedToStart"), (4, "AllowedToStart"), (3, "Ended"), (4, "Running"), (4, "Ended")),
            ]

    visit(test)
    assert plant.wait(5) and plant.result().kpis["makespan"] == 15


def test_aborting_a_running_job_ends_its_queued_visit_too(shopsim_plant):
    plant = shopsim_plant(TWICE, speed=60, paused=True)

    async def test():
        async with guest(plant.url) as g:
            lathe = Orders(g, "L")
            await lathe.listen()
            assert [await lathe.call(method) for method in ("StoreAndStart", "StoreAndStart", "Abort")] == [1, 1, 1]
            assert (await lathe.heard(5))[3:] == [(1, "Aborted"), (2, "Aborted")]
            assert [event.JobResponse.StartTime is not None for event in g.events[3:]] == [True, False]

    visit(test)
    assert plant.wait(5) and list(plant.result().jobs.status) == ["cancelled"]


def test_a_stored_order_ends_when_its_visit_is_started_elsewhere(shopsim_plant):
    plant = shopsim_plant(TWICE, speed=60, paused=True)

    async def test():
        async with guest(plant.url) as g:
            lathe = Orders(g, "L")
            await lathe.listen()
            assert (await lathe.call("Store"), await Orders(g, "M").call("StoreAndStart")) == (1, 1)
            assert await lathe.heard(2) == [(1, "NotAllowedToStart"), (1, "Aborted")]
            assert (await lathe.call("Start"), await lathe.call("StoreAndStart")) == (8, 1)
            assert list(await lathe.responses()) == ["A#2", "A#1"]

    visit(test)


def test_a_job_that_blocks_its_own_next_machine_goes_on_there(shopsim_plant):
    plant = shopsim_plant(TWICE, speed=60, paused=True, overrides={"stages.S.buffer": 0})

    async def test():
        async with guest(plant.url) as g:
            lathe = Orders(g, "L")
            await lathe.listen()
            await lathe.call("StoreAndStart")
            plant.single_step()
            assert await g.node("Machines/L/State").read_value() == "blocked"
            assert ([own["Step"] for own in await lathe.masters()], await lathe.listed()) == ([2], [(0, "Ended")])
            assert await lathe.call("StoreAndStart") == 1
            plant.single_step()
            states = ("AllowedToStart", "Running", "Ended")
            assert await lathe.heard(6) == [(step, state) for step in (1, 2) for state in states]
            assert await g.node("Machines/L/OEE").read_value() == 1

    visit(test)


def test_the_commands_of_a_step_may_name_the_visit(shopsim_plant):
    with Connection(shopsim_plant(TWICE).url) as connection:
        connection.call("Step", 1, "[]")
        commands = [
            {"kind": "dispatch", "job": "A", "stage": "S", "machine": "M", "step": 2},
            {"kind": "dispatch", "job": "A", "stage": "S", "machine": "L"},
            {"kind": "recall", "job": "A", "stage": "S", "step": 1},
            {"kind": "dispatch", "job": "A", "stage": "S", "machine": "L", "step": 3},
        ]
        refusals, events, *_ = connection.call("Step", 2, json.dumps(commands))
    assert refusals == ["", "", "", "step 3 of A is not at S"]
    assert [(e["kind"], e["machine"], e["step"]) for e in json.loads(events)] == [
        ("operation_dispatched", "M", 2),
        ("operation_dispatched", "L", 1),
        ("operation_recalled", "L", 1),
    ]


def test_a_controller_learns_of_shared_machines_and_shuffles(shopsim_plant):
    with Connection(shopsim_plant(CROSSING).url) as connection:
        told = connection.link.shop
    assert told == load_scenario(CROSSING).shop
    assert [stage.name for stage in told.stages_of["L2"]] == ["turn", "mill"]
    assert [product.shuffle for product in told.demand.products] == [True, False]


@pytest.mark.parametrize("policy", ["fifo", "atcs"])
def test_both_links_give_one_hash_where_routes_cross(policy):
    direct, remote = (run(CROSSING, policy, link=link) for link in ("direct", "opcua"))
    assert direct.trace_hash == remote.trace_hash and direct.kpis["jobs_completed"] == 15
