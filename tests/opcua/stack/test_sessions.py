"""Sessions, their users, and control over the plant."""

import asyncio

import pytest
from asyncua import Client

from shopsim import load_scenario, run
from shopsim.opcua.security import Security
from shopsim.opcua.server.plant_server import PlantServer
from shopsim.opcua.server.service import PlantService
from tests.opcua.bench import BENCH, COUNTER, STATE
from tests.opcua.clients import PASSWORDS, client_for
from tests.opcua.wire import Wire, codes, errors, notifications_in, standard, wire
from tests.shops import DEMO


@pytest.fixture(scope="module")
def log_in(pki):
    with PlantServer(PlantService(load_scenario(BENCH), 0), security=Security(pki["plant"], PASSWORDS)) as server:

        async def as_user(user):
            return wire(server.url, await client_for(server.url, pki["controller"], user, PASSWORDS[user]))

        yield as_user


async def test_an_observer_can_neither_delete_nor_take_over_the_controllers_subscription(log_in):
    async with await log_in("controller") as controller, await log_in("observer") as observer:
        await (subscription := await controller.subscription()).watch(STATE)
        deleted = await observer.send("DeleteSubscriptions", SubscriptionIds=[subscription.id])
        moved = await observer.send("TransferSubscriptions", SubscriptionIds=[subscription.id])
        assert codes(deleted.Results + moved.Results) == ["BadSubscriptionIdInvalid", "BadUserAccessDenied"]
        assert await controller.heard() == ["idle"]


async def test_an_observer_is_told_what_it_may_not_do(log_in):
    async with await log_in("observer") as w:
        assert await w.write(COUNTER, 1.0) == ["BadUserAccessDenied"]
        alarm = await w.invoke("Machines/M/Breakdown", standard("ConditionType_Disable"))
        assert codes([alarm]) == ["BadUserAccessDenied"]
        asked = [
            (COUNTER, "UserAccessLevel"),
            ("Plant/Step", "UserExecutable"),
            ("Plant/ReadJournal", "UserExecutable"),
        ]
        assert [(await w.read(*pair)).Value.Value for pair in asked] == [0b101, False, True]


async def test_a_token_is_of_no_use_on_another_connection(bench):
    async with wire(bench) as owner, wire(bench) as other:
        protocol = other.client.uaclient.protocol
        own, protocol.authentication_token = (
            protocol.authentication_token,
            owner.client.uaclient.protocol.authentication_token,
        )
        for service in ("Read", "CloseSession"):
            with pytest.raises(errors.BadSecureChannelIdInvalid):
                await other.send(service)
        protocol.authentication_token = own
        assert await owner.value(STATE) == "idle"


async def test_a_request_needs_an_active_session(bench):
    client = Client(bench)
    await client.connect_sessionless()
    with pytest.raises(errors.BadSessionIdInvalid):
        await Wire(client).read(STATE)
    await client.create_session()
    with pytest.raises(errors.BadSessionNotActivated):
        await Wire(client).read(STATE)
    await client.disconnect()


async def test_a_session_moves_to_a_new_connection_with_its_subscription(bench):
    async with wire(bench) as old:
        await (await old.subscription()).watch(STATE)
        new = Wire(Client(bench))
        await new.client.connect_sessionless()
        new.client.uaclient.protocol.authentication_token = old.client.uaclient.protocol.authentication_token
        await new.send("ActivateSession")
        assert await new.heard() == ["idle"]
        with pytest.raises(errors.BadSecureChannelIdInvalid):
            await old.read(STATE)
        await new.send("CloseSession")
        new.client.disconnect_socket()


async def test_a_silent_session_times_out(bench, monkeypatch):
    monkeypatch.setattr("shopsim.opcua.stack.limits.SESSION_SECONDS", (0.3, 0.3))
    async with wire(bench) as w:
        assert await w.value(STATE) == "idle"
        await asyncio.sleep(0.7)
        with pytest.raises(errors.BadSessionIdInvalid):
            await w.read(STATE)


async def test_control_lapses_when_its_holder_is_silent_with_the_socket_open(shopsim_plant, monkeypatch):
    monkeypatch.setattr("shopsim.opcua.server.access.LAPSE_SECONDS", 1)
    plant = shopsim_plant(BENCH)
    async with wire(plant.url) as frozen, wire(plant.url) as other:
        await frozen.call("TakeControl", "frozen", "")
        assert (await other.call("TakeControl", "other", ""))[1] == "frozen is in control"
        await asyncio.sleep(1)
        assert await other.value("Plant/Controller") == ""
        assert (await other.call("TakeControl", "other", ""))[1] == ""
        with pytest.raises(errors.BadLocked):
            await frozen.call("Step", 1, "[]")


async def test_the_fault_expires_sessions_at_the_same_requests_for_a_seed(shopsim_plant):
    async def reads_of_each_session(plant):
        counts = []
        for _ in range(4):
            async with wire(plant.url) as w:
                counts.append(0)
                with pytest.raises(errors.BadSessionIdInvalid):
                    while await w.value(STATE):
                        counts[-1] += 1
        assert [entry["fault"] for entry in plant.faults] == ["expire_session"] * 4
        return counts

    plants = [shopsim_plant(BENCH | {"faults": {"expire_session": 0.1}}, seed=seed) for seed in (1, 1, 2)]
    first, again, other = [await reads_of_each_session(plant) for plant in plants]
    assert first == again != other


async def test_the_fault_expires_a_subscription_and_its_client_is_told(shopsim_plant):
    plant = shopsim_plant(BENCH | {"faults": {"expire_subscription": 0.2}})
    async with wire(plant.url) as w:
        subscription = await w.subscription()
        while not (heard := notifications_in(await w.publish())):
            pass
        assert [one.Status.name for one in heard] == ["BadTimeout"]
        with pytest.raises(errors.BadSubscriptionIdInvalid):
            await subscription.watch(STATE)
    assert [(entry["fault"], entry["subject"]) for entry in plant.faults] == [("expire_subscription", "subscription 1")]


def test_our_controller_gets_the_same_run_although_its_sessions_expire():
    short = {"arrivals.count": 10}
    faulty = run(DEMO, "atc", overrides=short | {"faults.expire_session": 0.1})
    assert len(faulty._faults) > 2 and faulty.trace_hash == run(DEMO, "atc", link="direct", overrides=short).trace_hash


async def test_discovery_needs_no_session_and_applies_its_filters(bench):
    await (client := Client(bench)).connect_sessionless()
    w = Wire(client)
    (endpoint,) = (await w.send("GetEndpoints", EndpointUrl=bench)).Endpoints
    assert endpoint.EndpointUrl == bench and (await w.send("FindServers")).Servers == [endpoint.Server]
    assert (await w.send("GetEndpoints", ProfileUris=["https"])).Endpoints == []
    assert (await w.send("FindServers", ServerUris=[None, "urn:another"])).Servers == []
    await client.disconnect_sessionless()
