import numpy as np
import pytest
from scipy import stats

from benchmarks.validation import exponential, line
from shopsim import compare
from shopsim.study.statistics import estimate
from tests.shops import DEMO, shop


def test_intervals_cover_the_known_mean_of_a_queue_95_times_in_100():
    # M/M/1 at half load: the mean flow time is 0.5 / (1 - 0.5). 200 studies of 6 replications each.
    study = compare(line([(exponential(0.5), {})], 1, 220), "fifo", warmup=20, replications=1200)
    estimates = [estimate(values, 0.95) for values in study.replications.mean_flow_time.to_numpy().reshape(200, 6)]
    assert 180 <= sum(e.ci_low <= 1 <= e.ci_high for e in estimates) <= 197
    assert study.warnings == []


def test_intervals_and_differences_are_scipys(without_workers):
    study = compare(DEMO, ["fifo", "spt", "edd"], replications=8, workers=1)
    fifo, spt = (study.replications.query("policy == @name").mean_flow_time.to_numpy() for name in ("fifo", "spt"))
    level, change = (
        table.query("policy == 'spt' and kpi == 'mean_flow_time'").iloc[0]
        for table in (study.results, study.differences)
    )
    assert (level.ci_low, level.ci_high) == pytest.approx(stats.ttest_1samp(spt, 0).confidence_interval(0.95))
    assert (change.ci_low, change.ci_high) == pytest.approx(stats.ttest_rel(spt, fifo).confidence_interval(0.975))
    assert change.p_value == pytest.approx(min(1, 2 * stats.ttest_rel(spt, fifo).pvalue))


def test_a_policy_compared_with_itself_differs_by_exactly_0(without_workers):
    study = compare(DEMO, ["atc", "atc"], replications=4)
    assert len(study.differences) > 8 and (study.differences[["mean", "ci_low", "ci_high"]] == 0).all(axis=None)
    assert study.verdict.startswith("No clear difference in mean weighted tardiness between atc and atc (2).")


def test_a_clear_winner_is_named_and_an_overloaded_shop_is_pointed_out(without_workers):
    document = line([(exponential(1.5), {})], 1, 200) | {"objective": "flow-time"}
    study = compare(document, "fifo", vary={"stages.S0.machines": [1, 4]}, replications=6, workers=1)
    assert study.verdict.startswith("stages.S0.machines=4 is clearly best")
    warning, overload = study.warnings
    assert overload.startswith("stages.S0.machines=1: S0 is overloaded at 150%")
    assert "not in steady state" in warning and "machines=1" in warning and "machines=4" not in warning


def test_replication_goes_on_until_the_precision_is_reached(without_workers):
    def flow(**options):
        study = compare(DEMO, "fifo", kpi="mean_flow_time", precision="5%", replications=3, **options)
        return study.results.query("kpi == 'mean_flow_time'").iloc[0], study.warnings

    row, _ = flow()
    assert row.n > 3 and row.ci_high - row["mean"] <= 0.05 * row["mean"]
    row, warnings = flow(max_replications=4)
    assert row.n == 4 and "not reached" in warnings[0]


def test_an_orders_chance_and_range_follow_its_noise(without_workers):
    orders = compare(
        shop({"S": {"noise": {"cv": 0.5}}}, {"A": {"S": 1000, "due": 1200}}), "fifo", replications=400
    ).orders
    truth = stats.lognorm(np.log(1.25) ** 0.5, scale=1000 / 1.25**0.5)
    row = orders.iloc[0]
    assert row.ci_low < truth.cdf(1200) < row.ci_high
    assert [row.completion_p05, row.completion_p50, row.completion_p95] == pytest.approx(
        truth.ppf([0.05, 0.5, 0.95]), rel=0.12
    )
