"""shopsim init --from"""

import io
import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.shops import CASES
from tests.tables import quietly, routes

EXPORT = CASES / "order-data" / "erp-export"
ORDERS = "Order,Op,Work centre,Qty,Run time (min),Oven temp\nA,10,saw,100,2,180\nA,20,mill,100,3,200\n"


def test_a_clear_export_is_previewed_and_runs_without_an_edit(cli):
    code, out, _ = cli("init", "--from", EXPORT / "orders.csv", EXPORT / "routings.csv", "--start", "2026-03-02 06:00")
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert code == 0 and "Hold this against the floor. On Mon 02 Mar 2026: 2 orders to plan." in lines
    assert {"lathe 1 3 5.08", "Order 100231, quantity 120:", "0020 mill 1.83 110"} <= set(lines)
    summary = cli("run", "orders.yaml", "--policy", "fifo", "--link", "direct", "--json").json
    assert (summary["kpis"]["makespan"], summary["warnings"]) == (360, [])


def test_json_has_the_preview_once_no_question_is_open(cli):
    Path("sub").mkdir()
    found = cli("init", "--from", EXPORT / "orders.csv", EXPORT / "routings.csv", "--out", "sub/s.yaml", "--json").json
    assert found["questions"] == [] and found["preview"]["route"][0] == {
        "operation": "0010",
        "stage": "lathe",
        "hours": 3.5,
    }
    assert len(quietly("sub/s.yaml").jobs) == 2


def test_without_a_terminal_the_draft_has_its_open_questions_and_sets_nothing_aside(cli):
    Path("o.csv").write_text(ORDERS)
    time, other = cli("init", "--from", "o.csv", "--json").json["questions"]
    assert time["answers"][0]["settings"] == {"jobs": {"columns": {"per_piece": "Run time (min)"}}}
    assert other["samples"] == {"Oven temp": ["180", "200"]}
    text = Path("o.yaml").read_text()
    assert yaml.safe_load(text)["jobs"] == {"file": "o.csv"} and '#     "Oven temp" has 180 | 200' in text
    code, _, err = cli("check", "o.yaml")
    assert code == 2 and "Run time (min)" in err and "Oven temp" in err


def test_in_a_terminal_it_asks_and_takes_its_proposal_for_no_answer(tmp_path):
    (tmp_path / "o.csv").write_text(ORDERS)
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "shopsim", "init", "--from", "o.csv"]
    with subprocess.Popen(command, cwd=tmp_path, stdin=theirs, stdout=theirs, stderr=theirs) as process:
        os.write(ours, b"99\n2\n\n")
        assert process.wait(60) == 0
    shown = os.read(ours, 2**16).decode()
    for end in (ours, theirs):
        os.close(end)
    assert "Question 2." in shown and "Type a number from 1" in shown and "Hold this against the floor" in shown
    assert routes(quietly(tmp_path / "o.yaml")) == {"A": [("saw", 2), ("mill", 3)]}


def test_an_interview_that_is_broken_off_writes_nothing(cli, monkeypatch):
    Path("o.csv").write_text(ORDERS)
    monkeypatch.setattr("shopsim.cli.interview._has_a_terminal", lambda: True)
    monkeypatch.setattr("sys.stdin", io.StringIO("1\n"))
    assert cli("init", "--from", "o.csv").code == 1 and not Path("o.yaml").exists()


def test_nothing_is_overwritten_and_what_is_missing_is_said(cli):
    Path("orders.yaml").write_text("mine")
    code, _, err = cli("init", "--from", EXPORT / "orders.csv", EXPORT / "routings.csv")
    assert code == 2 and "exists already" in err and Path("orders.yaml").read_text() == "mine"
    code, _, err = cli("init", "--from", EXPORT / "orders.csv", "--out", "alone.yaml")
    assert code == 2 and "give the file with the routings" in err
    assert "--start must be a date" in cli("init", "--from", EXPORT / "orders.csv", "--start", "soon").err
    Path("bad.csv").write_text("job,stage,time\nA,saw,soon\n")
    code, _, err = cli("init", "--from", "bad.csv")
    assert code == 2 and "Wrote bad.yaml, but it does not run yet" in err and 'bad.csv:2: column "time"' in err


@pytest.mark.parametrize("command", ["run", "check", "solve", "compare"])
@pytest.mark.parametrize("name", ["o.csv", "o.txt"])
def test_a_table_in_place_of_a_scenario_points_to_init(cli, command, name):
    Path(name).write_text("job,saw\nA,5\n")
    code, _, err = cli(command, name)
    assert code == 2 and f"shopsim init --from {name}" in err
