"""A study gives the same results on any workers, and whatever is killed on the way."""

import json
import multiprocessing
import signal
import time
from pathlib import Path

import pytest

from shopsim import compare, promise
from tests.conftest import free_port
from tests.shops import ROOT, shop

# It notes each run in a file, and can be told to be slow or to crash.
POLICY = """
import os, time
from shopsim import Rule

class Noted(Rule):
    def __init__(self, log: str = "", crashes: int = 0):
        self.log, self.crashes = log, crashes

    def priority(self, job, machine, view):
        if self.log:
            with open(self.log, "a+") as file:
                file.write("run\\n")
            if os.path.getsize(self.log) <= 4 * self.crashes:
                os._exit(9)
            time.sleep(0.15)
            self.log = ""
        return job.job.due
"""


@pytest.fixture
def study(cli, tmp_path):
    (tmp_path / "mine.py").write_text(POLICY)
    cli("init", "order-book")
    policies = ["--policy", "fifo", f"mine.py:Noted:log={tmp_path / 'log'}"]
    return ["compare", "order-book.yaml", *policies, "--replications", 12, "--json"]


def figures(summary):
    return {name: summary[name] for name in ("results", "differences", "orders", "machines", "verdict")}


def runs():
    return len(Path("log").read_text().split()) if Path("log").exists() else 0


def wait_for_runs(count, process):
    while runs() < count:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.02)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_study_resumes_to_the_same_results(cli, spawn, study, stop):
    process = spawn(*study, "--workers", 2, "--out", "out")
    wait_for_runs(7, process)
    process.send_signal(stop)
    assert process.wait() != 0
    time.sleep(0.3)
    before = runs()
    resumed = cli(*study, "--workers", 2, "--out", "out").json
    assert 0 < runs() - before < 12
    assert figures(resumed) == figures(cli(*study, "--workers", 1).json)


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_results(cli, spawn, study, tmp_path):
    port, local = free_port(), ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    address = f"tcp://127.0.0.1:{port}"
    spawn("scheduler", "--port", port, *local, module="dask")
    (tmp_path / "elsewhere").mkdir()  # the workers see neither the order book nor the policy's file
    workers = [
        spawn("worker", address, "--nthreads", 1, "--no-nanny", *local, module="dask", cwd="elsewhere")
        for _ in range(2)
    ]
    for worker in workers:
        next(line for line in worker.stderr if "Registered to" in line)
    process = spawn(*study, "--cluster", address, "--engine", "twin")
    wait_for_runs(4, process)
    workers[0].kill()
    found = json.loads(process.communicate()[0])
    assert found["engine"] == "both" and figures(found) == figures(
        cli(*study, "--workers", 2, "--engine", "simpy").json
    )


def test_a_crash_is_retried_and_then_reported(cli, study):
    def outcome(crashes):
        Path("log").unlink(missing_ok=True)
        code, out, _ = cli(*study[:4], f"{study[4]},crashes={crashes}", "--replications", 3, "--workers", 1, "--json")
        summary = json.loads(out)
        return code, summary["failures"], summary["differences"][0]["n"], summary["warnings"]

    assert outcome(2) == (0, [], 3, [])
    code, (failure,), pairs, (warning,) = outcome(3)
    assert (code, failure["seed"], pairs) == (1, 0, 2)
    assert "crashed" in failure["error"] and "1 of 6 replications failed" in warning


def test_dask_does_not_multiply_the_attempts(cli, study, tmp_path):
    """The one replication that crashes kills three workers, and the others still get done."""
    from distributed import LocalCluster

    command = *study[:4], f"{study[4]},crashes=99", "--replications", 1, "--engine", "simpy", "--json"
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        summary = json.loads(cli(*command, "--cluster", cluster.scheduler_address).out)
    (failure,) = summary["failures"]
    assert (runs(), failure["error"]) == (3, "its worker crashed, in each of 3 attempts")
    assert {row["policy"] for row in summary["results"]} == {"fifo"}


def makespan_and_promised_date():
    book, settings = shop({"S": 1}, {"A": {"S": 7}}), {"replications": 2, "workers": 1, "engine": "simpy"}
    makespan = compare(book, "fifo", **settings).replications.makespan[0]
    return makespan, promise(book, {"times": {"S": 5}}, "fifo", **settings).completion["p50"]


def test_a_study_runs_in_a_worker_of_the_callers_pool():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(makespan_and_promised_date) == (7, 12)


def test_results_of_a_changed_scenario_are_not_mixed_in(cli):
    cli("init", "order-book")
    command = ["compare", "order-book.yaml", "--policy", "edd", "--workers", 1, "--out", "out", "--json"]
    assert cli(*command, "--replications", 2).code == 0
    with open("order-book.yaml", "a") as file:
        file.write("# a comment changes nothing\n")
    assert cli(*command, "--replications", 3, "--policy", "spt").json["results"][0]["n"] == 3
    kept = Path("out/summary.json").read_text()
    assert cli(*command, "--warmup", 5).code == 2
    Path("order-book.csv").write_text(Path("order-book.csv").read_text().replace("W-1001", "W-1"))
    code, _, err = cli(*command)
    assert code == 2 and "cannot be mixed" in err and Path("out/summary.json").read_text() == kept


def test_a_study_file_says_what_the_flags_say(cli):
    Path("study.yaml").write_text(
        f"format: 1\nscenario: {ROOT / 'scenarios/demo.yaml'}\npolicies: [fifo, atc]\nreplications: 2\n"
        "vary: {policy.k: [1, 3]}\nvariants:\n  bigger: {stages.lathe.machines: 4, stages.grinder.noise: {cv: 0}}\n"
    )
    from_file = cli("compare", "study.yaml", "--json").json
    flags = ["--vary", "policy.k=1,3", "--variant", "bigger:stages.lathe.machines=4,stages.grinder.noise={cv: 0}"]
    from_flags = cli(
        "compare",
        ROOT / "scenarios/demo.yaml",
        "--policy",
        "fifo",
        "--policy",
        "atc",
        "--replications",
        2,
        *flags,
        "--json",
    )
    assert figures(from_file) == figures(from_flags.json)
    cells = [(row["policy"], row["variant"]) for row in from_file["timing"]]
    assert cells == [(policy, variant) for variant in ("base", "bigger") for policy in ("fifo", "atc:k=1", "atc:k=3")]
    assert 'did you mean "k"' in cli("compare", "study.yaml", "--policy", "atc", "--vary", "policy.kk=1").err


LEAVES_A_FILE_OPEN = """
import os
from shopsim import Rule

class Logged(Rule):
    log = open(f"log-{os.getpid()}", "w")
    log.write("loaded")

    def priority(self, job, machine, view):
        return job.work_left
"""


@pytest.mark.parametrize("command", [["compare"], ["promise", "--order", "{product: shaft}"]])
def test_a_file_that_a_policy_has_left_open_is_written_as_the_command_ends(cli, spawn, tmp_path, command):
    (tmp_path / "mine.py").write_text(LEAVES_A_FILE_OPEN)
    cli("init")
    process = spawn(*command, "demo.yaml", "--policy", "mine.py:Logged", "--replications", 2, "--workers", 1)
    assert process.wait() == 0, process.stderr.read()
    assert (tmp_path / f"log-{process.pid}").read_text() == "loaded"
