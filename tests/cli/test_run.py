import csv
import hashlib
import json
from pathlib import Path

import pytest

import shopsim
from tests.shops import DEMO, QUICK, data, shop

SHORT = ["--set", "arrivals.count=12"]
FAST = ["--policy", "fifo", "--link", "direct"]


def rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def write(document, name="shop.json"):
    Path(name).write_text(json.dumps(document))
    return name


def test_a_run_writes_the_files_of_the_contract(cli):
    jobs = {"A": {"S": 4.5, "due": 3, "weight": 2}, "=1+1": {"S": 2, "release": 1, "due": 9}}
    summary = cli("run", write(shop({"S": 1}, jobs, resolution=0.5)), *FAST, "--out", "out", "--json").json
    assert summary == json.loads(Path("out/summary.json").read_text())
    expected = {
        "jobs_completed": 2,
        "makespan": 6.5,
        "mean_flow_time": 5,
        "mean_weighted_tardiness": 1.5,
        "on_time_share": 0.5,
    }
    assert expected.items() <= summary["kpis"].items()
    assert (summary["format"], summary["scenario"], summary["seed"], summary["link"]) == (1, "shop", 0, "direct")
    assert summary["trace_hash"] == hashlib.sha256(Path("out/events.jsonl").read_bytes()).hexdigest()
    assert [(row["job"], row["completion"]) for row in rows("out/jobs.csv")] == [("A", "4.5"), ("'=1+1", "6.5")]
    assert list(rows("out/operations.csv")[1].values())[:6] == ["'=1+1", "S", "S-1", "2.0", "4.5", "6.5"]


def test_the_python_api_returns_pandas_tables():
    result = shopsim.run(DEMO, "edd", seed=2, link="direct")
    assert result.jobs.completion.max() == result.operations.end.max() == result.kpis["makespan"]
    assert list(result.events.seq) == list(range(1, len(result.events) + 1))
    assert all(hasattr(shopsim, name) for name in shopsim.__all__)


def test_one_seed_gives_one_hash_in_any_process(cli, spawn):
    direct = cli("run", DEMO, *SHORT, "--seed", 4, "--link", "direct", "--json").json
    assert direct["solver"]["cp_solves"] > 0
    server = spawn(
        "serve", DEMO, *SHORT, "--seed", 4, "--endpoint", "opc.tcp://127.0.0.1:0", "--json", PYTHONHASHSEED="1"
    )
    controller = spawn("control", server.stderr.readline().split()[-1], "--json", PYTHONHASHSEED="2")
    alone = spawn("run", DEMO, *SHORT, "--seed", 4, "--json", PYTHONHASHSEED="3")
    for process in (controller, server, alone):
        summary = json.loads(process.communicate()[0])
        assert (process.returncode, summary["trace_hash"]) == (0, direct["trace_hash"])
        assert summary["solver"] == direct["solver"]
    assert (
        cli("run", DEMO, *SHORT, "--seed", 5, "--link", "direct", "--json").json["trace_hash"] != direct["trace_hash"]
    )


@pytest.mark.parametrize(
    ("name", "jobs", "optimum"),
    [
        ("oztop/j40c5e4.txt", 40, 734),
        ("naderi/31.txt", 50, 1068),
        ("taillard/1.txt", 20, 1278),
        ("unrelated/real2.txt", 12, 288),
    ],
)
def test_benchmark_files_run_over_opc_ua(cli, name, jobs, optimum):
    summary = cli("run", data(name), "--json").json
    assert summary["kpis"]["jobs_completed"] == jobs and summary["solver"]["cp_solves"] > 0
    assert optimum <= summary["kpis"]["makespan"] <= 1.15 * optimum


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.yaml"], "missing.yaml: cannot be read"),
        ([DEMO, "--policy", "[bold]x"], 'policy "[bold]x" is not known'),
        ([DEMO, "--set", "stages.lathe.machnes=2"], 'did you mean "machines"'),
        ([DEMO, "--set", "stages.late.machines=2"], 'did you mean "lathe"'),
        ([DEMO, "--set", "flow"], "must be PATH=VALUE"),
        ([DEMO, "--seed", "-1"], "--seed"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(cli, arguments, message):
    code, out, err = cli("run", *arguments, "--out", "out", "--json")
    assert (code, out) == (2, "") and message in err
    assert not Path("out").exists()


def test_a_run_that_cannot_end_exits_with_1(cli):
    doomed = shop({"S": {"breakdowns": {"between": 3, "repair": 1, "work": "restart"}}}, {"A": {"S": 9}})
    code, _, err = cli("run", write(doomed), *FAST)
    assert code == 1 and "A has restarted" in err


def test_a_run_replaces_an_earlier_run_but_nobody_elses_files(cli):
    Path("jobs.csv").write_text("my orders")
    code, _, err = cli("run", DEMO, *FAST, "--out", ".")
    assert code == 2 and "holds jobs.csv" in err and Path("jobs.csv").read_text() == "my orders"
    for policy in ("fifo", QUICK):
        assert cli("run", DEMO, *SHORT, *FAST, "--policy", policy, "--out", "out").code == 0
    assert json.loads(Path("out/summary.json").read_text())["policy"] == QUICK


def test_init_copies_an_example_and_keeps_a_changed_one(cli):
    assert cli("init").code == 0 and Path("demo.yaml").read_bytes() == DEMO.read_bytes()
    Path("demo.yaml").write_text("mine")
    assert cli("init").code == 2 and Path("demo.yaml").read_text() == "mine"
    assert 'did you mean "demo"' in cli("init", "dmeo").err
