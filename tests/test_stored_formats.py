"""What a release stored must open whole in every later one. Never regenerate the files in stored/; add new ones."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from shopsim import load_scenario, replay
from shopsim.inputs.scenario.study_file import read_study

STORED = Path(__file__).with_name("stored")
FOLDERS = {f"{path.parent.name}/{path.name}": path for path in sorted(STORED.glob("*/*")) if path.is_dir()}
STUDY_TABLES = ("results", "differences", "machines", "orders", "timing")
# Their definitions are the same in every revision.
STEADY_KPIS = ("jobs_completed", "jobs_cancelled", "mean_flow_time", "mean_weighted_tardiness", "mean_wip")


def folders_with(name):
    return [key for key, path in FOLDERS.items() if (path / name).exists()]


@pytest.fixture
def stored(cli):
    """Copies a sample into the folder `out`, with nothing that it was made from, and gives its summary."""

    def copy(name):
        shutil.copytree(FOLDERS[name], "out")
        return json.loads(path.read_text()) if (path := Path("out/summary.json")).exists() else None

    return copy


def files():
    return {path.name: path.read_bytes() for path in Path("out").iterdir()}


def rows(name):
    with open(f"out/{name}.csv", encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def replications():
    """The KPIs of each, straight from the store."""
    with closing(sqlite3.connect("out/study.sqlite")) as db:
        found = db.execute("SELECT key, seed, figures FROM runs JOIN cells ON cell = id ORDER BY cell, seed")
        return [(*json.loads(key)[:2], seed, json.loads(figures)["kpis"]) for key, seed, figures in found]


@pytest.mark.parametrize("path", sorted(STORED.glob("*/*.yaml")), ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_scenario_or_study_file_loads(path):
    scenario, settings = read_study(path)
    for changes in [{}, *settings.get("variants", {}).values()]:
        assert load_scenario(scenario, settings.get("overrides", {}) | changes).shop.stages


@pytest.mark.parametrize("name", FOLDERS)
def test_every_folder_is_shown_and_keeps_its_files(cli, stored, name):
    summary, before = stored(name), files()
    code, out, _ = cli("replay", "out")
    assert code == 0 and (summary["scenario"] if summary else "no verdict") in out
    assert before.items() <= files().items()


@pytest.mark.parametrize("name", folders_with("scenario.json"))
def test_a_run_repeats_to_its_hash_and_can_be_saved_anew(stored, name):
    before, result = stored(name), replay("out")
    assert result.trace_hash == before["trace_hash"] and result.warnings == before.get("warnings", [])
    assert [result.kpis[kpi] for kpi in STEADY_KPIS] == pytest.approx([before["kpis"][kpi] for kpi in STEADY_KPIS])
    assert result.summary["planning"] == pytest.approx(before["planning"])
    result.save("anew")
    assert replay("anew").summary == result.summary
    for log in {"events.jsonl", "faults.jsonl", "plans.jsonl"} & files().keys():
        assert Path("anew", log).read_bytes() == Path("out", log).read_bytes()


@pytest.mark.parametrize(
    ("name", "dues"),
    [
        ("format-1/run-compact-date", {"A": 20260302}),
        ("d05fd5f/run-dates", dict.fromkeys("ABR", -6 * 60)),
        ("d05fd5f/run-dates-at-14", dict.fromkeys("ABR", 8 * 60)),
        ("d05fd5f/run-tables", {"W-1": -6 * 60, "W-2": 18 * 60, "W-3": -6 * 60}),
        ("d05fd5f/run-tables-end-of-day", {"W-1": 18 * 60, "W-2": 42 * 60, "W-3": 18 * 60}),
    ],
)
def test_a_run_keeps_the_due_dates_that_it_ran_with(stored, name, dues):
    """All start on 2 March at 06:00."""
    stored(name)
    assert replay("out").jobs.set_index("job").due.to_dict() == dues


def test_the_kpis_of_a_run_are_those_of_today(stored):
    """Of four orders with a due date, 007 is scrapped and G is late."""
    assert stored("d05fd5f/run-works")["kpis"]["on_time_share"] == pytest.approx(2 / 3)
    assert replay("out").kpis["on_time_share"] == 2 / 4


def test_the_workbook_opens_with_the_tables_of_its_run(stored):
    stored("d05fd5f/run-tables")
    sheet, jobs = pd.read_excel("out/tables.xlsx", "jobs", engine="openpyxl"), replay("out").jobs
    columns = ["job", "completion", "Customer"]
    assert sheet[columns].values.tolist() == jobs[columns].values.tolist()


@pytest.mark.parametrize("name", ["format-1/run-disturbed", "d05fd5f/run-dates"])
def test_a_rule_repeats_its_run_without_the_journal(cli, stored, name):
    summary = stored(name)
    Path("out/events.jsonl").unlink()
    assert cli("replay", "out", "--json").json["trace_hash"] == summary["trace_hash"]


@pytest.mark.parametrize("change", [{"trace_hash": "0"}, {"policy": "fifo:no_longer_an_option=1"}])
def test_without_the_journal_a_changed_policy_is_named_as_the_cause(cli, stored, change):
    Path("out/summary.json").write_text(json.dumps(stored("d05fd5f/run-dates") | change))
    Path("out/events.jsonl").unlink()
    code, _, err = cli("replay", "out")
    assert code == 1 and "may decide otherwise" in err and "events.jsonl" in err


@pytest.mark.parametrize("name", [name for name in folders_with("study.sqlite") if "interrupted" not in name])
def test_a_study_opens_with_its_verdict_tables_and_replications(cli, stored, name):
    before, shown, study = stored(name), cli("replay", "out", "--json").json, replay("out")
    assert before.items() <= shown.items() and study.verdict.splitlines() == before["verdict"]
    assert all(len(getattr(study, table)) == len(before[table]) for table in STUDY_TABLES)
    for row, (policy, variant, seed, kpis) in zip(shown["tables"]["replications"], replications(), strict=True):
        assert ({"policy": policy, "variant": variant, "seed": seed} | kpis).items() <= row.items()
    text = cli("replay", "out").out
    assert all(line in text for line in before["verdict"]) and "\nreplications\n" in text


def test_an_interrupted_study_opens_from_its_store(stored):
    stored("d05fd5f/study-interrupted")
    study = replay("out")
    makespans = [(policy, kpis["makespan"]) for policy, *_, kpis in replications()]
    fifo, spt = ([makespan for policy, makespan in makespans if policy == name] for name in ("fifo", "spt"))
    assert (len(fifo), len(spt)) == (4, 3) and list(study.replications.makespan) == fifo + spt
    assert list(study.results.query("kpi == 'makespan'")["mean"]) == pytest.approx([sum(fifo) / 4, sum(spt) / 3])
    assert list(study.differences.query("kpi == 'makespan'")["mean"]) == pytest.approx([(sum(spt) - sum(fifo[:3])) / 3])
    assert (len(study.machines), len(study.orders), len(study.timing)) == (2 * 2, 2 * 3, 2)


@pytest.mark.parametrize("name", folders_with("study.sqlite"))
def test_a_study_cannot_be_added_to_and_loses_nothing(cli, stored, name):
    stored(name)
    before = files()
    code, _, err = cli("compare", STORED / "d05fd5f/events.yaml", "--policy", "fifo", "--out", "out")
    assert code == 2 and "gives other results" in err and "shopsim replay out" in err and files() == before


@pytest.mark.parametrize("name", [name for name in FOLDERS if name.split("/")[1].startswith(("solve", "pro", "con"))])
def test_a_solve_a_promise_or_a_controllers_run_opens_with_every_cell(cli, stored, name):
    before, shown, result = stored(name), cli("replay", "out", "--json").json, replay("out")
    assert before == result.summary and before.items() <= shown.items()
    for table in (path.stem for path in Path("out").glob("*.csv")):
        assert len(getattr(result, table.removeprefix("planned_"))) == len(rows(table)) > 0
        if not table.startswith("tuples"):
            records = shown["tables"][table.removeprefix("planned_")]
            texts = [{key: "" if cell is None else str(cell) for key, cell in row.items()} for row in records]
            assert texts == rows(table)
