from pathlib import Path

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from shopsim import Rule, RunError, run
from shopsim.gym import ShopEnv
from tests.shops import DEMO, checked_run, mixed_shop, shop

FILE = """
from shopsim import Dispatch, Rule

class Earliest(Rule):
    def priority(self, job, machine, view):
        return job.job.due

class Broken(Rule):
    def priority(self, job, machine, view):
        return 1 / 0

class Confused:
    def decide(self, view):
        return [Dispatch("A-17", "lathe", "G1")]

class Sloppy:
    def decide(self, view):
        return [("A-17", "lathe", "lathe-1")]
"""


@pytest.fixture
def mine(cli):
    Path("mine.py").write_text(FILE)
    return lambda name: cli("run", DEMO, "--link", "direct", "--policy", f"mine.py:{name}", "--json")


def test_a_rule_of_three_lines_equals_the_built_in_one(mine, cli, shopsim_plant):
    expected = run(DEMO, "edd:wait=0", link="direct").trace_hash
    assert mine("Earliest:wait=0").json["trace_hash"] == expected
    assert (
        cli("control", shopsim_plant(DEMO).url, "--policy", "mine.py:Earliest:wait=0", "--json").json["trace_hash"]
        == expected
    )


@pytest.mark.parametrize(
    ("name", "code", "message"),
    [
        ("Broken", 1, "at time 0.0 the policy Broken raised ZeroDivisionError: division by zero at mine.py:10"),
        ("Confused", 1, "which the plant refused: G1 cannot process A-17 at lathe"),
        ("Sloppy", 1, "a command is Dispatch(job, stage, machine)"),
        ("Earlist", 2, 'did you mean "Earliest"'),
        ("Earliest:k=2", 2, "k is not an option"),
    ],
)
def test_a_faulty_policy_gets_a_clear_message(mine, name, code, message):
    finished = mine(name)
    assert finished.code == code and message in finished.err and "Traceback" not in finished.err


def test_the_environment_passes_gymnasiums_checker():
    check_env(ShopEnv(DEMO), skip_render_check=True)


@pytest.mark.parametrize("seed", range(60))
def test_random_masked_actions_finish_and_the_rewards_add_up_to_the_objective(seed):
    document, random = mixed_shop(seed), np.random.default_rng(seed)
    env = ShopEnv(document, slots=3)
    _, info = env.reset(seed=seed)
    total, done = 0, False
    while not done:
        observation, reward, done, _, info = env.step(random.choice(np.flatnonzero(info["action_mask"])))
        assert observation in env.observation_space
        total += reward
    kpis = info["kpis"]
    means = {"flow-time": kpis["mean_flow_time"], "weighted-tardiness": kpis["mean_weighted_tardiness"]}
    expected = (
        means[document["objective"]] * kpis["jobs_completed"] if document["objective"] in means else kpis["makespan"]
    )
    assert -total == pytest.approx(expected)


def test_an_episode_that_ends_on_a_cancellation_pays_only_for_the_last_completion():
    env = ShopEnv(shop({"S": 1}, {"A": {"S": 5}, "B": {"S": 100}}, events=[{"at": 30, "cancel": "B"}]))
    env.reset(seed=0)
    (_, first, *_), (_, second, done, _, info) = env.step(0), env.step(0)
    assert done and first + second == -5 == -info["kpis"]["makespan"]


def test_a_job_shows_its_last_operation_while_that_runs():
    seen = []

    class Curious(Rule):
        def priority(self, job, machine, view):
            return 0

        def decide(self, view):
            seen.extend((view.now, job.operation.stage, job.working) for job in view.jobs.values() if job.job.id == "A")
            return super().decide(view)

    run(shop({"S1": 1, "S2": 1}, {"A": {"S1": 1, "S2": 5}, "B": {"S1": 1, "release": 2}}), Curious(), link="direct")
    assert seen[:3] == [(0, "S1", False), (1, "S2", False), (2, "S2", True)]


@pytest.mark.parametrize("value", ["math.nan", "(1, math.nan)"])
@pytest.mark.parametrize(("flow", "options"), [("standard", ""), ("standard", ":freeze=5"), ("no-wait", "")])
def test_a_priority_of_nan_is_an_error_that_names_the_rule_and_the_job(tmp_path, value, flow, options):
    source = "import math\nfrom shopsim import Rule\nclass Odd(Rule):\n    def priority(self, job, machine, view):\n"
    (tmp_path / "odd.py").write_text(f"{source}        return {value}\n")
    with pytest.raises(RunError, match=r'at time 0 the rule Odd gave job "X" the priority .*NaN cannot be ranked'):
        checked_run(shop({"A": 1}, {"X": {"A": 1}}, flow=flow), f"{tmp_path / 'odd.py'}:Odd{options}")
