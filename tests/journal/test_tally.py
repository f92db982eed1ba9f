"""The running totals of a served plant, against the figures of the whole journal."""

import pytest

from shopsim import load_scenario, run
from shopsim.domain.scenario import Amendment
from shopsim.journal.fold import fold
from shopsim.journal.kpis import due_date_counts, key_figures
from shopsim.journal.tally import Tally
from tests.shops import coupled_shop, journal_of, mixed_shop, shop


def test_lost_and_overdue_orders_are_not_on_time_and_those_without_a_due_date_do_not_count():
    jobs = {"A": {"S": 2, "due": 5}, "undated": {"S": 1}, "lost": {"S": 9, "due": 4, "weight": 2}}
    document = shop({"S": 1}, jobs | {"open": {"S": 9, "due": 8}}, events=[{"at": 6, "cancel": "lost"}])
    tally = Tally(load_scenario(document).shop)
    assert tally.kpis()["on_time_share"] is None
    tally.update([event for event in journal_of(document) if event.time <= 6])
    figures = ("late_orders", "on_time_share", "total_weighted_tardiness")
    assert [tally.kpis(now=8)[name] for name in figures] == [1, 1 / 2, 2 * 2]
    assert [tally.kpis(now=11)[name] for name in figures] == [2, 1 / 3, 2 * 2 + 3]


@pytest.mark.parametrize("seed", range(30))
def test_they_equal_the_key_figures_wherever_a_run_is_stopped(monkeypatch, seed):
    monkeypatch.setattr("shopsim.journal.order_totals._SETTLED_AT_ONCE", 0)
    scenario = load_scenario(coupled_shop(seed) if seed % 2 else mixed_shop(seed))
    journal = list(run(scenario, "fifo", seed=seed, link="direct")._journal)
    tally = Tally(scenario.shop, [event.job for event in scenario.script if isinstance(event, Amendment)])
    step = 1 + len(journal) // 4
    for start in range(0, len(journal), step):
        tally.update(journal[start : start + step])
        history = fold(scenario.shop, journal[: start + step])
        expected, kpis = key_figures(scenario.shop, history), tally.kpis()
        assert kpis == pytest.approx({name: expected[name] for name in kpis})
        assert tally.due_date_counts() == due_date_counts(history)
