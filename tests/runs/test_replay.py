import asyncio
import json
import shutil
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

from shopsim import InputWarning, compare, load_scenario, promise, replay, run, solve
from shopsim.control.spec import PolicySpec
from shopsim.inputs.scenario.document import as_document
from shopsim.opcua.client import Connection
from shopsim.plant.rerun import rerun
from shopsim.runs.remote import drive
from tests.opcua.orders import Orders
from tests.opcua.wire import wire
from tests.shops import QUICK, ROOT, mixed_shop, shop


@pytest.mark.parametrize("seed", range(40))
def test_the_commands_in_a_journal_give_the_same_journal(seed):
    scenario = load_scenario(mixed_shop(seed))
    policy = ["atc", QUICK + ",freeze=9,trigger=both"][seed % 2]
    journal = list(run(scenario, policy, seed=seed, link="direct")._journal)
    plant = rerun(load_scenario(as_document(scenario)), seed, journal)
    assert plant.journal == journal


def test_a_run_replays_from_its_folder_alone(cli):
    cli("init", "order-book")
    command = ["run", "order-book.yaml", "--policy", QUICK, "--link", "direct", "--set", "stages.lathe.machines=2"]
    summary = cli(*command, "--out", "out", "--xlsx", "--json").json
    shutil.move("out", "moved")
    report = Path("moved/report.html").read_text()
    for path in ("order-book.yaml", "order-book.csv", "moved/report.html"):
        Path(path).unlink()
    assert cli("replay", "moved", "--json").json == summary
    assert Path("moved/report.html").read_text() == report and Path("moved/tables.xlsx").exists()

    Path("moved/summary.json").write_text(json.dumps(summary | {"seed": 1}))
    code, _, err = cli("replay", "moved")
    assert code == 1 and "does not repeat" in err
    Path("moved/events.jsonl").write_text("{")
    assert "events.jsonl:1: is damaged" in cli("replay", "moved").err
    assert cli("replay", "nowhere").code == 2


def test_a_journal_that_names_a_machine_which_the_scenario_has_lost_does_not_repeat(cli):
    shutil.copytree(ROOT / "tests/stored/d05fd5f/served", "out")
    (path := Path("out/scenario.json")).write_text(path.read_text().replace('"L1"', '"L9"'))
    code, _, err = cli("replay", "out")
    assert code == 1 and "scenario.json has no machine L1" in err


# Its names look like numbers and formulas, which a table must give back as they are.
NAMES = shop({"1": 1}, {"007": {"1": 4, "due": 3}, "=2": {"1": 2}}, start="2026-03-02 06:00")
NAMES["jobs"][0]["keep"] = {"Bin": "01"}
FEW = {"replications": 3, "engine": "simpy"}


def assert_opens_as(result, folder, tables, attributes):
    stored = replay(folder)
    assert stored.summary == json.loads(json.dumps(result.summary))
    for name in tables.split():
        assert_frame_equal(getattr(stored, name), getattr(result, name), check_dtype=False, obj=name)
    assert all(getattr(stored, name) == getattr(result, name) for name in [*attributes.split(), "warnings"])


def test_a_solve_opens_as_it_was_returned(tmp_path):
    (solution := solve(NAMES, workers=1)).save(tmp_path)
    assert_opens_as(solution, tmp_path, "jobs operations order_times", "status objective lower_bound seconds")


def test_a_promise_opens_as_it_was_returned(tmp_path, without_workers):
    answer = promise(NAMES, {"times": {"1": 1}, "due": 1}, "edd", out=tmp_path, **FEW)
    assert_opens_as(answer, tmp_path, "orders completions", "completion delayed")


def test_a_study_opens_as_it_was_returned_with_or_without_its_store(tmp_path, without_workers):
    study = compare(NAMES, ["fifo", "spt"], out=tmp_path / "stored", **FEW)
    study.save(tmp_path / "saved")
    for folder in tmp_path.iterdir():
        assert_opens_as(study, folder, "results differences machines orders timing replications", "verdict failures")


def test_a_study_opens_with_the_replications_that_its_summary_leaves_out(tmp_path, without_workers):
    compare(NAMES, ["fifo", "spt"], out=tmp_path, **FEW)
    compare(NAMES, "fifo", out=tmp_path, **FEW)
    with pytest.warns(InputWarning, match="3 more replications"):
        assert list(replay(tmp_path).replications.policy) == ["fifo"] * 3 + ["spt"] * 3


def test_a_controllers_run_opens_as_it_was_returned(tmp_path, shopsim_plant):
    (result := drive(Connection(shopsim_plant(NAMES).url), PolicySpec("fifo"))).save(tmp_path)
    assert_opens_as(result, tmp_path, "jobs operations machines order_times", "kpis trace_hash finished")
    assert list(replay(tmp_path).events.kind) == list(result.events.kind)


def test_a_served_run_keeps_the_mistakes_of_its_clients(tmp_path, shopsim_plant):
    async def cancel_nothing(url):
        async with wire(url) as session:
            await Orders(session, "1-1").call("Cancel", "no such order")

    plant = shopsim_plant(NAMES, strict=True)
    asyncio.run(cancel_nothing(plant.url))
    plant.result().save(tmp_path)
    assert len(plant.mistakes) == 1 and replay(tmp_path).summary["mistakes"] == plant.mistakes


@pytest.mark.parametrize(
    ("sample", "name", "change", "message"),
    [
        ("run-dates", "summary.json", "[]", "is not the summary of a result"),
        ("run-dates", "summary.json", {"kind": []}, "is not the summary of a result"),
        ("run-dates", "summary.json", {"revision": 999}, "needs a later version"),
        ("run-dates", "summary.json", {"revisions": 1}, "is damaged: revision"),
        ("run-dates", "summary.json", {"solver": None}, "is damaged: solver"),
        ("run-dates", "scenario.json", "[]", "scenario.json: cannot be opened"),
        ("run-dates", "scenario.json", {"stages": 3}, "scenario.json: cannot be opened"),
        ("run-dates", "scenario.json", None, "scenario.json: cannot be read"),
        ("run-faults", "faults.jsonl", "7\n", "faults.jsonl:1: is damaged"),
        ("controller", "events.jsonl", "{}\n", "events.jsonl: is damaged: its hash"),
        ("solve-events", "operations.csv", "job,end\nA\n", "operations.csv:2: is damaged"),
        ("solve-events", "operations.csv", None, "operations.csv: cannot be read"),
        ("solve-events", "summary.json", {"objective": "low"}, "is damaged: objective"),
        ("solve-events", "summary.json", {"objective": float("inf")}, "is damaged: Infinity is not a finite number"),
        ("promise", "orders.csv", "", "orders.csv: is damaged"),
        ("promise", "summary.json", {"completion": {"p50": "soon"}}, "is damaged: completion"),
        ("study-twin", "summary.json", "{", "summary.json: is damaged"),
        ("study-twin", "summary.json", {"results": [1]}, "is damaged: results"),
    ],
)
def test_a_damaged_folder_is_refused_with_the_file_and_the_cause(cli, sample, name, change, message):
    shutil.copytree(ROOT / "tests/stored/d05fd5f" / sample, "out")
    path = Path("out", name)
    if change is None:
        path.unlink()
    else:
        path.write_text(change if isinstance(change, str) else json.dumps(json.loads(path.read_text()) | change))
    code, out, err = cli("replay", "out")
    assert (code, out) == (2, "") and message in err
