import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from shopsim import InputError, RunError, load_scenario, promise
from shopsim.study.promise_statistics import Fates, date_that_holds, effects
from tests.report.pages import shown_texts
from tests.shops import CASES, ROOT, checked_run, shop

NASTY = "<img src=x onerror=alert(1)>"
# Under edd: A 0-10, B 10-20, C 20-30.
BOOK = shop({"S": 1}, {"A": {"S": 10, "due": 10}, NASTY: {"S": 10, "due": 22}, "C": {"S": 10, "due": 99}})
NOISY = BOOK | {"stages": [{"name": "S", "noise": {"cv": 0.01}}]}
QUICKLY = {"replications": 2, "workers": 1}
pytestmark = [pytest.mark.filterwarnings("ignore::shopsim.InputWarning"), pytest.mark.usefixtures("without_workers")]


def test_the_command_gives_the_dates_and_the_orders_that_are_pushed_past_theirs(cli, browser):
    """The new order runs 10-15, so the second ends at 25 and the third at 35."""
    Path("book.json").write_text(json.dumps(BOOK | {"start": "2026-03-02 06:00"}))
    order = "{id: N, times: {S: 5}, due: 2026-03-02 06:20}"
    command = "promise", "book.json", "--order", order, "--policy", "edd", "--replications", 19, "--workers", 1
    finished = cli(*command, "--json", "--out", "out")
    result = finished.json
    assert result["completion"] == {"p50": 15, "p80": 15, "p95": 15} and result["on_time"] == 1
    assert result["completion_at"]["p80"] == "2026-03-02 06:15:00+00:00"
    assert result["delayed"] == [{"job": NASTY, "due": 22, "on_time_before": 1, "on_time_after": 0, "mean_delay": 5}]
    assert "25 minutes of work are due, and 22 are available" in finished.err
    page = browser(Path("out/report.html").absolute().as_uri())
    assert page.find_element("id", "answer").text == (
        "Order N is done by Mon 2 Mar 06:15. Nothing in this shop is random, so this is one run of edd."
    )
    assert not re.search(r"chance|%|runs|luck", page.find_element("tag name", "main").text + cli(*command).out)
    assert shown_texts(page, "#endangered td") == [NASTY, "Mon 2 Mar 06:22", "yes", "no", "5 min"]
    assert shown_texts(page, "#delayed td:first-child") == ["C"]
    assert f"It endangers 1 order: {NASTY}." in cli(*command).out


def test_the_dates_hold_as_often_as_they_say():
    """Alone on its machine the order takes a lognormal time, so each date's true chance is known."""
    result = promise(shop({"S": {"noise": {"cv": 0.5}}}), {"times": {"S": 1000}}, "fifo", replications=400, workers=1)
    truth = stats.lognorm(np.log(1.25) ** 0.5, scale=1000 / 1.25**0.5)
    for chance, date in zip([0.5, 0.8, 0.95], result.completion.values(), strict=True):
        standard_error = (chance * (1 - chance) / 400) ** 0.5
        assert truth.cdf(date) == pytest.approx(chance, abs=4 * standard_error)
        assert (result.completions.completion <= date).mean() == pytest.approx(chance, abs=3 / 400)


def test_a_date_is_the_completion_that_one_more_run_beats_with_that_chance():
    """Nineteen completions leave twenty equally likely places for the next."""
    assert [date_that_holds(np.arange(19.0, 0, -1), percent) for percent in (50, 80, 95)] == [10, 16, 19]


def test_both_runs_have_common_random_numbers_so_an_order_elsewhere_harms_nobody():
    frail = {"noise": {"cv": 0.5}, "breakdowns": {"between": {"dist": "exponential", "mean": 20}, "repair": 5}}
    document = shop({"S": frail, "T": 1}, {name: {"S": 10, "due": 25} for name in "ABC"})
    result = promise(document, {"times": {"T": 5}, "due": 9}, "fifo", replications=20, workers=1)
    orders = result.orders
    assert result.delayed == [] and (orders.mean_delay == 0).all()
    assert orders.on_time_before.between(0.1, 0.9).any() and orders.on_time_before.equals(orders.on_time_after)


def test_a_book_from_tables_keeps_its_draws_when_an_order_is_added():
    path = ROOT / "scenarios" / "erp-export.yaml"
    order = {"product": "SHAFT-20", "quantity": 1, "release": "2026-04-01 06:00"}
    result = promise(path, order, replications=1, seed=7, workers=1)
    jobs = checked_run(path, "atc", seed=7).jobs
    assert (result.orders.mean_delay == 0).all() and "Customer" in result.orders
    assert set(result.orders.query("on_time_after == 0").job) == set(jobs.query("tardiness > 0").job) != set()


def test_an_order_that_is_often_scrapped_has_no_sure_date():
    order = {"route": [{"stage": "S", "time": 5, "scrap": 0.35}]}
    result = promise(shop({"S": 1}), order, "fifo", replications=60, workers=1)
    assert result.completion == {"p50": 5, "p80": None, "p95": None} and "scrapped" in result.warnings[0]
    assert "No date can be promised" in repr(result)


def test_few_replications_and_a_missing_due_date_are_pointed_out(tmp_path):
    (path := tmp_path / "order.yaml").write_text("times:\n  S: 5\n")
    result = promise(NOISY, path, "edd", **QUICKLY)
    few, unclear, undated = result.warnings
    assert "takes 19" in few and "takes at least 9" in unclear and "no due date" in undated  # 2**9 > 3 / 0.01 > 2**8
    assert result._text.answer() == [
        "Order new-1 is done by minute 35 in all 2 runs, which is too little for a promise.",
        "The runs are too few to tell whether it endangers any order.",
    ]


@pytest.mark.parametrize("replications", [20, 500])
def test_a_trifle_endangers_none_of_many_orders(replications):
    """One minute of work reshuffles the book, so that some orders fare worse in these runs and others better."""
    path, order = CASES / "defaults" / "promise-luck" / "shop.yaml", {"times": {"w0": 1}, "due": 10}
    result = promise(path, order, replications=replications, workers=1, engine="twin")
    assert (result.orders.on_time_before - result.orders.on_time_after).max() >= 0.01
    assert result.delayed == [] and "It endangers no order beyond doubt." in result._text.answer()


@pytest.mark.parametrize(("book", "replications"), [(BOOK, 1), (NOISY, 10)])
def test_an_order_that_is_pushed_past_its_due_date_is_named(book, replications):
    result = promise(book, {"times": {"S": 5}, "due": 20}, "edd", replications=replications, workers=1)
    assert [order["job"] for order in result.delayed] == [NASTY]


@pytest.mark.parametrize(("others", "named"), [(9, ["J0"]), (10, [])])
def test_the_more_orders_are_tested_the_more_it_takes_to_name_one(others, named):
    """Ten falls and no rise have a chance of 1 in 1,024: under 1% for each of 10 orders, and not for each of 11."""
    scenario = load_scenario(shop({"S": 1}, {f"J{number}": {"S": 1} for number in range(others + 1)}))
    before, after = Fates(scenario, 20), Fates(scenario, 20)
    for run in range(20):
        before.add(run, [(job.id, 5, 1) for job in scenario.jobs])
        after.add(run, [(job.id, 5, 9 if run < (10 if job.id == "J0" else 1) else 1) for job in scenario.jobs])
    assert [effect.job for effect in effects(before, after, is_random=True) if effect.endangered] == named


def test_the_chance_of_meeting_the_due_date_agrees_with_the_dates():
    document, settings = shop({"S": {"noise": {"cv": 0.5}}}), {"replications": 50, "workers": 1, "engine": "twin"}
    ends = sorted(promise(document, {"times": {"S": 1000}}, "fifo", **settings).completions.completion)
    for due in [*ends[23:27], *ends[38:42], *ends[46:]]:
        result = promise(document, {"times": {"S": 1000}, "due": due}, "fifo", **settings)
        sentence = result._text.answer()[1]
        said = 100 if "in all 50 runs" in sentence else int(re.search(r"(\d+)%", sentence)[1])
        for key, date in result.completion.items():
            assert (date <= due) == (said >= int(key[1:])) == (result.summary["on_time"] >= int(key[1:]) / 100)


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ("{id: A, times: {S: 1}}", '--order: the scenario has an order "A" already'),
        ("{id: N, times: {T: 1}}", "--order: jobs.N.times.T "),
        ("{times: {S: 1}, dew: 5}", 'did you mean "due"'),
        ("{times: {S: 1}, progress: done}", "a new order has no progress"),
        ("gear", "--order: must be one order"),
        ("{times: {S: 1}", "is not valid YAML"),
        ("missing.yaml", "missing.yaml: "),
    ],
)
def test_a_wrong_order_is_named_and_leaves_no_folder(order, message, tmp_path):
    with pytest.raises(InputError) as error:
        promise(BOOK, order, out=tmp_path / "out")
    assert message in str(error.value) and not (tmp_path / "out").exists()


def test_a_run_that_fails_is_not_left_out(tmp_path):
    (tmp_path / "idle.py").write_text("class Idle:\n    def decide(self, view):\n        return []\n")
    with pytest.raises(RunError, match="seed 0, without the order"):
        promise(BOOK, {"times": {"S": 1}}, f"{tmp_path / 'idle.py'}:Idle", **QUICKLY)
