import pytest

from shopsim import compare, run
from tests.shops import shop

# S1: A 0-2, B's setup 2-3, B 3-6, blocked until 12. S2: A 2-12 with a stop 4-6 and an outage 5-7; B 12-14.
CASE = shop(
    {"S1": {"setup": 1}, "S2": {"buffer": 0, "calendar": {"maintenance": [{"at": 4, "for": 2}]}}},
    {
        "A": {"S1": 2, "S2": 7, "due": 12, "product": "p"},
        "B": {"S1": 3, "S2": 2, "release": 1, "due": 10, "weight": 3, "product": "q"},
    },
    events=[{"at": 5, "machine": "S2-1", "down_for": 2}],
)


def test_key_figures_on_paper():
    assert run(CASE, "fifo", link="direct").kpis == pytest.approx(
        {
            "jobs_completed": 2,
            "jobs_cancelled": 0,
            "makespan": 14,
            "throughput": 2 / 14,
            "mean_flow_time": 12.5,
            "p95_flow_time": 12.95,
            "mean_tardiness": 2,
            "mean_weighted_tardiness": 6,
            "max_tardiness": 4,
            "on_time_share": 0.5,
            "mean_wip": 25 / 14,
        }
    )


def test_machine_states_on_paper():
    ticks = run(CASE, "fifo", link="direct").machines.set_index("machine").drop(columns="stage") * 14
    assert list(ticks.columns) == ["busy", "setup", "blocked", "down", "off_shift", "idle"]
    assert ticks.round(9).values.tolist() == [[5, 1, 6, 0, 0, 2], [9, 0, 0, 2, 1, 2]]


def test_stability_counts_what_moves_between_plans():
    # The plan A 0-10, B 10-20 becomes A, R 10-14, B 14-24: one shift of 4 among three operations.
    rush = {"at": 5, "rush": {"id": "R", "times": {"S": 4}, "due": 14}}
    document = shop({"S": 1}, {"A": {"S": 10, "due": 10}, "B": {"S": 10, "due": 24}}, events=[rush])
    planning = run(document, link="direct").summary["planning"]
    assert (planning["start_shift"], planning["machine_changes"], planning["replans"]) == (pytest.approx(4 / 3), 0, 2)


def test_a_warm_up_leaves_out_early_jobs_and_the_draining():
    document = shop({"S": 1}, {"A": {"S": 12}, "B": {"S": 4, "release": 10}, "C": {"S": 1, "release": 20}})
    means = compare(document, "fifo", warmup=10, replications=2, workers=1).results.set_index("kpi")["mean"]
    assert (means.jobs_completed, means.mean_flow_time, means.mean_wip) == pytest.approx((2, 3.5, 0.8))
