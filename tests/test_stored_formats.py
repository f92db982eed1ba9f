"""What format 1 stored must open in every later release. Never regenerate the files in stored/; add new ones."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from shopsim import RunError
from shopsim.study.outcome import Outcome
from shopsim.study.store import Store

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
    assert code == 1 and "because the policy rolling" in err and "events.jsonl" in err


@pytest.mark.parametrize(
    ("study", "note"),
    [
        ("study", ""),
        ("planned-study", "policy rolling"),
        ("amended-study", "due date"),
        ("no-wait-study", "no-wait"),
        ("named-study", "third is read as it was when the study was stored"),
    ],
)
def test_a_stored_study_opens_with_its_tables_as_stored(cli, stored, study, note):
    before, kept, after = summary(study), content(study), compare(cli, study).json
    for row in before["results"]:  # intervals were stored with their impossible parts
        row["ci_low"] = max(0, row["ci_low"])
        row["ci_high"] = min(1, row["ci_high"]) if row["kpi"] in ("on_time_share", "mean_gap") else row["ci_high"]
    if study == "no-wait-study":  # A ended at 12 and at 21, and its median was stored as 16, when the shop is closed
        before["orders"][0]["completion_p50"] = 21
    for table in ("results", "differences", "machines", "orders", "timing"):
        assert after[table] == [pytest.approx(row) for row in before[table]]
    assert content(study) == kept
    new = [warning for warning in after["warnings"] if warning not in before["warnings"] and "overload" not in warning]
    assert len(new) == bool(note) and all(note in warning for warning in new)


@pytest.mark.parametrize(
    ("study", "more", "cause"),
    [
        ("planned-study", ["--replications", 3], "policy rolling has changed"),
        ("planned-study", ["--variant", "more:stages.saw.machines=3"], "policy rolling has changed"),
        ("planned-study", ["--policy", "rolling", "rolling:freeze=5"], "policy rolling has changed"),
        ("planned-study", ["--precision", "0.001%"], "policy rolling has changed"),
        ("amended-study", ["--replications", 3], "due date or weight"),
        ("amended-study", ["--policy", "fifo", "spt"], "due date or weight"),
        ("no-wait-study", ["--replications", 3], "no-wait shops with calendars"),
    ],
)
def test_a_study_refuses_to_mix_revisions_and_loses_nothing(cli, stored, study, more, cause):
    before = summary(study), content(study)
    code, _, err = compare(cli, study, *more)
    assert code == 2 and cause in err and "choose another folder" in err
    assert (summary(study), content(study)) == before


@pytest.mark.parametrize(
    ("study", "more", "added"),
    [
        ("planned-study", ["--policy", "fifo", "rolling", "spt"], [1, 1]),
        ("planned-study", ["--policy", "fifo", "--replications", 3], [3]),
        ("study", ["--replications", 3], [1, 3]),  # its amendment came before the job's completion
    ],
)
def test_rules_can_be_added_to_a_stored_study_which_then_has_format_2(cli, stored, study, more, added):
    (format_before, before), code = content(study), compare(cli, study, *more).code
    format_after, after = content(study)
    assert (code, format_before, format_after) == (0, 1, 2) and before < after
    revisions = sorted((json.loads(figures)["revisions"] for *_, figures in after - before), key=str)
    assert revisions == [{"policy": policy, "plant": 2} for policy in added]  # fifo's is 3
    assert compare(cli, study).code == 0


def test_a_variant_that_is_added_to_a_stored_study_keeps_the_named_machines(cli, stored):
    variants = ["--variant", "third:stages.grinder.machines=3", "--variant", "fourth:stages.grinder.machines=4"]
    rows = compare(cli, "named-study", *variants).json["machines"]
    assert {row["variant"]: row["machine"] for row in rows} == {"base": "G2", "third": "grinder-3", "fourth": "G4"}


def test_revisions_that_were_stored_under_other_seeds_are_not_mixed_later(cli, stored):
    assert "earlier version" not in str(compare(cli, "amended-study", "--seed", 2).json["warnings"])
    assert compare(cli, "amended-study", "--replications", 4).code == 2


def test_a_replication_that_cannot_be_stored_leaves_format_1(stored):
    before = content("study")
    with closing(sqlite3.connect("study/study.sqlite")) as db:
        (scenario,) = db.execute("SELECT scenario FROM study").fetchone()
    with closing(Store(Path("study/study.sqlite"), scenario, [SimpleNamespace(key="new", fingerprint="")])) as store:
        unfit = {0: Outcome({}, [("A", None, object())], "simpy")}
        with pytest.raises(RunError, match="could not be stored"):
            store.add(0, unfit)
    assert content("study") == before
