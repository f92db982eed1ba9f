"""Faults, recovery and paced runs."""

import asyncio
import json
import signal
import time
from collections import Counter

import pytest
from asyncua.common.utils import wait_for

from shopsim import InputError, RunError, replay, run
from shopsim.opcua import client
from shopsim.opcua.client import Connection
from shopsim.opcua.server.plant_server import PlantServer
from shopsim.opcua.server.service import PlantService
from shopsim.runs.run import as_scenario
from shopsim.storage.folder import claim
from shopsim.testing import serve_plant
from tests.opcua.clients import MACHINE, SMALL, guest, until, visit
from tests.shops import DEMO, QUICK, shop

FREE_PORT = ["--endpoint", "opc.tcp://127.0.0.1:0"]
STREAM = shop({"S": 1}, products=[{"name": "p", "times": {"S": 1}}], arrivals={"count": 60, "between": 2})


@pytest.mark.parametrize(
    "faults", [["lose_reply"], ["cut"], ["reject"], ["drop", "duplicate", "delay", "reorder", "bad_value"]]
)
def test_a_lock_step_run_keeps_its_hash(faults, monkeypatch):
    monkeypatch.setattr(client, "_FIRST_TIMEOUT", 0.03)
    short = {"arrivals.count": 10}
    faulty = run(DEMO, QUICK, overrides=short | {"faults": dict.fromkeys(faults, 0.3)})
    assert faulty.trace_hash == run(DEMO, QUICK, link="direct", overrides=short).trace_hash
    assert len(faults) > 1 or len(faulty._faults) > 2


def test_a_reply_that_comes_at_the_very_end_of_a_timeout_counts_as_late():
    async def test():
        reply = asyncio.get_running_loop().create_future()
        with pytest.raises(TimeoutError):
            async with client._timeout(0.01):
                asyncio.get_running_loop().call_later(0.009, reply.set_result, "in the same turn of the loop")
                asyncio.get_running_loop().call_soon(time.sleep, 0.02)
                await wait_for(reply, 60)

    asyncio.run(test())


@pytest.mark.parametrize("fault", ["drop", "duplicate", "delay", "reorder"])
def test_a_subscriber_meets_exactly_the_logged_faults(shopsim_plant, fault):
    plant = shopsim_plant(
        STREAM | {"faults": {fault: 0.2, "delay_seconds": 0.3}}, speed=60_000, paused=True, policy="fifo"
    )

    async def test():
        async with guest(plant.url) as g:
            await g.subscribe(events="PlantEventType")
            plant.resume()
            await until(lambda: plant.wait(0))
            hit = Counter(json.loads(entry["detail"].partition(',"time"')[0] + "}")["seq"] for entry in plant.faults)
            sent = Counter(range(2, 363))
            expected = {"drop": sent - hit, "duplicate": sent + hit}.get(fault, sent)
            await until(lambda: len(g.events) >= expected.total())
            received = [event.Seq for event in g.events]
            assert 30 < hit.total() < 110 and Counter(received) == expected
            assert (received == sorted(received)) == (fault in ("drop", "duplicate"))

    visit(test)


def test_bad_and_uncertain_values_are_seeded(shopsim_plant):
    def qualities(seed):
        plant, seen = shopsim_plant(SMALL | {"faults": {"bad_value": 0.3, "uncertain_value": 0.3}}, seed=seed), []

        async def test():
            async with guest(plant.url) as g:
                for _ in range(30):
                    value = await g.node(f"{MACHINE}/State").read_data_value(raise_on_bad_status=False)
                    seen.append((value.StatusCode.name[:3], value.Value.Value))

        visit(test)
        assert len(plant.faults) == sum(quality != "Goo" for quality, _ in seen)
        return seen

    assert set(first := qualities(1)) == {("Goo", "idle"), ("Unc", "idle"), ("Bad", None)}
    assert first == qualities(1)


def test_with_100_cuts_and_three_kills_every_job_is_finished_exactly_once(shopsim_plant, spawn, tmp_path):
    plant = shopsim_plant(DEMO, speed=6000, strict=True, overrides={"faults.cut": 0.25, "arrivals.count": 80})

    def progress():
        return (plant.result().events.kind == "operation_dispatched").sum()

    for policy in ("atc", "fifo", QUICK):
        controller, before = spawn("control", plant.url, "--policy", policy), progress()
        while progress() < before + 5:
            assert controller.poll() is None, controller.stderr.read()
            time.sleep(0.2)
        controller.kill()
        controller.wait()
    summary = json.loads(spawn("control", plant.url, "--policy", QUICK + ",freeze=10", "--json").communicate()[0])
    result = plant.result()
    assert len(plant.faults) >= 100 and plant.mistakes == []
    assert summary["trace_hash"] == result.trace_hash
    assert list(result.jobs.status) == ["completed"] * 82
    count = result.events.groupby(["kind", "job", "stage"]).size()
    standing = count["operation_dispatched"].sub(count.get("operation_recalled", 0), fill_value=0)
    assert (standing == 1).all() and (count["operation_finished"] == 1).all()
    result.save(tmp_path / "run")
    assert replay(tmp_path / "run").trace_hash == result.trace_hash


def test_a_new_controller_goes_on_with_a_lock_step_run_to_the_same_hash(shopsim_plant, cli):
    plant = shopsim_plant(STREAM)
    with Connection(plant.url) as first:
        first.link.step(1, [])
        first.link.step(2, [])
    assert (
        cli("control", plant.url, "--policy", "fifo", "--json").json["trace_hash"]
        == run(STREAM, "fifo", link="direct").trace_hash
    )


def test_a_controller_notices_a_restarted_plant():
    with serve_plant(SMALL) as first:
        connection = Connection(first.url).__enter__()
    with (
        PlantServer(PlantService(as_scenario(SMALL, None), 0), first.url),
        pytest.raises(RunError, match="has been restarted"),
    ):
        connection.link.step(1, [])
    connection.__exit__()


def test_a_paced_plant_follows_the_clock_and_replays_with_its_interventions(shopsim_plant, tmp_path):
    plant = shopsim_plant(DEMO, speed=6000, paused=True, policy="edd", overrides={"arrivals.count": 5})

    async def test():
        async with guest(plant.url) as g:
            clock = g.node("Plant/Time")
            await asyncio.sleep(0.1)
            assert await clock.read_value() == 0
            assert await g.call("SingleStep") == "" and await clock.read_value() > 0
            assert await g.call("RepairMachine", "G2") == "G2 is not down"
            assert await g.call("BreakMachine", "G2", 0) == ""
            assert await g.call("AddOrder", '{"id": "extra", "product": "shaft", "due": 200}') == ""
            assert "is taken" in await g.call("AddOrder", '{"id": "extra", "product": "gear"}')
            assert 'did you mean "gear"' in await g.call("AddOrder", '{"id": "other", "product": "gaer"}')
            began, before = time.monotonic(), await clock.read_value()
            await g.call("Resume")
            await asyncio.sleep(0.4)
            await g.call("Pause")
            assert 0 < await clock.read_value() - before <= 100 * (time.monotonic() - began)

    visit(test)
    plant.repair_machine("G2")
    with pytest.raises(InputError, match="unknown"):
        plant.break_machine("G9")
    plant.resume()
    assert plant.wait(60)
    (result := plant.result()).save(tmp_path)
    assert result.kpis["jobs_completed"] == 8 and replay(tmp_path).trace_hash == result.trace_hash


def test_an_endless_plant_keeps_a_bounded_past_and_saves_its_journal(tmp_path, monkeypatch):
    monkeypatch.setattr("shopsim.runs.served.MOST_TABULATED_EVENTS", 1000)
    with serve_plant(STREAM | {"endless": True}, policy="fifo") as plant:
        while plant._service.journal.count < 15_000:
            assert not plant.wait(0.1)
    inner = plant._service.plant
    assert len(inner.journal) <= 10_000 and not inner.orders
    with claim(tmp_path, "run") as folder:
        summary = plant._save(folder)
    assert summary["kpis"]["jobs_completed"] > 2000 and not summary["finished"]
    assert replay(tmp_path).trace_hash == summary["trace_hash"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_a_readable_run_folder(spawn, tmp_path, stop):
    server = spawn("serve", DEMO, *FREE_PORT, "--speed", 30_000, "--endless", "--policy", "fifo", "--out", "run")
    server.stderr.readline()
    time.sleep(0.7)
    server.send_signal(stop)
    assert "stopped before its end" in server.communicate()[0] and server.returncode == 0
    assert replay(tmp_path / "run").kpis["jobs_completed"] > 0


async def test_a_repair_and_a_start_in_one_tick_replay_although_both_end_together(shopsim_plant, tmp_path):
    plant = shopsim_plant(shop({"S": 2}, {"A": {"S": 4}, "B": {"S": 4}}), speed=1, paused=True)
    async with guest(plant.url) as g:
        await g.call("Dispatch", "A", "S", "S-2")
        await g.call("BreakMachine", "S-2", 0.0)
        await g.call("RepairMachine", "S-2")
        await g.call("Dispatch", "B", "S", "S-1")
        await g.call("SingleStep")
    (result := plant.result()).save(tmp_path)
    assert list(result.operations.end) == [4, 4] and replay(tmp_path).trace_hash == result.trace_hash
