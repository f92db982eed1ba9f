"""The server as any OPC UA client meets it."""

import json
from datetime import UTC, datetime

import pytest
from asyncua import Client, ua

from shopsim import InputError, RunError, load_scenario, run
from shopsim.control.policy import control
from shopsim.control.spec import PolicySpec
from shopsim.domain.commands import Dispatch
from shopsim.opcua import names
from shopsim.opcua.client import Connection
from shopsim.opcua.stack import limits
from shopsim.runs.remote import drive
from shopsim.testing import serve_plant
from tests.opcua.clients import MACHINE, ODD, SMALL, guest, until, visit
from tests.shops import DEMO, Script, shop


@pytest.fixture
def plant(shopsim_plant):
    return shopsim_plant(SMALL)


RULES = ["fifo", "atcs", "hildebrandt", "ferreira:working_time=true,freeze=20"]
PLANNERS = ["rolling", "rolling:freeze=20", "lookahead", "ipmmpo", "right-shift", "replan-all"]


# The other rules differ from these only in their formula, and each case starts a server.
@pytest.mark.parametrize("policy", [*RULES, *PLANNERS])
def test_both_links_give_one_hash(policy):
    direct, remote = (run(DEMO, policy, link=link, overrides={"arrivals.count": 15}) for link in ("direct", "opcua"))
    assert direct.trace_hash == remote.trace_hash


def test_a_step_of_the_shop_is_still_a_stage_and_a_time_on_the_wire():
    document = json.loads(names.shop_json(load_scenario(DEMO).shop))
    assert {len(step) for product in document["demand"]["products"] for step in product["route"]} == {2}


def test_a_reply_of_many_pages_arrives_whole(monkeypatch):
    monkeypatch.setattr(names, "PAGE", 2)
    assert run(SMALL, "fifo").trace_hash == run(SMALL, "fifo", link="direct").trace_hash


def test_a_controller_tells_the_plant_who_decided(plant):
    drive(Connection(plant.url), PolicySpec("ipmmpo"))
    assert plant.result().summary["solver"]["plan_followed"] == 1


def test_a_retried_step_is_applied_once(plant):
    with Connection(plant.url) as connection:
        connection.call("Step", 1, "[]")
        commands = json.dumps([{"kind": "dispatch", "job": "A", "stage": "S", "machine": ODD}])
        first = connection.call("Step", 2, commands)
        assert first == connection.call("Step", 2, commands)
        assert first[0] == [""] and json.loads(first[1])[-1] == {
            "seq": 9,
            "time": 4,
            "kind": "job_completed",
            "job": "A",
        }


def test_a_stall_reaches_the_controller(plant):
    with Connection(plant.url) as connection, pytest.raises(RunError, match="B waits to be dispatched"):
        control(connection.link, Script({0: [Dispatch("A", "S", ODD)]}))


def test_a_plain_client_browses_subscribes_dispatches_and_reads_history(plant):
    async def test():
        async with guest(plant.url) as g:
            assert (await g.node(MACHINE).read_browse_name()).Name == ODD
            await g.subscribe(f"{MACHINE}/State", events="PlantEventType")
            await g.call("Step", 1, "[]")
            assert await g.node("Plant/Stages/S/QueueLength").read_value() == 2
            assert await g.call("Dispatch", "X", "S", ODD) == "job X is unknown"
            assert await g.call("Dispatch", "A", "S", ODD) == ""
            await g.call("BreakMachine", ODD, 1.0)
            for epoch in (2, 3, 4):
                await g.call("Step", epoch, "[]")
            await until(lambda: g.events and g.events[-1].Kind == "job_completed" and len(g.values) == 5)
            assert g.values == ["idle", "down", "idle", "busy", "idle"]
            assert [event.Seq for event in g.events] == list(range(2, 13))
            counters = [
                await g.node(f"{MACHINE}/{name}").read_value() for name in ("OperationsCompleted", "Failures", "OEE")
            ]
            assert counters == [1, 1, pytest.approx(4 / 5)]
            times = datetime(2000, 1, 1, tzinfo=UTC), datetime(2999, 1, 1, tzinfo=UTC)
            history = await g.node(MACHINE).read_event_history(*times, evtypes=ua.NodeId("PlantEventType", 2))
            assert [event.Seq for event in history] == [event.Seq for event in g.events if event.Machine == ODD]

    visit(test)


def test_malformed_calls_and_writes_are_refused(plant):
    errors = ua.uaerrors

    async def test():
        async with guest(plant.url) as g:
            for arguments, error in [
                (("Step", 1), errors.BadArgumentsMissing),
                (("Step", 1, "[]", 3), errors.BadTooManyArguments),
                (("Step", "1", "[]"), errors.BadInvalidArgument),
                (("Step", -1, "[]"), errors.BadInvalidArgument),
                (("Step", 1, "{"), errors.BadInvalidArgument),
                (("Step", 1, '[{"kind": "dispatch"}]'), errors.BadInvalidArgument),
                (("Step", 7, "[]"), errors.BadSequenceNumberInvalid),
                (("Dispatch", ["A"], "S", ODD), errors.BadInvalidArgument),
            ]:
                with pytest.raises(error):
                    await g.call(*arguments)
            with pytest.raises(errors.BadMethodInvalid):
                await g.node(MACHINE).call_method(ua.NodeId("Plant/Step", 2), 1, "[]")
            with pytest.raises(errors.BadNotWritable):
                await g.node(f"{MACHINE}/State").write_value("down")
            with pytest.raises(errors.BadUserAccessDenied):
                await g.client.nodes.objects.add_object(2, "Intruder")
            assert (await g.node("Plant/Epoch").read_value(), await g.node("Plant/LastSeq").read_value()) == (0, 1)
        admin = Client(plant.url)
        admin.set_user("admin")
        admin.set_password("anything")
        with pytest.raises(ua.UaError):
            await admin.connect()

    assert plant.url.startswith("opc.tcp://127.0.0.1:")
    visit(test)


def test_only_one_client_controls_at_a_time(plant):
    async def test():
        async with guest(plant.url) as second:
            async with guest(plant.url) as first:
                await first.call("Step", 1, "[]")
                with pytest.raises(ua.uaerrors.BadLocked):
                    await second.call("Dispatch", "A", "S", ODD)
                with pytest.raises(RunError, match="is in control"), Connection(plant.url):
                    pass
            assert await second.call("Dispatch", "A", "S", ODD) == ""

    visit(test)


def test_an_unavailable_republish_is_an_error(plant):
    async def test():
        async with guest(plant.url) as g:
            request = ua.RepublishRequest()
            request.Parameters = ua.RepublishParameters((await g.subscribe()).subscription_id, 999)
            with pytest.raises(ua.uaerrors.BadMessageNotAvailable):
                await g.client.uaclient.protocol.send_request(request)

    visit(test)


def test_sessions_and_messages_have_limits(plant, monkeypatch):
    monkeypatch.setattr(limits, "SESSIONS", 1)

    async def test():
        async with guest(plant.url) as g:
            with pytest.raises(ua.uaerrors.BadTooManySessions):
                await Client(plant.url).connect()
            with pytest.raises((ua.UaError, ConnectionError)):
                await g.call("Step", 1, " " * (limits.MESSAGE_BYTES + 2**17) + "[]")

    visit(test)


def test_a_port_in_use_is_explained(plant, cli):
    code, _, err = cli("serve", DEMO, "--endpoint", plant.url)
    assert code == 1 and "cannot listen" in err
    with pytest.raises(InputError, match="speed"):
        serve_plant(SMALL, speed=0)


async def test_work_that_beats_its_nominal_time_gives_an_oee_of_1_here_and_on_the_live_page(shopsim_plant):
    noisy = shop({"S": {"machines": ["M"], "noise": {"cv": 0.4}}}, {"A": {"S": 100}})
    seed = next(seed for seed in range(20) if run(noisy, "fifo", seed=seed, link="direct").kpis["makespan"] < 80)
    plant = shopsim_plant(noisy, seed=seed, policy="fifo")
    assert plant.wait(30)
    async with guest(plant.url) as g:
        assert [await g.node(f"Machines/M/{name}").read_value() for name in ("Performance", "OEE")] == [1, 1]
    [(_, _, tiles, _)] = plant._snapshot()["stages"]
    assert tiles == [["M", "idle", "", 1]]
