import json
import signal
from pathlib import Path

import pytest

from tests.shops import data, shop


def test_solve_prints_and_writes_the_contract(cli, browser):
    Path("johnson.txt").write_text("3\n2\n5 2\n1 6\n4 5\n")
    result = cli("solve", "johnson.txt", "--json", "--out", "out").json
    assert (result["status"], result["objective"], result["lower_bound"]) == ("optimal", 14, 14)
    assert {"job": "J2", "stage": "S1", "machine": "M1", "start": 0, "end": 1}.items() <= result["operations"][
        0
    ].items()
    assert Path("out/tuples_M.csv").read_text().startswith("t,machine,time\n1,1,5\n2,2,2\n")
    assert len(Path("out/operations.csv").read_text().splitlines()) == 7
    assert len(browser(Path("out/report.html").absolute().as_uri()).find_elements("css selector", "#gantt .point")) == 6


def test_a_shop_without_jobs_is_solved(cli):
    Path("empty.json").write_text(json.dumps(shop({"S": 1})))
    assert cli("solve", "empty.json", "--json", "--out", "out").json["operations"] == []


@pytest.mark.parametrize("flags", [[], ["--no-wait"]])
def test_the_engine_case_is_proved(cli, flags):
    result = cli("solve", data("unrelated/real1.txt"), *flags, "--json").json
    assert (result["objective"], result["status"]) == (23, "optimal")


def test_the_papers_model_says_when_it_finds_nothing(cli):
    code, _, err = cli("solve", data("naderi/1261.txt"), "--method", "ipmmpo-cp", "--time-limit", 0.01)
    assert code == 1 and "8,001 variables" in err and "found no schedule in time" in err


def test_ctrl_c_keeps_the_best_schedule(spawn):
    process = spawn("solve", data("naderi/1261.txt"), "--time-limit", 250, "--json")
    assert "gap" in next(line for line in process.stderr if not line.startswith("Compiling"))
    process.send_signal(signal.SIGINT)
    result = json.loads(process.communicate()[0])
    assert process.returncode == 0 and result["interrupted"] and len(result["operations"]) == 2000


@pytest.mark.parametrize("limit", ["0", "nan", "-3"])
def test_a_wrong_time_limit_is_bad_input(cli, limit):
    assert cli("solve", "any.txt", "--time-limit", limit).code == 2
