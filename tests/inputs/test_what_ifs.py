"""Copies of machines, and changing how many a stage has."""

import pytest

from shopsim import InputError, run
from shopsim.inputs.scenario.document import as_document
from tests.shops import shop
from tests.tables import quietly, routes, said

FRAIL = {"between": 100, "repair": 5}
TIMES = {"A": {"S": {"by_machine": {"G1": 6, "G2": 7}}}, "B": {"S": {"by_machine": {"G1": 3}}}, "C": {"S": 2}}


def grinders(*machines, jobs=TIMES, **settings):
    return shop({"S": {"machines": list(machines)}}, jobs, **settings)


def test_a_copy_does_what_its_original_can_and_has_its_breakdowns_but_not_its_state():
    original = {
        "name": "G2",
        "breakdowns": FRAIL,
        "down_until": 9,
        "calendar": {"breaks": [{"from": "1:00", "to": "2:00"}]},
    }
    scenario = quietly(grinders({"name": "G4", "like": "G3"}, "G1", original, {"name": "G3", "like": "G2"}))
    assert routes(scenario) == {
        "A": [("S", {"G4": 7, "G1": 6, "G2": 7, "G3": 7})],
        "B": [("S", {"G1": 3})],
        "C": [("S", 2)],
    }
    copy, model = (scenario.shop.machine[name] for name in ("G4", "G2"))
    assert (copy.breakdowns, copy.calendar, copy.down_until) == (model.breakdowns, model.calendar, 0) and copy.calendar


def test_a_copys_own_time_and_breakdowns_go_first():
    copy = {"name": "G2", "like": "G1", "breakdowns": {}}
    scenario = quietly(grinders({"name": "G1", "breakdowns": FRAIL}, copy))
    assert routes(scenario)["A"] == [("S", {"G1": 6, "G2": 7})] and routes(scenario)["B"] == [("S", 3)]
    assert scenario.shop.machine["G2"].breakdowns is None


def test_a_copy_serves_the_other_stages_of_its_original():
    stages = {"a": {"machines": ["X"]}, "b": {"machines": ["X", {"name": "Y", "like": "X"}]}}
    result = run(shop(stages, {"A": {"a": 5}, "B": {"a": 5}, "C": {"b": 0}}), "fifo", link="direct")
    assert result.kpis["makespan"] == 5


@pytest.mark.parametrize(
    ("machines", "message"),
    [
        (["G1", "G2", {"name": "G3", "like": "G9"}], 'G3.like "G9" is not a further machine of S'),
        (["G1", {"name": "G2", "like": "G2"}], 'G2.like "G2" is not a further machine of S'),
        ([{"name": "G1", "like": "G2"}, {"name": "G2", "like": "G1"}], "G1.like leads back to G1"),
    ],
)
def test_a_copy_needs_an_original(machines, message):
    with pytest.raises(InputError, match=message):
        quietly(grinders(*machines))


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (["G1", "G2"], ["G1", "G2", "G3", "G4"]),
        (["M10", "M09"], ["M10", "M09", "M11", "M12"]),
        (["Old", "Index"], ["Old", "Index", "Index-2", "Index-3"]),
        (2, ["S-1", "S-2", "S-3", "S-4"]),
    ],
)
def test_more_machines_are_copies_of_the_last(before, after):
    document = shop({"S": {"machines": before}}, {"A": {"S": {"by_machine": {after[0]: 6, after[1]: 7}}}})
    scenario = quietly(document, {"stages.S.machines": 4})
    assert routes(scenario) == {"A": [("S", dict(zip(after, [6, 7, 7, 7], strict=True)))]} and scenario.warnings == ()
    assert quietly(as_document(scenario)) == scenario


@pytest.mark.parametrize("fewer", [1, ["G1"], None])
def test_fewer_machines_lose_their_times_and_outages(fewer):
    events = [{"at": 1, "machine": "G2", "down_for": 5}, {"at": 1, "machine": "G1", "down_for": 5}]
    scenario = quietly(grinders("G1", "G2", events=events), {"stages.S.machines": fewer})
    assert list(scenario.shop.machine) == ["G1"] and routes(scenario)["A"] == [("S", 6)]
    assert [event.machine for event in scenario.script] == ["G1"] and "outages of G2 are left out" in said(scenario)
    assert quietly(as_document(scenario)) == scenario


def test_a_job_that_needs_a_removed_machine_is_an_error():
    with pytest.raises(
        InputError, match=r"^scenario: jobs.B.times.S needs G1, which the change has taken from S[^\n]*$"
    ):
        quietly(grinders("G2", "G1"), {"stages.S.machines": 1})


@pytest.mark.parametrize(
    "book",
    ["job,L1,L2,mill\nA,5,6,1\nB,{},7,1\n", "job,machine,time\nA,L1,5\nA,L2,6\nA,mill,1\nB,L2,7\nB,L1,{}\nB,mill,1\n"],
)
def test_in_a_table_too(folder, book):
    fewer, more = ({"stages.lathe.machines": count} for count in (1, 3))
    assert routes(folder.load(book.format(4), overrides=fewer))["B"] == [("lathe", 4), ("mill", 1)]
    assert routes(folder.load(book.format(""), overrides=more))["B"] == [("lathe", {"L2": 7, "L3": 7}), ("mill", 1)]
    with pytest.raises(InputError, match=r'o.csv:\d: job "B" needs L2, which the change has taken from lathe'):
        folder.load(book.format(""), overrides=fewer)


def test_the_column_of_a_removed_stage_is_not_dropped(folder):
    stages = [{"name": "lathe"}, {"name": "QC"}]
    with pytest.raises(InputError, match='Column "QC" is not read'):
        folder.load("job,lathe,QC\nA,5,6\n", stages=stages, overrides={"stages.QC": None})


@pytest.mark.parametrize(("machines", "name"), [(["G1", "G2"], "G2"), (["G1", "G2"], "2"), (2, "S-2")])
def test_a_setting_can_go_inside_a_machine_that_is_only_named(machines, name):
    scenario = quietly(
        shop({"S": {"machines": machines}}, {"A": {"S": 1}}), {f"stages.S.machines.{name}.down_until": 8}
    )
    assert [machine.down_until for machine in scenario.shop.machine.values()] == [0, 8]


@pytest.mark.parametrize("path", ["stages..machines", "stages.S.", ".stages"])
def test_a_path_with_an_empty_name_is_refused(path):
    with pytest.raises(InputError, match="a path is names joined by dots"):
        quietly(grinders("G1", "G2"), {path: 1})
