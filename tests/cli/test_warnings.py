"""Warnings reach the terminal, summary.json, the Python result and the report, whatever the command."""

import json
from pathlib import Path

import pytest

import shopsim
from tests.shops import CASES, shop

WARNING = "stages.<b>x is on no job's route"
SHOP = shop({"S": 1, "<b>x": 1}, {"A": {"S": 5}})
COMMANDS = {
    "run": ["--policy", "fifo", "--link", "direct"],
    "solve": ["--workers", 1],
    "compare": ["--policy", "fifo", "spt", "--replications", 2, "--workers", 1],
    "serve": ["--policy", "fifo", "--endpoint", "opc.tcp://127.0.0.1:0", "--linger", 0],
}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_shows_a_warning_once_and_stores_it(cli, command):
    Path("s.json").write_text(json.dumps(SHOP))
    code, out, err = cli(command, "s.json", *COMMANDS[command], "--out", "out", "--json")
    (warning,) = json.loads(Path("out/summary.json").read_text())["warnings"]
    assert code == 0 and warning.startswith(f"s.json:1: {WARNING}") and json.loads(out)["warnings"] == [warning]
    assert err.count(f"warning: {warning}") == 1
    page = Path("out/report.html").read_text()
    assert page.index("stages.&lt;b&gt;x is on no job") < page.index('class="note"')


def test_a_replay_keeps_the_warnings_of_the_tables_that_it_no_longer_reads(cli):
    first = cli("run", CASES / "order-data/total-rows/shop.yaml", *COMMANDS["run"], "--out", "out", "--json")
    again = cli("replay", "out", "--json")
    assert again.json["warnings"] == first.json["warnings"] != [] and "Subtotal" in again.err
    assert "Subtotal" in Path("out/report.html").read_text()


def test_python_results_have_them():
    jobs = [{"id": "A", "route": [{"stage": "S", "time": 5, "scrap": 0.1}]}]
    with pytest.warns(shopsim.InputWarning, match=WARNING):
        scenario = shopsim.load_scenario(SHOP | {"jobs": jobs, "faults": {"drop": 0.1}})
    with pytest.warns(shopsim.InputWarning, match="faults have no effect"):
        result = shopsim.run(scenario, "fifo", link="direct")
    with pytest.warns(shopsim.InputWarning, match="leaves out rework and scrap"):
        solution = shopsim.solve(scenario, workers=1)
    assert [(WARNING in first, second[:8]) for first, second in (result.warnings, solution.warnings)] == [
        (True, "faults h"),
        (True, "a static"),
    ]


def test_a_study_says_which_variant_a_warning_is_for(cli):
    variants = ["listed:stages.grinder.machines=[G1,G2,G3]", "six:stages.grinder.machines=6", "same:name=shop"]
    arguments = [word for variant in variants for word in ("--variant", variant)]
    path = CASES / "order-data/buy-machine/shop.yaml"
    finished = cli("compare", path, "--policy", "fifo", "--replications", 2, "--workers", 1, *arguments, "--json")
    beginnings = [
        "base and same: grinder is overloaded",
        "listed: --set stages.grinder.machines: stages.grinder.machines has G3, which no job can use",
        "listed: grinder is overloaded",
        "same: its changes leave the scenario as it is in base",
    ]
    found = finished.json["warnings"]
    assert len(found) == 4 and all(map(str.startswith, found, beginnings)) and all(own in finished.err for own in found)


def test_an_error_in_a_variant_names_it(cli):
    Path("s.json").write_text(json.dumps(shop({"S": 2}, {"A": {"S": {"by_machine": {"S-2": 1}}}})))
    code, _, err = cli("compare", "s.json", "--variant", "sell:stages.S.machines=1")
    assert code == 2 and "sell: s.json:1: jobs.A.times.S needs S-2" in err
