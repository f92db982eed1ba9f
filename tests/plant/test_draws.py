"""Draws follow their distributions, and belong to their entities."""

import numpy as np
import pytest
from scipy import stats

from shopsim import load_scenario
from shopsim.domain import events as ev
from shopsim.plant.draws import Draws, numbered
from shopsim.plant.orders import draw_orders
from tests.shops import DEMO, journal_of, shop, times_of


def parsed(written):
    return load_scenario(shop({"S": 1}, products=[{"name": "p", "times": {"S": written}}])).products[0].route[0].time


@pytest.mark.parametrize(
    ("written", "reference"),
    [
        ({"dist": "uniform", "low": 5, "high": 60}, stats.uniform(5, 55)),
        ({"dist": "triangular", "low": 2, "mode": 3, "high": 10}, stats.triang(1 / 8, 2, 8)),
        ({"dist": "normal", "mean": 2, "sd": 4}, stats.truncnorm(-0.5, np.inf, 2, 4)),
        ({"dist": "exponential", "mean": 7}, stats.expon(scale=7)),
        ({"dist": "lognormal", "mean": 60, "cv": 0.4}, stats.lognorm(np.log(1.16) ** 0.5, scale=60 / 1.16**0.5)),
        ({"dist": "gamma", "mean": 10, "cv": 0.5}, stats.gamma(4, scale=2.5)),
        ({"dist": "weibull", "shape": 1.5, "scale": 9}, stats.weibull_min(1.5, scale=9)),
        ({"dist": "weibull", "mean": 9, "cv": 1}, stats.expon(scale=9)),
    ],
)
def test_continuous_distributions_match_scipy(written, reference):
    distribution = parsed(written)
    assert distribution.mean == pytest.approx(reference.mean())
    assert stats.kstest(Draws(1).sample(distribution, numbered(0, 20_000), "x"), reference.cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("written", "shares"),
    [
        ({"dist": "constant", "value": 4}, {4: 1}),
        ({"dist": "choice", "values": [1, 2, 4], "shares": [1, 0, 3]}, {1: 0.25, 4: 0.75}),
        ({"dist": "empirical", "values": [3, 3, 5, 9]}, {3: 0.5, 5: 0.25, 9: 0.25}),
    ],
)
def test_discrete_distributions_keep_their_shares(written, shares):
    values, counts = np.unique(Draws(1).sample(parsed(written), numbered(0, 20_000), "x"), return_counts=True)
    assert dict(zip(values, counts / 20_000, strict=True)) == pytest.approx(shares, abs=0.01)


def test_streams_seeds_and_neighbours_are_uncorrelated():
    uniform, keys = parsed({"dist": "uniform", "low": 0, "high": 1}), numbered(0, 50_000)
    base = Draws(1).sample(uniform, keys, "x")
    for other in (Draws(1).sample(uniform, keys, "y"), Draws(2).sample(uniform, keys, "x"), np.roll(base, 1)):
        assert abs(np.corrcoef(base, other)[0, 1]) < 0.015


def test_another_machine_changes_no_draw_of_a_job():
    def luck(overrides):
        return [
            (o.job.id, o.job.release, o.job.due, o.job.weight, [op.mean_time for op in o.job.operations], o.noise)
            for o in draw_orders(load_scenario(DEMO, overrides), 3)
        ]

    assert luck({}) == luck({"stages.lathe.machines": 4})
    assert luck({})[:12] == luck({"arrivals.count": 10})


def test_another_machine_or_policy_changes_no_failure_of_a_machine():
    def failures(machines, policy):
        stage = {"machines": machines, "breakdowns": {"between": {"dist": "exponential", "mean": 50}, "repair": 4}}
        journal = journal_of(shop({"S": stage}, {"A": {"S": 9}, "B": {"S": 1, "release": 900}}), policy)
        return [time for time in times_of(journal, ev.DOWN, machine="S-2") if time < 900]

    assert failures(2, "fifo") == failures(3, "spt") != []
