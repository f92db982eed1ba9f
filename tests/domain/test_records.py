import json

import pytest

from shopsim import InputError, load_scenario
from shopsim.domain.commands import Dispatch, Recall, Wake
from shopsim.domain.records import command_record, event_lines, read_command, read_event
from shopsim.domain.timescale import TimeScale
from tests.shops import journal_of, random_shop


@pytest.mark.parametrize("seed", range(6))
def test_events_survive_json_at_a_decimal_resolution(seed):
    document = random_shop(seed) | {"resolution": 0.1}
    shop, journal = load_scenario(document).shop, journal_of(document)
    assert [read_event(json.loads(line), shop.scale) for line in event_lines(journal, shop)] == journal


@pytest.mark.parametrize("command", [Dispatch("A", "S", "M", 31), Recall("A", "S"), Wake(7)])
def test_commands_survive_json(command):
    assert read_command(command_record(command, TimeScale()), TimeScale()) == command


@pytest.mark.parametrize(
    "record",
    [
        7,
        {"kind": "explode"},
        {"kind": "recall", "job": "A"},
        {"kind": "recall", "job": 1, "stage": "S"},
        {"kind": "wake", "at": float("nan")},
        {"kind": "wake", "at": -1},
    ],
)
def test_malformed_commands_are_refused(record):
    with pytest.raises(InputError):
        read_command(record, TimeScale())


def test_ticks_round_as_written_and_come_back_without_float_dust():
    scale = TimeScale(resolution=0.1)
    assert (scale.ticks(4.35), scale.ticks(4.34), scale.units(3)) == (44, 43, 0.3)
