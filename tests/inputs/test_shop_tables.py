"""Work centres and changeovers from tables, and the default resolution."""

import json

import pytest

from shopsim import InputError, run
from shopsim.inputs.scenario.added_order import with_order
from shopsim.inputs.scenario.document import as_document
from tests.tables import machines, quietly, routes, said

CENTRES = "Work center;Description;Machines\nlathe;Turning;2\nmill;Milling;1\n"
BOOK = "job,product,mill\nA,red,10\nB,Blue,10\nC,red,10\n"


def makespan(scenario):
    return run(scenario, "fifo", link="direct").kpis["makespan"]


@pytest.mark.parametrize(
    ("table", "lathes"),
    [
        (CENTRES, ["lathe-1", "lathe-2"]),
        ("Work center;Machines\nlathe;L1, L2\nmill;1\n", ["L1", "L2"]),
        ("Work center,Machine\nlathe,L1\nmill,mill-1\nlathe,L2\n", ["L1", "L2"]),
        ("Work center,Machines\nlathe,2 pcs\nmill,1 pcs\n", ["lathe-1", "lathe-2"]),
        ("name\nlathe\nmill\n", ["lathe-1"]),
    ],
)
def test_a_table_gives_the_stages(folder, table, lathes):
    scenario = folder.load(BOOK, stages=folder.write("centres", table))
    assert machines(scenario) == {"lathe": lathes, "mill": ["mill-1"]}
    assert quietly(json.loads(json.dumps(as_document(scenario)))) == scenario


def test_the_scenario_adds_settings_and_stages_and_overrides_reach_both(folder):
    also = [{"name": "Mill", "buffer": 2}, {"name": "pack"}]
    stages = {"file": "elsewhere.csv", "each": {"noise": {"cv": 0.2}}, "also": also}
    changes = {"stages.lathe.machines": 3, "stages.file": folder.write("centres", CENTRES), "stages.pack.noise.cv": 0}
    shop = folder.load(BOOK, stages=stages, overrides=changes).shop
    found = [(stage.name, len(stage.machines), stage.noise_cv, stage.buffer) for stage in shop.stages]
    assert found == [("lathe", 3, 0.2, None), ("mill", 1, 0.2, 2), ("pack", 1, 0, None)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (";2", ";2,5", ':2: column "Machines": must be a whole number'),
        (";2", ";#DIV/0!", ':2: column "Machines": must be a number'),
        (";2", ";0", ":2: stages.lathe.machines must be at least 1"),
        (";2", ";", ':2: work centre "lathe" has no machines'),
        ("mill;", "lathe;", ':3: work centre "lathe" is already on .*:2'),
    ],
)
def test_a_mistake_in_the_work_centres_names_its_line(folder, old, new, message):
    with pytest.raises(InputError, match=f"centres.csv{message}"):
        folder.load(BOOK, stages=folder.write("centres", CENTRES.replace(old, new)))


@pytest.mark.parametrize(
    "table",
    [
        "from,to,time\nred,blue,30\nblue,red,6\nred,green,99\n",
        "Von;Nach;Arbeitsplatz;Rüstzeit (h)\nred;blue;mill;0,5\nblue;red;MILL;0,1\nred;blue;lathe;9\n",
        ",red,blue,green\nred,-,30,99\nblue,6,0,\ngreen,1,1,\n",
        "Changeovers\nFrom/to (h),RED,BLUE\nred,,0.5\nblue,0.1,\n",
        "blue,red,Family\n30,0,red\n0,6,blue\n",
        "To \\ from,red,blue\nred,0,6\nblue,30,0\n",
        "stage,from,red,blue\nmill,red,0,30\nmill,blue,6,0\nlathe,red,0,1\n",
    ],
)
def test_changeovers_are_a_list_or_a_matrix(folder, table):
    scenario = folder.load(BOOK, setups=folder.write("setups", table))
    done = run(scenario, "fifo", link="direct").operations
    assert done.start.tolist() == [0, 10 + 30, 50 + 6] and quietly(as_document(scenario)) == scenario


def test_families_may_be_called_like_units(folder):
    scenario = folder.load("job,product,mill\nA,M,1\nB,S,1\n", setups=folder.write("s", "from,S,M\nS,,10\nM,30,\n"))
    assert makespan(scenario) == 32


def test_each_stage_may_have_its_own_table_and_an_override_changes_one_pair(folder):
    tables = [
        {"file": folder.write(stage, "from,to,time\nred,blue,30\nblue,red,6\n"), "stage": stage}
        for stage in ("mill", "lathe")
    ]
    assert makespan(folder.load(BOOK, setups=tables, overrides={"stages.mill.setup.red.blue": 1})) == 30 + 1 + 6


def test_an_order_that_is_added_gets_the_changeovers_of_a_family_that_no_other_has(folder):
    scenario = folder.load(
        "job,product,mill\nA,red,10\n", setups=folder.write("setups", "from,to,time\nred,green,99\n")
    )
    assert makespan(with_order(scenario, {"product": "green", "times": {"mill": 1}})[0]) == 10 + 99 + 1


def test_the_column_that_holds_the_families_of_the_changeovers_is_asked_about(folder):
    book, setups = (
        "job,product,Colour,mill\nA,x,red,10\nB,x,blue,10\n",
        folder.write("s", "from,to,time\nred,blue,30\n"),
    )
    assert folder.asked(book, setups=setups) == ["Colour"]
    assert makespan(folder.load(book, setups=setups, jobs={"columns": {"family": "Colour"}})) == 50
    with pytest.raises(InputError, match='no order is of "blue" and "red", so no changeover applies'):
        folder.load(book, setups=setups, jobs={"ignore": ["Colour"]})


def test_a_family_that_the_changeovers_lack_is_named(folder):
    scenario = folder.load(BOOK, setups=folder.write("setups", "from,to,time\nred,bleu,30\n"))
    assert 'has no changeovers for "Blue"' in said(scenario)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("from,to,time\nred,blue,30\nred,blue,20\n", ':3: has a second time from "red" to "blue"'),
        ("from,to,time\nred,red,30\n", ':2: has a time from "red" to itself'),
        ("from,to,time\nred,blue,5 min/pc\n", ":2: .* does not go by the piece"),
        ("from,to,time\nred,blue,\n", ":2: needs a to and a time"),
        ("from,to,time,stage\nred,blue,1,mil\n", ':2: column "stage": "mil" is not a stage'),
        (",red,blue,green\nred,,1,2\nbleu,1,,3\ngreen,1,1,\n", ':1: has "bleu" only as a row, and "blue" only as a'),
        (",red,blue,green\nred,,1,2\nblue,,,3\ngreen,,,\n", ":1: has each pair in one direction only"),
    ],
)
def test_a_mistake_in_the_changeovers_names_its_line(folder, table, message):
    with pytest.raises(InputError, match=f"setups.csv{message}"):
        folder.load(BOOK, setups=folder.write("setups", table))


@pytest.mark.parametrize(
    ("unit", "cell", "resolution", "time"),
    [
        ("hour", "4.1", 0.01, 4.1),
        ("hour", "20 min", 1 / 3600, 1 / 3),
        ("hour", "0.25 s", 1 / 360_000, 0.25 / 3600),
        ("minute", "10 s", 0.01, 0.17),
        ("minute", "0.2 s", 1 / 6000, 0.2 / 60),
    ],
)
def test_the_default_resolution_is_as_fine_as_the_times_need(folder, unit, cell, resolution, time):
    scenario = folder.load(f"job,due,mill\nA,2026-03-02 06:00,{cell}\n", time_unit=unit, start="2026-03-02")
    scale = scenario.shop.scale
    assert scale.resolution == pytest.approx(resolution) and routes(scenario) == {"A": [("mill", pytest.approx(time))]}
    assert scale.units(scenario.jobs[0].due) == 6 * scale.hour and quietly(as_document(scenario)) == scenario


def test_a_resolution_that_is_given_holds(folder):
    assert routes(folder.load("job,mill\nA,20 min\n", time_unit="hour", resolution=0.01)) == {"A": [("mill", 0.33)]}
