"""The keys `signals` and `tags`."""

import pytest

from shopsim import InputError, load_scenario
from shopsim.inputs.scenario.document import as_document
from tests.shops import shop

SHOP = shop({"saw": {"machines": ["S1", "S2"]}, "drill": {"machines": ["D"]}}, {"A": {"saw": 1}})
POWER = {"name": "power", "range": [0, 20], "levels": {"idle": 1, "busy": 9}}


@pytest.mark.parametrize(
    ("given", "expected"), [(None, "S1 S2 D"), ("saw", "S1 S2"), (["D", "S2"], "S2 D"), (["saw", "S1"], "S1 S2")]
)
def test_a_signal_is_on_the_machines_and_stages_that_it_names(given, expected):
    (signal,) = load_scenario(SHOP | {"signals": [POWER | {"machines": given}]}).signals
    assert signal.machines == tuple(expected.split())
    assert (signal.levels["busy"], signal.levels["setup"]) == (9, 1)


@pytest.mark.parametrize(
    ("tag", "expected"),
    [
        ({"value": 5}, ("Double", 5.0)),
        ({"value": True}, ("Boolean", True)),
        ({"value": "night"}, ("String", "night")),
        ({"value": "007", "type": "String"}, ("String", "007")),
        ({"value": 2**63 - 1, "type": "int64"}, ("Int64", 2**63 - 1)),
    ],
)
def test_a_tag_has_the_type_of_its_value_unless_it_names_one(tag, expected):
    scenario = load_scenario(SHOP | {"tags": [{"name": "t", **tag}], "signals": [POWER]})
    assert (scenario.tags[0].type, scenario.tags[0].value) == expected
    assert load_scenario(as_document(scenario)) == scenario


@pytest.mark.parametrize(
    ("key", "listed", "message"),
    [
        ("signals", [POWER | {"machines": "dril"}], 'did you mean "drill"'),
        ("signals", [POWER | {"machines": ""}], "machines"),
        ("signals", [POWER, POWER | {"machines": "D"}], "earlier signal of D"),
        ("signals", [POWER | {"range": [20, 0]}], "a lower and a higher number"),
        ("signals", [POWER | {"range": [0, 5]}], "level 9 for busy, which is outside its range"),
        ("signals", [POWER | {"levels": {"idle": 1, "bussy": 2}}], 'did you mean "busy"'),
        ("signals", [POWER | {"hz": 1000}], "hz"),
        ("tags", [{"name": "t", "value": 1}] * 2, "earlier tag of the plant"),
        ("tags", [{"name": "t", "value": 70_000, "type": "UInt16"}], "no UInt16"),
        ("tags", [{"name": "t", "value": 7, "range": [0, 5]}], "outside its range"),
        ("tags", [{"name": "t", "value": "1,5", "unit": "bar"}], "neither range nor unit"),
    ],
)
def test_mistakes_are_named(key, listed, message):
    with pytest.raises(InputError, match=message):
        load_scenario(SHOP | {key: listed})
