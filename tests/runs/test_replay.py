import json
import shutil
from pathlib import Path

import pytest

from shopsim import load_scenario, run
from shopsim.inputs.scenario.document import as_document
from shopsim.plant.rerun import rerun
from tests.shops import QUICK, mixed_shop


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
