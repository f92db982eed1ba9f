"""No option wins by losing work or runs, and a shop without chance gets no statistics."""

import re

import pytest

from shopsim import compare, load_scenario
from shopsim.study.chance import has_chance
from tests.report.pages import shown_texts
from tests.shops import shop

pytestmark = [pytest.mark.filterwarnings("ignore::shopsim.InputWarning"), pytest.mark.usefixtures("without_workers")]
STATISTICS = re.compile(r"clear|interval|give or take|luck|chance|replications each|1 run in 20", re.IGNORECASE)
SCRAP = "products.p.route.1.scrap"
SCRAPPY = shop({"saw": 1}) | {
    "products": [{"name": "p", "route": [{"stage": "saw", "time": 10, "scrap": 0.01}, {"stage": "saw", "time": 50}]}],
    "jobs": [{"id": f"J{number}", "product": "p", "due": 300} for number in range(10)],
}
# A runs 0-100 and is 90 late, B runs 100-200 and is 10 late.
TWO_LATE = shop({"mill": 1}, {"A": {"mill": 100, "due": 10}, "B": {"mill": 100, "due": 190}})
# A rule starts A at once, so B ends at 120, which is 90 late. If A's material comes at 60, nothing is late.
LATE_MATERIAL = shop({"mill": 1}, {"A": {"mill": 100, "due": 500}, "B": {"mill": 20, "release": 10, "due": 30}})
ONE_RUN = "Nothing in this shop is random, so this is one run of one rule, fifo; other rules may differ."


def cancelling(order):
    return {"events": [{"at": 0, "cancel": order}]}


def means(study, kpi):
    return study.results.query("kpi == @kpi")["mean"].tolist()


def gainers(study):
    return [row["variant"] for row in study.summary["gains"]]


@pytest.mark.parametrize(
    "kpi",
    [None, "makespan", "mean_flow_time", "p95_flow_time", "max_tardiness", "on_time_share", "mean_wip", "reworks"],
)
@pytest.mark.parametrize("replications", [1, 5])
def test_more_scrap_never_wins(kpi, replications):
    variants = {"worse": {SCRAP: 0.8}, "better": {SCRAP: 0}}
    study = compare(SCRAPPY, "fifo", overrides={SCRAP: 0.4}, variants=variants, kpi=kpi, replications=replications)
    answer, better, worse = study.verdict.splitlines()
    assert re.match(r"(One replication .* In it, )?better ", answer) and gainers(study) == ["better"]
    assert re.match(r"better makes [\d.]+ orders? more than base", better)
    assert re.match(r"worse makes [\d.]+ orders? (fewer|less) than base", worse)


def test_a_smaller_quantity_is_no_gain():
    book = shop({"saw": 1}) | {"jobs": [{"id": "A", "route": [{"stage": "saw", "per_piece": 1}], "quantity": 100}]}
    study = compare(book, "fifo", variants={"half": {"jobs.A.quantity": 50}}, replications=1)
    assert gainers(study) == [] and study.verdict.splitlines() == [
        f"base makes the most, and has a makespan of 100 min. {ONE_RUN}",
        "half makes 50 pieces fewer than base. It has a makespan of 50 min, against 100 min, "
        "which is no gain with work left undone.",
    ]


def test_one_more_machine_is_ranked_before_more_scrap():
    study = compare(SCRAPPY, "fifo", one_more=True, variants={"scrap": {SCRAP: 0.9}}, replications=5)
    assert [row[0] for row in study._overview()[1:]] == ["base", "one more saw", "scrap"]
    assert study.verdict.startswith("one more saw is clearly best") and gainers(study) == ["one more saw"]


def test_policies_that_suffer_the_same_scrap_are_compared_as_ever():
    study = compare(SCRAPPY, ["fifo", "spt"], overrides={SCRAP: 0.3}, replications=5)
    assert study.summary["kpi"] == "mean_weighted_tardiness" and "make" not in study.verdict


def test_completions_that_differ_by_chance_alone_bar_nobody():
    """The same scrap at the end of the route has other draws, and wastes the second step."""
    late = {"products.p.route.1.scrap": 0, "products.p.route.2.scrap": 0.3}
    study = compare(SCRAPPY, "fifo", overrides={SCRAP: 0.3}, variants={"late": late}, replications=20)
    assert len(set(means(study, "jobs_completed"))) == 2
    assert study.verdict.startswith("base is clearly best: a total weighted tardiness") and gainers(study) == ["late"]


def test_a_cancellation_lowers_the_total_and_wins_nothing():
    study = compare(TWO_LATE, "fifo", variants={"cancel": cancelling("B")}, replications=2)
    assert study.summary["kpi"] == "total_weighted_tardiness" and means(study, "total_weighted_tardiness") == [100, 90]
    assert gainers(study) == [] and study.verdict.splitlines() == [
        f"base makes the most, and has a total weighted tardiness of 100 min. {ONE_RUN}",
        "cancel makes 1 order less than base (without B). It has a total weighted tardiness of 90 min, "
        "against 100 min, which is no gain with work left undone.",
    ]


def test_options_that_cancel_different_orders_are_not_ranked():
    study = compare(TWO_LATE | cancelling("B"), "fifo", variants={"other": cancelling("A")}, replications=1)
    answer, other = study.verdict.splitlines()
    assert "so none comes first" in answer and gainers(study) == []
    assert other.startswith("other makes other orders than base (without A, and with B).")


def test_a_small_rush_order_does_not_improve_the_flow_time():
    """Under spt it goes first: 1 + 101 + 201 against 100 + 200, though the mean falls from 150 to 101."""
    rush = {"events": [{"at": 0, "rush": {"id": "R", "times": {"mill": 1}}}]}
    study = compare(TWO_LATE | {"objective": "flow-time"}, "spt", variants={"rush": rush}, replications=1)
    assert [(row["gain"], row["more_orders"]) for row in study.summary["gains"]] == [(-3, 1)]
    assert study.verdict.splitlines()[1] == (
        "rush makes 1 order more than base (with R). It has a total flow time of 303 min, against 300 min."
    )


ARRIVING = shop({"S": 1}) | {
    "products": [{"name": "p", "route": [{"stage": "S", "time": 5}]}],
    "arrivals": {"count": 20, "between": {"dist": "exponential", "mean": 10}},
}


def test_fewer_arrivals_do_not_win_the_makespan():
    study = compare(ARRIVING, "fifo", variants={"few": {"arrivals.count": 10}}, kpi="makespan", replications=3)
    assert study.verdict.startswith("base makes the most") and "10 orders fewer" in study.verdict


def test_orders_in_the_warm_up_are_not_taken_for_lost():
    faster = {"faster": {"arrivals.between.mean": 6}}
    study = compare(ARRIVING, "fifo", variants=faster, kpi="mean_flow_time", warmup=50, replications=5)
    base, fewer = means(study, "jobs_completed")
    assert fewer < base and study.summary["kpi"] == "mean_flow_time" and "makes" not in study.verdict


def test_a_shop_without_scrap_has_a_full_yield():
    study = compare(SCRAPPY, "fifo", vary={SCRAP: [0.5, 0]}, kpi="yield", replications=5)
    assert study.verdict.startswith(f"{SCRAP}=0 is clearly best: a yield of 100.0%")


GIVES_UP = """
from shopsim import Rule

class GivesUp(Rule):
    def priority(self, job, machine, view):
        assert job.work_left < 50
        return 0
"""


def test_a_policy_does_not_win_by_failing_in_the_hard_runs(tmp_path):
    (tmp_path / "mine.py").write_text(GIVES_UP)
    document = shop({"S": 1}, {"A": {"S": {"dist": "choice", "values": [10, 90]}}})
    study = compare(document, ["fifo", mine := f"{tmp_path / 'mine.py'}:GivesUp"], replications=10)
    hard = (study.replications.query("policy == 'fifo'").makespan == 90).sum()
    answer, line = study.verdict.splitlines()
    assert answer.startswith("fifo has a makespan of") and study.summary["gains"] == []
    assert line == f"{mine} has no makespan in {hard} of 10 replications, so it is not ranked."


@pytest.mark.parametrize("replications", [1, 3])
def test_a_shop_without_chance_gets_no_statistics(browser, tmp_path, replications):
    late = {"late": {"jobs.A.release": 60}}
    study = compare(LATE_MATERIAL, "fifo", variants=late, replications=replications, precision="1%", out=tmp_path)
    assert study.verdict.splitlines() == [
        f"late has the lowest mean weighted tardiness: 0 min, against 45 min for base. {ONE_RUN}",
        "late is better than base by 45 min.",
    ]
    assert study.differences.p_value.isna().all() and study.orders.ci_low.tolist() == [1, 0, 1, 1]
    page = browser((tmp_path / "report.html").as_uri())
    assert shown_texts(page, "#orders td")[:4] == ["B", "no ", "minute 30", "minute 120"]
    assert not STATISTICS.search(page.find_element("tag name", "main").text + str(study._overview()))


VARIES = """
from shopsim import Rule

class Varies(Rule):
    runs = 0

    def priority(self, job, machine, view):
        if not hasattr(self, "sign"):
            Varies.runs += 1
            self.sign = (-1) ** Varies.runs
        return self.sign * job.job.due
"""


def test_a_policy_that_varies_by_itself_gets_statistics(tmp_path):
    (tmp_path / "mine.py").write_text(VARIES)
    policies = ["fifo", f"{tmp_path / 'mine.py'}:Varies"]
    assert "No clear difference" in compare(TWO_LATE, policies, replications=4).verdict
    assert "Varies may decide otherwise in another run" in compare(TWO_LATE, policies, replications=1).verdict


def test_equal_results_of_a_few_seeds_do_not_make_a_shop_certain():
    study = compare(SCRAPPY, ["fifo", "spt"], overrides={SCRAP: 1e-9}, replications=3)
    assert study.summary["random"] and study.orders.ci_low.max() < 1


@pytest.mark.parametrize(
    ("changes", "is_random"),
    [
        ({}, False),
        ({"stages.S.noise": {"cv": 0.1}}, True),
        ({"stages.S.breakdowns": {"between": 30, "repair": 5}}, False),
        ({"stages.S.breakdowns": {"between": 30, "repair": {"dist": "exponential", "mean": 5}}}, True),
        ({"arrivals.between": {"dist": "uniform", "low": 5, "high": 6}}, True),
        ({"products.p.route.1.time": {"dist": "choice", "values": [5, 5]}}, False),
        ({"products.p.route.1.time": {"dist": "choice", "values": [5, 6]}}, True),
        ({"products.p.route.1.rework": 0.1}, True),
        ({"products": [{"name": name, "route": [{"stage": "S", "time": 5}]} for name in "pq"]}, True),
    ],
)
def test_chance_is_read_from_the_scenario(changes, is_random):
    steady = ARRIVING | {"arrivals": {"count": 3, "between": 10}}
    assert has_chance(load_scenario(steady, overrides=changes)) == is_random
