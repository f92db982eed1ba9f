"""Analogue signals, as a historian sees them."""

import math
import statistics

import pytest

from shopsim import run
from shopsim.plant import sensors
from tests.opcua.wire import own, standard, wire
from tests.shops import DEMO, shop

POWER = "Machines/M/Signals/power"
EVERY_MINUTE = {"speed": 3000, "policy": "fifo"}  # with 50 samples a second


def with_signal(signal, jobs, machine=(), **settings):
    usual = {"name": "power", "range": [0, 100], "levels": {"idle": 10, "busy": 50, "down": 0}, "hz": 50}
    return shop({"S": {"machines": ["M"], **dict(machine)}}, jobs, signals=[usual | signal], **settings)


async def recorded(plant):
    """The history of a run."""
    assert plant.wait(30)
    async with wire(plant.url) as w:
        return await w.past_values(POWER)


async def stepped(plant):
    """By time: the value after each step of a run with the job A."""
    async with wire(plant.url) as w:
        await w.call("Dispatch", "A", "S", "M")
        found = {0: await w.value(POWER)}
        while not await w.call("SingleStep"):
            found[await w.value("Plant/Time")] = await w.value(POWER)
        return found


async def test_a_signal_is_an_analogue_item_with_unit_and_range(shopsim_plant):
    plant = shopsim_plant(with_signal({"name": "oil/temp", "unit": "°C"}, {"A": {"S": 1}}))
    async with wire(plant.url) as w:
        node = "Machines/M/Signals/oil%2Ftemp"
        span, unit = await w.value(f"{node}/EURange"), await w.value(f"{node}/EngineeringUnits")
        assert await w.client.get_node(own(node)).read_type_definition() == standard("AnalogItemType")
        assert (span.Low, span.High, unit.DisplayName.Text, unit.UnitId) == (0, 100, "°C", 4408652)
        assert await w.write(node, 1.0) == ["BadNotWritable"]


async def test_a_signal_follows_the_machines_state(shopsim_plant):
    outage = [{"at": 2, "machine": "M", "down_for": 3}]
    plant = shopsim_plant(with_signal({}, {"A": {"S": 4}}, events=outage), speed=1, paused=True)
    assert await stepped(plant) == {0: 50, 2: 0, 5: 50, 7: 10}


async def test_with_a_lag_it_nears_each_level_exponentially(shopsim_plant):
    plant = shopsim_plant(with_signal({"lag": 4}, {"A": {"S": 4}}), speed=1, paused=True)
    assert await stepped(plant) == {0: 10, 4: pytest.approx(50 - 40 / math.e)}


async def test_a_running_plant_is_sampled_at_even_steps_and_drifts_before_a_failure(shopsim_plant):
    outage, signal = (
        [{"at": 30, "machine": "M", "down_for": 2}],
        {"levels": {"idle": 10}, "drift": {"by": 20, "over": 4}},
    )
    plant = shopsim_plant(with_signal(signal, {"A": {"S": 35}}, events=outage), **EVERY_MINUTE)
    assert await recorded(plant) == pytest.approx([10, 15, 20, 25, 10])  # at minutes 0 and 27 to 30


async def test_noise_has_its_size_stays_in_range_and_is_the_same_for_a_seed(shopsim_plant):
    noisy = with_signal({"levels": {"idle": 50}, "noise": 2, "range": [0, 54]}, {"A": {"S": 8}}, resolution=0.01)
    plants = [shopsim_plant(noisy, speed=600, policy="fifo", seed=seed) for seed in (1, 1, 2)]
    first, again, other = [(await recorded(plant))[:35] for plant in plants]
    assert first == again != other and max(first + other) <= 54
    assert statistics.mean(first + other) == pytest.approx(50, abs=0.7)
    assert statistics.stdev(first + other) == pytest.approx(2, rel=0.25)


def test_signals_leave_the_shops_luck_alone_and_cost_nothing_unless_served(shopsim_plant, monkeypatch):
    signal = {"name": "x", "range": [0, 9], "levels": {"idle": 1}, "noise": 1, "drift": {"by": 1, "over": 60}}
    plain = {"arrivals.count": 30}
    with_signals = plain | {"signals": [signal]}
    expected = run(DEMO, "fifo", link="direct", overrides=plain)
    plant = shopsim_plant(DEMO, policy="fifo", overrides=with_signals)
    assert (expected.events.kind == "machine_down").any()
    assert plant.wait(30) and plant.result().trace_hash == expected.trace_hash
    monkeypatch.setattr(sensors.Sensors, "__init__", lambda *_: pytest.fail("nobody could read them"))
    for link in ("direct", "opcua"):
        assert run(DEMO, "fifo", link=link, overrides=with_signals).trace_hash == expected.trace_hash
