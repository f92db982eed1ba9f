"""What format 1 stored must open in every later release. Never regenerate the files in stored/; add new ones."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

STORED = Path(__file__).with_name("stored") / "format-1"


@pytest.fixture
def stored(cli):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def compare(cli, study, *more):
    return cli("compare", f"{study}.yaml", "--out", study, "--workers", 1, "--json", *more)


def content(study):
    """A store's format and its replications."""
    with closing(sqlite3.connect(f"{study}/study.sqlite")) as db:
        return db.execute("PRAGMA user_version").fetchone()[0], set(db.execute("SELECT * FROM runs"))


@pytest.mark.parametrize("run", ["run", "run-frozen", "run-no-wait", "run-disturbed", "run-compact-date"])
def test_a_stored_run_replays(cli, stored, run):
    before, after = summary(run), cli("replay", run, "--json").json
    assert after["trace_hash"] == before["trace_hash"]
    assert after["kpis"] == pytest.approx(before["kpis"]) and after["planning"] == pytest.approx(before["planning"])


def test_a_rule_repeats_its_run_without_the_journal_though_a_completed_job_was_amended(cli, stored):
    Path("run-disturbed/events.jsonl").unlink()
    assert cli("replay", "run-disturbed", "--json").json["trace_hash"] == summary("run-disturbed")["trace_hash"]


@pytest.mark.parametrize("change", [{"trace_hash": "0"}, {"policy": "rolling:no_longer_an_option=1"}])
def test_without_the_journal_a_changed_policy_is_named_as_the_cause(cli, stored, change):
    Path("run-frozen/events.jsonl").unlink()
    Path("run-frozen/summary.json").write_text(json.dumps(summary("run-frozen") | change))
    code, _, err = cli("replay", "run-frozen")
    assert code == 1 and "because the policy" in err and "events.jsonl" in err


@pytest.mark.parametrize("study", ["study", "planned-study", "amended-study", "no-wait-study", "named-study"])
def test_a_stored_study_cannot_be_added_to_and_loses_nothing(cli, stored, study):
    before = summary(study), content(study)
    code, _, err = compare(cli, study, "--replications", 3)
    assert code == 2 and f"shopsim replay {study}" in err
    assert (summary(study), content(study)) == before
