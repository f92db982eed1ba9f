"""A strict plant names each mistake of a client, and nothing that a correct client does."""

import json
import signal
from contextlib import suppress
from unittest.mock import patch

import pytest
from asyncua import Client, ua

from shopsim import InputError, load_scenario, replay, run
from shopsim.control.spec import PolicySpec
from shopsim.opcua.client import Connection
from shopsim.opcua.security import Security
from shopsim.opcua.server.plant_server import PlantServer
from shopsim.opcua.server.service import PlantService
from shopsim.runs.remote import drive
from shopsim.runs.served import served
from shopsim.testing import serve_plant
from tests.opcua.bench import BENCH, COUNTER, LEVEL, STATE
from tests.opcua.clients import PASSWORDS, client_for, guest
from tests.opcua.orders import NO_COMMENT, Orders, order, run_out
from tests.opcua.wire import errors, event_filter, field, own, standard, wire
from tests.shops import DEMO, shop

STRICT = {"speed": 1, "paused": True, "strict": True}
TWO_JOBS = shop({"S": {"machines": ["M"]}}, {"A": {"S": 4}, "B": {"S": 2}})
CONTROL = "Machines/M/MachineryBuildingBlocks/JobManagement/JobOrderControl"
RESULTS = CONTROL.replace("Control", "Results")
ALARM = "Machines/M/Breakdown"


def invoking(owner, method, *arguments):
    return lambda w: w.invoke(owner, f"{owner}/{method}", *arguments)


def dispatching(job):
    return json.dumps([{"kind": "dispatch", "job": job, "stage": "S", "machine": "M"}, {"kind": "wake", "at": 99}])


def named(client, name):
    client.name = client.description = name
    return client


async def select_a_field_of_a_folder(w):
    chosen = event_filter("Message")
    chosen.SelectClauses.append(field("Severity", of="FolderType"))
    await (await w.subscription()).listen("Plant", chosen)


# By the request and the status: what the client does, and a part of the cause.
MISTAKES = {
    "Call Dispatch BadArgumentsMissing": (invoking("Plant", "Dispatch", "A"), "(Job: String, Stage: String, Machine"),
    "Call Pause BadTooManyArguments": (invoking("Plant", "Pause", 1), "got 1 instead of 0"),
    "Call SetSpeed BadInvalidArgument": (invoking("Plant", "SetSpeed", "9"), "Speed must be Double, not String"),
    "Call ReadJournal BadInvalidArgument": (invoking("Plant", "ReadJournal", -1), "UInt64, not negative Int64"),
    "Call Step BadInvalidArgument": (invoking("Plant", "Step", 1, "{"), "commands are a JSON list"),
    "Call Step BadSequenceNumberInvalid": (invoking("Plant", "Step", 7, "[]"), "step 7 is out of turn"),
    "Call Step Refusal": (invoking("Plant", "Step", 1, dispatching("X")), "dispatch: job X is unknown"),
    "Call RepairMachine Refusal": (invoking("Plant", "RepairMachine", "M"), "M is not down"),
    "Call BadMethodInvalid": (invoking("Plant", "Setp"), "no method ns=2;s=Plant/Setp"),
    "Call Start Uncertain": (invoking(CONTROL, "Start", "X", NO_COMMENT), "no order with this id (ReturnStatus 2)"),
    "Call Store BadInvalidArgument": (invoking(CONTROL, "Store", ua.Argument(), NO_COMMENT), "ISA95JobOrderDataType"),
    "Call Store Uncertain": (invoking(CONTROL, "Store", order("x", "pp"), NO_COMMENT), 'did you mean "p"'),
    "Call RequestJobResponseByJobOrderID Uncertain": (invoking(RESULTS, "RequestJobResponseByJobOrderID", "X"), '"X"'),
    "Call Enable BadConditionAlreadyEnabled": (invoking(ALARM, "Enable"), "already been enabled"),
    "Write BadNotWritable": (lambda w: w.write(STATE, "busy"), "only the values of tags"),
    "Write BadTypeMismatch": (lambda w: w.write(COUNTER, 1), "must be Double, not Int64"),
    "Write BadOutOfRange": (lambda w: w.write(LEVEL, 201.0), "from 0 to 200"),
    "Read BadNodeIdUnknown": (lambda w: w.read(ua.NodeId(STATE, 3)), f"did you mean ns=2;s={STATE}?"),
    "Browse BadNodeIdUnknown": (lambda w: w.client.get_node(ua.NodeId(999_999)).get_children(), "no such node"),
    "TranslateBrowsePathsToNodeIds BadNoMatch": (lambda w: w.client.nodes.objects.get_child("0:Plant"), "2:Plant?"),
    "CreateMonitoredItems BadEventFilterInvalid": (select_a_field_of_a_folder, "select clause 1 has BadTypeDefinition"),
    "Read BadNothingToDo": (lambda w: w.send("Read"), "is empty"),
    "AddNodes BadUserAccessDenied": (lambda w: w.client.nodes.objects.add_object(2, "Mine"), "no client may add"),
    "HistoryUpdate BadServiceUnsupported": (lambda w: w.send("HistoryUpdate"), "does not offer"),
}


@pytest.fixture(scope="module")
def shared():
    """Each test's client has a name of its own."""
    with serve_plant(BENCH, **STRICT) as plant:
        yield plant


@pytest.mark.parametrize("case", MISTAKES)
async def test_a_mistake_is_named_once_with_its_cause(shared, caplog, case):
    commit, cause = MISTAKES[case]
    async with wire(shared.url, named(Client(shared.url), case)) as w:
        with suppress(ua.UaStatusCodeError):
            await commit(w)
    (mistake,) = (mistake for mistake in shared.mistakes if mistake["client"] == case)
    assert " ".join(filter(None, [mistake["service"], mistake["method"], mistake["status"]])) == case
    assert cause in mistake["cause"] and mistake["count"] == 1
    (line,) = (record.getMessage() for record in caplog.records if record.name == "shopsim.mistakes")
    assert line.endswith(f"{mistake['status']}: {mistake['cause']}")


async def test_a_method_in_the_wrong_state_is_named_in_full_and_changes_nothing(shopsim_plant, caplog):
    strict, plain = shopsim_plant(TWO_JOBS, **STRICT), shopsim_plant(TWO_JOBS, **STRICT | {"strict": False})
    for plant in (strict, plain):
        async with wire(plant.url, named(Client(plant.url), "MES")) as w:
            machine = Orders(w, "M")
            for job in "AB":
                await machine.call("StoreAndStart", job)
            await w.call("SingleStep")
            assert await machine.call("Cancel", "B") == 8
            await run_out(w)
    cause = 'order "B": the order is Running, and must be NotAllowedToStart or AllowedToStart (ReturnStatus 8)'
    sender = {"time": 4, "last_time": 4, "count": 1, "client": "MES", "session": 1, "user": ""}
    request = {"service": "Call", "method": "Cancel", "node": f"ns=2;s={CONTROL}"}
    assert strict.mistakes == [sender | request | {"status": "Uncertain", "cause": cause}]
    assert [record.getMessage() for record in caplog.records if record.name == "shopsim.mistakes"] == [
        f'mistake at minute 4 by "MES" (session 1): Call Cancel on ns=2;s={CONTROL}: Uncertain: {cause}'
    ]
    assert strict.result().trace_hash == plain.result().trace_hash and "mistakes" not in plain.result().summary
    with pytest.raises(InputError, match="strict=True"):
        assert not plain.mistakes


async def test_repeats_are_counted_and_endless_or_huge_mistakes_take_little_room(shopsim_plant, caplog):
    plant = shopsim_plant(BENCH, **STRICT)
    for _ in range(2):
        async with wire(plant.url, named(Client(plant.url), "\x1b[2J\n" + "n" * 10**5)) as w:
            await w.write(STATE, *["busy"] * 600)
    async with wire(plant.url) as w:
        await w.call("Dispatch", "\u202e" * 10**6, "S", "M")
        await w.send("Read", NodesToRead=[ua.ReadValueId(own(f"tag {n}"), 13) for n in range(5000)])
        await w.write(COUNTER, "a new kind still gets its entry")
    repeated, huge, *unknown, last = plant.mistakes
    assert repeated["count"] == 1200 and repeated["client"].startswith(r"\x1b[2J\nnn")
    assert huge["cause"].endswith("is unknown") and last["status"] == "BadTypeMismatch"
    assert [mistake["count"] for mistake in unknown] == [1] * 20 + [4980]
    lines = [record.getMessage() for record in caplog.records if record.name == "shopsim.mistakes"]
    assert len(lines) == 4 + 1 + 20 + 4 + 1 and "made 1,000 times since minute 0" in lines[3]
    assert all(line.isprintable() and len(line) < 600 for line in lines)


async def test_denied_access_is_named_without_any_secret(pki):
    service, lines = PlantService(load_scenario(BENCH), 0), []
    server = PlantServer(service, security=Security(pki["plant"], PASSWORDS), strict=True)
    with served(server, None, name_mistake=lines.append) as plant:
        for certificate, user, password in (("stranger", "observer", "fern-3"), ("controller", "tulip-7", "fern-3")):
            with pytest.raises(ua.UaStatusCodeError):
                await (await client_for(plant.url, pki[certificate], user, password)).connect()
        async with wire(plant.url, await client_for(plant.url, pki["controller"], "observer", "fern-3")) as w:
            await w.invoke("Plant", "Plant/TakeControl", "me", "token-9")
        async with wire(plant.url, await client_for(plant.url, pki["controller"], "controller", "tulip-7")) as w:
            await w.invoke("Plant", "Plant/TakeControl", "me", b"token-9")
    assert [(mistake["service"], mistake["user"], mistake["status"]) for mistake in plant.mistakes] == [
        ("CreateSession", "", "BadSecurityChecksFailed"),
        ("ActivateSession", "", "BadUserAccessDenied"),
        ("Call", "observer", "BadUserAccessDenied"),
        ("Call", "controller", "BadInvalidArgument"),
    ]
    assert not any(secret in f"{lines} {plant.mistakes}" for secret in ("fern-3", "tulip-7", "token-9"))


async def test_a_second_controller_and_a_stall_are_mistakes(shopsim_plant):
    plant = shopsim_plant(TWO_JOBS, strict=True)
    async with wire(plant.url, named(Client(plant.url), "first")) as first, wire(plant.url) as second:
        for epoch in (1, 2, 2):  # a step may be repeated
            await first.call("Step", epoch, "[]")
        await second.invoke("Plant", "Plant/Recall", "A", "S")
    stall, locked = plant.mistakes
    assert "A waits to be dispatched" in stall["cause"] and stall["count"] == 1
    assert (locked["status"], locked["cause"]) == ("BadLocked", "first is in control")


@pytest.mark.parametrize("has_read_the_news", [False, True])
async def test_a_command_that_the_clock_has_overtaken_is_no_mistake(shopsim_plant, has_read_the_news):
    plant = shopsim_plant(TWO_JOBS | {"events": [{"at": 1, "cancel": "A"}]}, **STRICT)
    async with wire(plant.url) as w:
        await w.call("Step", 1, "[]")
        plant.single_step()
        if has_read_the_news:
            await w.call("ReadJournal", 0)
        refusals, *_ = await w.call("Step", 2, dispatching("A"))
    assert all(refusals) and len(plant.mistakes) == has_read_the_news


@pytest.fixture
def own_structures():
    """A client that loads the types replaces them for all clients in the process."""
    with patch.dict(ua.extension_objects_by_typeid):
        yield


async def test_what_a_generic_client_asks_is_no_mistake(shopsim_plant, own_structures):
    plant = shopsim_plant(BENCH, **STRICT)
    async with guest(plant.url) as g:
        await g.client.load_data_type_definitions()
        given = ua.ISA95JobOrderDataType(JobOrderID="x", WorkMasterID=[ua.ISA95WorkMasterDataType(ID="p")])
        assert await g.call("Store", given, NO_COMMENT, on=CONTROL) == 1
        assert await Orders(g, "M").listed("WorkMasterID") == [(given.WorkMasterID, "NotAllowedToStart")]
        await g.node(STATE).read_attributes(list(ua.AttributeIds))
        await g.client.get_node(standard("Server_ServerDiagnostics_ServerDiagnosticsSummary")).read_data_value(False)
        with pytest.raises(errors.BadNoMatch):
            await g.node(CONTROL).get_child("5:Pause")
        with pytest.raises(errors.BadNodeIdUnknown):
            await g.client.get_node("ns=3;i=5001").read_browse_name()  # DI's DeviceSet
        subscription = await g.subscribe(STATE, events="PlantEventType")
        await subscription.subscribe_events()
        await subscription.subscribe_alarms_and_conditions(g.node("Machines/M"))
        plant.break_machine("M")
        earlier = await g.node(f"{ALARM}/EventId").read_value()
        plant.repair_machine("M")
        plant.break_machine("M")
        with pytest.raises(errors.BadEventIdUnknown):
            await g.call("Acknowledge", earlier, ua.LocalizedText("seen"), on=ALARM)
        await g.node(STATE).read_raw_history()
        await subscription.delete()
        await g.subscribe(STATE)
    assert plant.mistakes == []


def test_our_controller_makes_no_mistake_whatever_the_faults(shopsim_plant, monkeypatch):
    monkeypatch.setattr("shopsim.opcua.client._FIRST_TIMEOUT", 0.03)
    short, kinds = {"arrivals.count": 8}, ("cut", "lose_reply", "reject", "expire_session")
    plant = shopsim_plant(DEMO, strict=True, overrides=short | {"faults": dict.fromkeys(kinds, 0.1)})
    result = drive(Connection(plant.url), PolicySpec("atc"))
    assert {fault["fault"] for fault in plant.faults} == set(kinds) and plant.mistakes == []
    assert result.trace_hash == run(DEMO, "atc", link="direct", overrides=short).trace_hash


async def test_a_rejected_order_and_one_repeat_after_a_lost_reply_are_no_mistakes(shopsim_plant, monkeypatch):
    plant, due = shopsim_plant(TWO_JOBS, **STRICT), ["reject"]
    monkeypatch.setattr(plant._server.access.faults, "strikes", lambda name, *_, **__: due[:1] == [name] and due.pop(0))
    with suppress(ConnectionError, ua.UaError):
        async with wire(plant.url) as w:
            assert await Orders(w, "M").call("Store") == 16
            due.append("cut")
            await Orders(w, "M").call("Store")
    async with wire(plant.url) as w:
        assert await Orders(w, "M").call("Store") == 8 and plant.mistakes == []
        assert await Orders(w, "M").call("Store") == 8 and len(plant.mistakes) == 1


async def test_the_command_prints_counts_and_keeps_them(spawn, tmp_path):
    flags = "--strict", "--endpoint", "opc.tcp://127.0.0.1:0", "--out", "run"
    server = spawn("serve", DEMO, *flags)
    async with wire(server.stderr.readline().split()[-1]) as w:
        for _ in range(3):
            await w.call("Recall", "[red]<b>\x07", "S")
    assert server.stderr.readline().endswith("Refusal: job [red]<b>\\x07 is unknown\n")
    server.send_signal(signal.SIGINT)
    assert ["Mistakes", "of", "clients", "3"] in [line.split() for line in server.communicate()[0].splitlines()]
    (mistake,) = json.loads((tmp_path / "run" / "summary.json").read_text())["mistakes"]
    assert mistake["count"] == 3 and replay(tmp_path / "run").summary["mistakes"] == [mistake]
    assert "job [red]&lt;b&gt;\\x07 is unknown" in (tmp_path / "run" / "report.html").read_text()
