"""What is left when a served plant cannot go on."""

import json

import pytest

from shopsim import Dispatch, RunError, replay
from shopsim.control.policy import control
from shopsim.opcua.client import Connection
from shopsim.opcua.model.alarm import BreakdownAlarm
from shopsim.plant.machine import MachineProcess
from tests.opcua.clients import ODD, SMALL
from tests.opcua.wire import wire
from tests.shops import Script, shop

WITH_OUTAGE = shop({"S": 1}, {"A": {"S": 2}, "B": {"S": 9}}, events=[{"at": 5, "machine": "S-1", "down_for": 1}])


@pytest.mark.parametrize("pace", [[], ["--speed", 6000]])
@pytest.mark.parametrize("broken", [(MachineProcess, "break_down"), (BreakdownAlarm, "set_active")])
def test_a_plant_that_fails_still_writes_the_run_so_far(cli, tmp_path, monkeypatch, broken, pace):
    (tmp_path / "shop.json").write_text(json.dumps(WITH_OUTAGE))
    monkeypatch.setattr(*broken, lambda *_: 1 / 0)
    flags = ["--endpoint", "opc.tcp://127.0.0.1:0", "--policy", "fifo", "--out", "run", *pace]
    with pytest.raises(ZeroDivisionError):
        cli("serve", "shop.json", *flags)
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert summary["kpis"]["jobs_completed"] == 1 and not summary["finished"]
    assert '"job_completed"' in (tmp_path / "run" / "events.jsonl").read_text()


def test_a_controller_that_stalls_leaves_the_plant_to_the_next(shopsim_plant, cli, tmp_path):
    plant = shopsim_plant(SMALL)
    with Connection(plant.url) as connection, pytest.raises(RunError, match="B waits to be dispatched"):
        control(connection.link, Script({0: [Dispatch("A", "S", ODD)]}))
    assert not plant.wait(0)
    assert cli("control", plant.url, "--policy", "fifo", "--json").json["kpis"]["makespan"] == 4 + 2
    plant.result().save(tmp_path / "run")
    assert replay(tmp_path / "run").trace_hash == plant.result().trace_hash


async def test_an_absurd_speed_pauses_the_plant_while_its_times_are_still_exact(shopsim_plant, tmp_path):
    plant = shopsim_plant(SMALL, speed=1e300)
    async with wire(plant.url) as w:
        while not await w.value("Plant/Paused"):
            pass
        await w.call("Dispatch", "A", "S", ODD)
    plant.result().save(tmp_path)
    assert replay(tmp_path).events.time.max() == 10**14
