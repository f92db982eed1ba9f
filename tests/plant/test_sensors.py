"""A signal's drift ends exactly when the plant's machine fails."""

import pytest

from shopsim import load_scenario
from shopsim.domain import events as ev
from shopsim.journal.tally import Tally
from shopsim.plant.sensors import Sensors
from tests.shops import journal_of, shop

SIGNAL = {"name": "wear", "range": [0, 100], "levels": {"idle": 0}, "drift": {"by": 100, "over": 100}}


@pytest.mark.parametrize("clock", ["calendar", "busy"])
@pytest.mark.parametrize("seed", range(3))
def test_the_drift_is_all_but_complete_a_tick_before_each_random_failure(clock, seed):
    breakdowns = {
        "between": {"dist": "uniform", "low": 20, "high": 300},
        "repair": {"dist": "lognormal", "mean": 9, "cv": 0.5},
        "clock": clock,
    }
    jobs = {f"J{number}": {"S": 30, "release": 50 * number} for number in range(40)}
    document = shop({"S": {"machines": ["M"], "breakdowns": breakdowns}}, jobs, signals=[SIGNAL])
    scenario = load_scenario(document)
    tally, sensors, seen = Tally(scenario.shop), Sensors(scenario, seed, scenario.signals), []
    for event in journal_of(document, seed=seed):
        if event.kind == ev.DOWN:
            worked = tally.machines["M"].worked(event.time)
            seen += sensors.read(event.time - 1, lambda _, worked=worked: worked - 1)
        tally.update([event])
    assert len(seen) > 4 and seen == pytest.approx([99] * len(seen))
