"""Policies count an order once, with its last lot."""

import os

import numpy as np
import pytest

from shopsim import Rule, load_scenario, run
from shopsim.control.rules import long_queue, rule
from shopsim.control.spec import make_policy
from shopsim.domain import events as ev
from shopsim.gym import ShopEnv
from tests.lots import saw, shop_with_lots
from tests.shops import CASES, EVERY_POLICY, QUICK, checked_run, journal_of, routed, times_of

SEEDS = range(int(os.environ.get("SHOPSIM_FUZZ_SEEDS", 20)))
PLANNING = ["rolling", "ipmmpo"]


def completions(result):
    return dict(zip(result.jobs["job"], result.jobs["completion"], strict=True))


@pytest.mark.parametrize("policy", [*sorted(set(EVERY_POLICY) - {"edd", "slack", "cr"}), "atc:freeze=30"])
def test_a_large_order_gains_no_weight_by_being_split(policy):
    # The three small orders are on time, and the large one ends at 1060, which is 1030 late.
    kpis = checked_run(CASES / "defaults" / "lots-weight" / "shop.yaml", policy).kpis
    assert (kpis["mean_weighted_tardiness"], kpis["on_time_share"]) == (1030 / 4, 0.75)


@pytest.mark.parametrize("flow", ["no-wait", "standard"])
@pytest.mark.parametrize("seed", [0, 3])
def test_rolling_has_no_more_flow_time_than_fifo(flow, seed):
    scenario = load_scenario(CASES / "defaults" / "lots-no-wait" / "shop.yaml", {"flow": flow})
    rolling, fifo = (checked_run(scenario, policy, seed).kpis["mean_flow_time"] for policy in ("rolling", "fifo"))
    assert rolling <= fifo


@pytest.mark.parametrize("policy", ["spt", "wspt", "mod", "atc", "2pt+winq+npt", "hildebrandt", "ferreira", *PLANNING])
@pytest.mark.parametrize(("release", "ends"), [(20, {"A": 130, "B": 50}), (80, {"A": 100, "B": 130})])
def test_a_newcomer_passes_an_order_only_if_that_has_more_work_left(policy, release, ends):
    document = saw(("A", {"quantity": 100, "lot": 10, "due": 0}), ("B", {"quantity": 30, "release": release, "due": 0}))
    assert completions(checked_run(document, policy)) == ends


@pytest.mark.parametrize("policy", ["slack", "cr"])
def test_the_other_lots_use_up_a_lots_slack(policy):
    # A needs 100 of its 105 minutes, though each lot alone could wait for 95. B can wait for 40.
    document = saw(("B", {"quantity": 10, "due": 50}), ("A", {"quantity": 100, "lot": 10, "due": 105}))
    assert times_of(journal_of(document, policy), ev.STARTED, job="A/1") == [0]


@pytest.mark.parametrize("objective", ["weighted-tardiness", "flow-time"])
@pytest.mark.parametrize("noise", [0, 0.01])
def test_lots_outside_a_window_or_a_roll_out_count_too(objective, noise):
    # Whatever part of A a window or a roll-out holds is shorter than B. All of A is longer.
    orders = ("A", {"quantity": 200, "lot": 1, "due": 0}), ("B", {"quantity": 130, "due": 0})
    document = saw(*orders, objective=objective)
    document["stages"][0] |= {"noise": {"cv": noise}} if noise else {}
    assert times_of(journal_of(document, f"{QUICK},jobs=10"), ev.STARTED, job="B") == [0]


@pytest.mark.parametrize("objective", ["weighted-tardiness", "flow-time"])
def test_a_lot_is_in_no_hurry_while_another_of_its_order_runs_for_longer(objective):
    running = {"quantity": 11, "lot": 10, "due": 0, "weight": 9, "progress": {"step": 1, "machine": "m1", "left": 50}}
    orders = ("A", running), ("B", {"quantity": 20, "due": 0})
    document = saw(*orders, machines=[{"name": "m1"}, {"name": "m2"}], objective=objective)
    assert completions(checked_run(document, "rolling")) == {"A": 50, "B": 20}


def test_a_rule_sees_what_the_order_has_left():
    seen = {}

    class Looking(Rule):
        def priority(self, job, machine, view):
            seen[job.job.id, view.now] = job.share, job.hold_up, job.order_time_left
            return job.number

    document = routed(
        {"cut": 1, "weld": 2}, {"A": [("cut", 4), ("weld", 12), {"quantity": 3, "lot": 1}], "B": [("cut", 5)]}
    )
    journal_of(document, Looking())
    # Two welders take a lot every 6 minutes. At 4, the first lot has 12 minutes left, and the others 16 each.
    assert seen["A/1", 0] == (1 / 3, 12, 28) and seen["A/2", 4] == (16 / 44, 12, 28)
    assert seen["B", 0] == (1, 0, 5)


def test_a_part_is_due_in_time_for_all_the_lots_of_its_assembly():
    dues = set()

    class Looking(Rule):
        def priority(self, job, machine, view):
            dues.update([job.job.due] * (job.job.id == "part"))
            return 0

    assembly = {"quantity": 4, "lot": 1, "due": 100, "after": ["part"]}
    journal_of(routed({"cut": 1, "fit": 1}, {"A": [("fit", 10), assembly], "part": [("cut", 5)]}), Looking())
    assert dues == {60}


@pytest.mark.parametrize("seed", SEEDS)
def test_kept_and_long_queues_rank_lots_as_ranking_them_one_by_one_does(seed, monkeypatch):
    document = shop_with_lots(seed, most=7, disturbed=True, jobs=6) | {"flow": "standard"}
    name = ["spt", "wspt", "slack", "cr", "mod", "atcs", "2pt+winq+npt", "hildebrandt", "ferreira", "slack"][
        seed // 2 % 10
    ]
    plain = make_policy(name)
    plain.static = plain._ranks_arrays = False
    for module in (rule, long_queue):
        monkeypatch.setattr(module, "LONG", 3)
    assert journal_of(document, name, seed) == journal_of(document, plain, seed)


def test_a_static_rule_ranks_each_lot_only_a_few_times(monkeypatch):
    policy, ranked = make_policy("wspt"), []
    priority = policy.priority
    monkeypatch.setattr(policy, "priority", lambda job, *rest: ranked.append(job) or priority(job, *rest))
    journal_of(saw(("A", {"quantity": 500, "lot": 1}), ("B", {"quantity": 400, "lot": 1})), policy)
    assert 900 <= len(ranked) <= 4 * 900


@pytest.mark.parametrize("seed", range(int(os.environ.get("SHOPSIM_FUZZ_SEEDS", 10))))
def test_every_kind_of_policy_gets_a_disturbed_shop_with_lots_through(seed):
    policy = [QUICK, f"{QUICK},jobs=3,freeze=6", "ipmmpo:budget=0.0001,jobs=4", "atcs:freeze=8", f"{QUICK},stability=1"]
    result = run(shop_with_lots(seed, disturbed=True), policy[seed % 5], seed=seed, link="direct")
    assert "open" not in set(result.jobs["status"])


def test_an_agent_sees_a_lots_share_of_the_weight_and_its_orders_slack():
    env = ShopEnv(saw(("A", {"quantity": 40, "lot": 10, "due": 30, "weight": 2})), slots=4)
    observation, _ = env.reset(seed=0)
    assert np.allclose(observation[:7], [1, 2 / 4, 1, 0, 1, (30 - 40) / 10, 0])
    assert sum(env.step(0)[1] for _ in range(4)) == -2 * 10
