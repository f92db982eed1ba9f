"""Job orders for products, under ids of the client's own. A shaft takes 4 + 1 a piece, 3 and 2 minutes."""

from datetime import UTC, datetime

import pytest
from asyncua import ua

from shopsim import replay
from shopsim.opcua.model.standard import STRUCTS
from shopsim.testing import serve_plant
from tests.opcua.orders import Orders, order, ran, run_out, values
from tests.opcua.wire import wire
from tests.shops import shop

SHAFT = [{"stage": "lathe", "time": 4, "per_piece": 1}, {"stage": "mill", "time": 3}, {"stage": "lathe", "time": 2}]
WORKSHOP = shop(
    {"lathe": {"machines": ["L1", "L2"]}, "mill": {"machines": ["M"]}},
    products=[{"name": "shaft", "route": SHAFT}, {"name": "flange", "times": {"lathe": 5}}],
    endless=True,
)
PAUSED = {"speed": 1, "paused": True}
ACCEPTED, UNKNOWN, WRONG_STATE, UNABLE = 1, 2, 8, 16


@pytest.fixture
def plant(shopsim_plant):
    return shopsim_plant(WORKSHOP, **PAUSED)


def machines(session):
    return (Orders(session, name) for name in ("L1", "L2", "M"))


async def test_a_machine_offers_the_products_that_it_can_work_on(shopsim_plant):
    async with wire(shopsim_plant(WORKSHOP, **PAUSED).url) as w:
        lathe, _, mill = machines(w)
        assert [master.ID for master in await lathe.offered()] == ["shaft", "flange"]
        assert [master.ID for master in await mill.offered()] == ["shaft"]
        assert await w.value(f"{lathe.control}/MaterialDefinitionID") == ["shaft", "flange"]
        assert (await lathe.masters())[0] == {
            "RouteLength": 3,
            "Steps": [1, 3],
            "Stages": ["lathe", "lathe"],
            "NominalTimes": [4, 2],
            "TimesPerPiece": [1, 0],
        }


async def test_orders_that_name_a_lot_make_one_job_and_the_run_replays(plant, tmp_path):
    async with wire(plant.url) as w:
        first, second, mill = machines(w)
        for machine, name in ((first, "WO-10"), (mill, "WO-20"), (second, "WO-30")):
            assert await machine.call("StoreAndStart", order(name, "shaft", 6, lot="lot 7")) == ACCEPTED
        await run_out(w)
        assert await second.responses("Job", "Step") == {"WO-30": {"Job": "lot 7", "Step": 3}}
    assert ran(plant) == [("lot 7", "L1", 0, 10), ("lot 7", "M", 10, 13), ("lot 7", "L2", 13, 15)]
    (result := plant.result()).save(tmp_path)
    assert result.kpis["jobs_completed"] == 1 and replay(tmp_path).trace_hash == result.trace_hash


async def test_an_order_without_a_lot_joins_the_oldest_job_of_its_quantity_that_needs_its_step_next(plant):
    async with wire(plant.url) as w:
        first, second, mill = machines(w)
        await first.call("StoreAndStart", order("a", "shaft", 1))
        await second.call("StoreAndStart", order("b", "shaft", 2))
        for machine, name, quantity in ((mill, "c", 2), (mill, "d", None), (first, "e", 2), (second, "f", 1)):
            assert await machine.call("StoreAndStart", order(name, "shaft", quantity)) == ACCEPTED
        await run_out(w)
        joined = {name: data for own in (first, second, mill) for name, data in (await own.responses()).items()}
    expected = {"a": ("a", 1), "b": ("b", 1), "c": ("b", 2), "d": ("a", 2), "e": ("b", 3), "f": ("a", 3)}
    assert {name: (data["Job"], data["Step"]) for name, data in joined.items()} == expected
    assert plant.result().kpis["jobs_completed"] == 2


async def test_with_a_lot_and_a_step_orders_may_come_in_any_order(plant):
    async with wire(plant.url) as w:
        lathe, _, mill = machines(w)
        for machine, step in ((lathe, 3), (mill, 2), (lathe, 1)):
            facts = {"OrderNumbers": ["PO-1"], "Step": step}
            assert await machine.call("Store", order(f"op{step}", "shaft", parameters=facts)) == ACCEPTED
        for machine, step in ((lathe, 1), (mill, 2), (lathe, 3)):
            assert await machine.call("Start", f"op{step}") == ACCEPTED
        await run_out(w)
    assert ran(plant) == [("PO-1", "L1", 0, 5), ("PO-1", "M", 5, 8), ("PO-1", "L1", 8, 10)]


async def test_an_own_id_can_order_a_job_of_the_scenario(shopsim_plant):
    plant = shopsim_plant(shop({"S": {"machines": ["M"]}}, {"A": {"S": 4}}), **PAUSED)
    async with wire(plant.url) as w:
        (master,) = await (machine := Orders(w, "M")).offered()
        assert await machine.call("StoreAndStart", order("mine", master.ID)) == ACCEPTED
        await run_out(w)
        assert await machine.responses("Job", "SimulationEnd") == {"mine": {"Job": "A", "SimulationEnd": 4}}


@pytest.fixture(scope="module")
def shared():
    """For tests that only store orders, each under ids of its own."""
    with serve_plant(WORKSHOP, **PAUSED) as plant:
        yield plant


@pytest.mark.parametrize(
    ("given", "minutes"),
    [
        (order("q1", "shaft"), 5),
        (order("q2", "shaft", 2.0), 6),
        (order("q3", "shaft", parameters={"PlannedOrderQuantity": 12.0}), 16),
        (order("q4", "shaft", parameters={"Quantity": "7"}), 11),
        (order("q5", "shaft", 3, parameters={"RunsPlanned": 4}), 16),
        (order("q6", "shaft", parameters={"PlannedQuantityPerRun": 5.0, "RunsPlanned": 2}), 14),
    ],
)
async def test_a_quantity_can_be_given_in_several_ways(shared, given, minutes):
    async with wire(shared.url) as w:
        lathe = Orders(w, "L1")
        assert await lathe.call("Store", given) == ACCEPTED
        (waiting,) = (master for master in await lathe.offered() if given.JobOrderID == master.ID)
        assert values(waiting.Parameters)["NominalTime"] == minutes


@pytest.mark.parametrize(
    ("machine", "given", "status", "reason"),
    [
        ("L1", order("x"), UNKNOWN, "neither a job in the shop nor a work master"),
        ("L1", order("", "shaft"), UNKNOWN, "no JobOrderID"),
        ("L1", order("x", "shfat"), UNABLE, 'did you mean "shaft"'),
        ("L1", order("x", "shaft", "many"), UNABLE, "must be a number above 0"),
        ("L1", order("x", "shaft", -1), UNABLE, "must be a number above 0"),
        ("L1", order("x", "shaft", 1e300), UNABLE, "quantity"),
        ("L1", order("x", "shaft", parameters={"Step": 2}), UNABLE, 'L1 cannot do step 2 of "shaft"'),
        ("M", order("x", "flange"), UNABLE, 'M cannot do any step of "flange"'),
        ("M", order("x", "shaft", 99), UNABLE, "order the step before, or name a lot"),
    ],
)
async def test_a_refused_order_leaves_no_job_and_the_machine_says_why(shared, machine, given, status, reason):
    async with wire(shared.url) as w:
        before, orders = await w.value("Plant/LastSeq"), Orders(w, machine)
        assert await orders.call("StoreAndStart", given) == status
        assert reason in await orders.refusal() and await w.value("Plant/LastSeq") == before


async def test_an_order_that_is_sent_twice_or_contradicts_its_lot_is_refused(plant):
    async with wire(plant.url) as w:
        lathe, _, mill = machines(w)
        assert [await lathe.call("Store", order("a", "shaft", 5, lot="L")) for _ in range(2)] == [ACCEPTED, WRONG_STATE]
        assert await mill.call("Store", order("b", "shaft", 6, lot="L")) == UNABLE
        assert 'job L is for 5 of "shaft"' in await mill.refusal()
        assert await w.value("Plant/JobsOpen") == 1


async def test_a_response_has_actual_times_and_quantities(shopsim_plant):
    lathe = {"name": "lathe", "machines": ["L1"], "setup": 2}
    changes = {"stages": [lathe, WORKSHOP["stages"][1]], "start": "2030-01-07T06:00:00Z"}
    outage = {"events": [{"at": 9, "machine": "L1", "down_for": 3}]}
    plant = shopsim_plant(WORKSHOP | changes | outage, **PAUSED)
    async with wire(plant.url) as w:
        machine = Orders(w, "L1")
        await machine.call("StoreAndStart", order("first", "flange"))
        await machine.call("StoreAndStart", order("second", "shaft", 6))
        await run_out(w)
        response, _ = await w.call("RequestJobResponseByJobOrderID", "second", on=machine.results)
    # After the flange's 5 minutes: 2 of setup, 10 of work, and 3 of repair in between.
    assert (response.StartTime, response.EndTime) == tuple(datetime(2030, 1, 7, 6, own, tzinfo=UTC) for own in (5, 20))
    data = values(response.JobResponseData)
    assert [data[f"Actual{name}Time"] / 60_000 for name in ("UnitBusy", "UnitSetup", "Production")] == [15, 2, 10]
    assert (data["ProducedQuantity"], data["GoodQuantity"], data["JobResult"]) == (6, 6, 1)
    (material,), (equipment,) = response.MaterialActuals, response.EquipmentActuals
    assert (material.MaterialDefinitionID, material.Quantity, equipment.ID) == ("shaft", "6", "L1")


async def test_update_changes_the_quantity_of_a_job_that_has_not_begun(plant):
    async with wire(plant.url) as w:
        lathe, _, mill = machines(w)
        await lathe.call("StoreAndStart", order("busy", "flange"))
        await lathe.call("StoreAndStart", order("a", "shaft", 1, lot="L"))
        await mill.call("StoreAndStart", order("b", "shaft", lot="L"))
        assert await lathe.call("Update", order("a", "flange", 1, lot="L")) == UNABLE
        assert await lathe.call("Update", order("a", "shaft", 6, lot="L", Priority=9)) == ACCEPTED
        assert await lathe.call("Update", order("busy", "flange")) == WRONG_STATE
        assert await lathe.call("Update", order("other", "flange")) == UNKNOWN
        assert await lathe.listed() == [(None, "Running"), (9, "AllowedToStart")]
        await run_out(w)
    assert ran(plant) == [("busy", "L1", 0, 5), ("L#2", "L1", 5, 15), ("L#2", "M", 15, 18)]


async def test_an_order_whose_start_is_revoked_waits_until_it_is_started_again(plant):
    async with wire(plant.url) as w:
        lathe = Orders(w, "L1")
        for name in "abc":
            await lathe.call("StoreAndStart", order(name, "flange"))
        assert [await lathe.call("RevokeStart", name) for name in "abbx"] == [
            WRONG_STATE,
            ACCEPTED,
            WRONG_STATE,
            UNKNOWN,
        ]
        await run_out(w)
        assert ("b", "NotAllowedToStart") in await lathe.listed("JobOrderID")
        await lathe.call("Start", "b")
        await run_out(w)
    assert ran(plant) == [("a", "L1", 0, 5), ("c", "L1", 5, 10), ("b", "L1", 10, 15)]


async def test_a_job_goes_with_its_last_order_and_its_lot_can_be_ordered_anew(plant):
    async with wire(plant.url) as w:
        lathe, _, mill = machines(w)
        await lathe.call("Store", order("a", "shaft", lot="L"))
        await mill.call("Store", order("b", "shaft", lot="L"))
        for machine, name, left in ((lathe, "a", 1), (mill, "b", 0)):
            assert await machine.call("Cancel", name) == ACCEPTED and await w.value("Plant/JobsOpen") == left
        assert await lathe.call("StoreAndStart", order("a", "flange", lot="L")) == ACCEPTED
        await run_out(w)
    assert ran(plant) == [("L#2", "L1", 0, 5)]


async def test_the_end_time_of_a_jobs_first_order_is_its_due_date(shopsim_plant):
    plant = shopsim_plant(WORKSHOP | {"start": "2030-01-07T06:00:00Z"}, **PAUSED)
    async with wire(plant.url) as w:
        await Orders(w, "L1").call(
            "StoreAndStart", order("a", "flange", EndTime=datetime(2030, 1, 7, 6, 3, tzinfo=UTC))
        )
        await run_out(w)
    assert list(plant.result().jobs.tardiness) == [2]


async def test_updates_keep_one_due_date_which_only_the_first_order_moves(shopsim_plant, tmp_path):
    def shaft(name, quantity, minute):
        return order(name, "shaft", quantity, lot="L", EndTime=datetime(2030, 1, 7, 6, minute, tzinfo=UTC))

    plant = shopsim_plant(WORKSHOP | {"start": "2030-01-07T06:00:00Z"}, **PAUSED)
    async with wire(plant.url) as w:
        lathe, second, mill = machines(w)
        for machine, method, given in (
            (lathe, "Store", shaft("a", 1, 3)),
            (mill, "StoreAndStart", shaft("b", 1, 4)),
            (lathe, "Update", shaft("a", 1, 30)),
            (mill, "Update", shaft("b", 6, 5)),
            (second, "StoreAndStart", shaft("c", 6, 6)),
            (lathe, "Start", "a"),
        ):
            assert await machine.call(method, given) == ACCEPTED
        await run_out(w)
    (result := plant.result()).save(tmp_path)
    assert result.jobs.set_index("job").loc["L#2", ["due", "completion"]].tolist() == [30, 15]
    assert result.kpis["on_time_share"] == 1 and replay(tmp_path).trace_hash == result.trace_hash


async def test_an_order_comes_back_with_all_that_its_client_put_in(shared):
    given = order("<b>1/2;ns=3", "flange", Description=[ua.LocalizedText("für Müller", "de")])
    given.PersonnelRequirements = [STRUCTS["Personnel"](ID="setter")]
    async with wire(shared.url) as w:
        lathe = Orders(w, "L2")
        assert await lathe.call("Store", given) == ACCEPTED
        assert [listed.JobOrder for listed in await w.value(f"{lathe.control}/JobOrderList")] == [given]
