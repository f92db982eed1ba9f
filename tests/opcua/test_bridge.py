"""The server as any OPC UA client meets it."""

import asyncio
import json

import pytest
from asyncua import Client, ua

from shopsim import RunError, load_scenario, run
from shopsim.control.policy import control
from shopsim.domain.commands import Dispatch
from shopsim.opcua import names
from shopsim.opcua.client import OpcUaLink
from shopsim.opcua.server import PlantServer
from shopsim.plant.lockstep import LockStep
from shopsim.plant.plant import Plant
from tests.shops import DEMO, EVERY_POLICY, Script, shop

ODD = "a/b;c=1"
SMALL = shop({"S": {"machines": [ODD]}}, {"A": {"S": 4}, "B": {"S": 2}})


@pytest.fixture
def server():
    with PlantServer(LockStep(Plant(load_scenario(SMALL), 0))) as running:
        yield running


@pytest.mark.parametrize("policy", EVERY_POLICY)
def test_both_links_give_one_hash(policy):
    direct, remote = (run(DEMO, policy, link=link, overrides={"arrivals.count": 15}) for link in ("direct", "opcua"))
    assert direct.trace_hash == remote.trace_hash


def test_a_reply_of_many_pages_arrives_whole(monkeypatch):
    monkeypatch.setattr(names, "PAGE", 2)
    assert run(SMALL, "fifo").trace_hash == run(SMALL, "fifo", link="direct").trace_hash


def test_a_retried_step_is_applied_once(server):
    with OpcUaLink(server.url) as link:
        link.step(1, [])
        commands = [Dispatch("A", "S", ODD)]
        first = link.step(2, commands)
        assert first == link.step(2, commands)
        assert first[0] == [""] and first[1][-1].time == 4


def test_a_stall_reaches_the_controller(server):
    with OpcUaLink(server.url) as link, pytest.raises(RunError, match="A waits to be dispatched"):
        control(link, Script({}))


def test_a_plain_client_browses_subscribes_and_dispatches(server):
    states, events = [], []

    class Handler:
        def datachange_notification(self, node, value, data):
            states.append(value)

        def event_notification(self, event):
            events.append((event.Seq, event.Kind, event.Job))

    async def visit():
        async with Client(server.url) as client:
            ns = await client.get_namespace_index("urn:shopsim")
            plant = await client.nodes.objects.get_child(f"{ns}:Plant")
            machine = client.get_node(ua.NodeId("Machines/a%2Fb%3Bc%3D1", ns))
            assert (await machine.read_browse_name()).Name == ODD
            subscription = await client.create_subscription(10, Handler())
            await subscription.subscribe_data_change(await machine.get_child(f"{ns}:State"), queuesize=10)
            await subscription.subscribe_events(evtypes=client.get_node(ua.NodeId("PlantEventType", ns)))
            await plant.call_method(f"{ns}:Step", 1, "[]")
            assert await plant.call_method(f"{ns}:Dispatch", "X", "S", ODD) == "job X is unknown"
            assert await plant.call_method(f"{ns}:Dispatch", "A", "S", ODD) == ""
            reply = await plant.call_method(f"{ns}:Step", 2, "[]")
            assert json.loads(reply[1])[-1] == {"seq": 9, "time": 4, "kind": "job_completed", "job": "A"}
            while len(events) < 9 or len(states) < 3:
                await asyncio.sleep(0.01)

    asyncio.run(asyncio.wait_for(visit(), 30))
    assert states == ["idle", "busy", "idle"]
    assert [event[0] for event in events] == list(range(1, 10))
    assert (3, "job_released", "A") in events


def test_it_binds_loopback_and_has_no_admin(server):
    async def visit():
        admin = Client(server.url)
        admin.set_user("admin")
        admin.set_password("anything")
        with pytest.raises(ua.UaError):
            await admin.connect()
        async with Client(server.url) as client:
            with pytest.raises(ua.uaerrors.BadUserAccessDenied):
                await client.nodes.objects.add_object(2, "Intruder")

    assert server.url.startswith("opc.tcp://127.0.0.1:")
    asyncio.run(visit())
