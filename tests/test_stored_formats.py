"""What format 1 stored must open in every later release. Never regenerate the files in stored/; add new ones."""

import json
import shutil
from pathlib import Path

import pytest

STORED = Path(__file__).with_name("stored") / "format-1"


@pytest.fixture
def stored(cli):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)


def test_a_stored_run_replays(cli, stored):
    before = json.loads(Path("run/summary.json").read_text())
    assert cli("replay", "run", "--json").json["kpis"] == pytest.approx(before["kpis"])


def test_a_stored_study_resumes_without_running_again(cli, stored):
    before = json.loads(Path("study/summary.json").read_text())
    after = cli("compare", "study.yaml", "--out", "study", "--json").json
    assert after["timing"] == before["timing"]
    assert [row["mean"] for row in after["results"]] == pytest.approx([row["mean"] for row in before["results"]])
