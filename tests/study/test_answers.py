"""What a study tells a planner: its verdict, its bottleneck, and what one more machine would gain."""

from datetime import datetime

import pytest

from shopsim import InputError, compare
from tests.journal.test_routes import RETURNING
from tests.shops import CASES, closed, shop

ANSWERS = CASES / "answers"
QUICKLY = {"replications": 2, "workers": 1}
pytestmark = [pytest.mark.filterwarnings("ignore::shopsim.InputWarning"), pytest.mark.usefixtures("without_workers")]


def gains(study):
    return {row["variant"]: row["gain"] for row in study.summary["gains"]}


def test_the_bottleneck_is_the_machine_that_a_second_one_relieves(cli):
    """BIG makes eight orders of 60, each packed in 30. The last four end at 330 to 510, and are due at 300."""
    path = ANSWERS / "bottleneck-eligibility" / "shop.yaml"
    study = cli("compare", path, "--policy", "fifo", "--one-more", "--replications", 2, "--workers", 1, "--json").json
    assert study["bottlenecks"][0]["name"] == cli("check", path, "--json").json["bottleneck"] == "BIG (press)"
    assert study["bottlenecks"][0]["busy"] == pytest.approx(480 / 510)
    assert [(row["variant"], row["gain"]) for row in study["gains"]] == [
        ("one more BIG (press)", pytest.approx((30 + 90 + 150 + 210) / 9)),
        ("one more pack", 0),
    ]
    assert study["verdict"][1:] == [
        "one more BIG (press) is better than base by 53.3 min.",
        "one more pack has the same mean weighted tardiness as base.",
    ]


def test_one_more_person_is_ranked_with_the_machines_and_the_users_variants():
    """Six jobs of 10 take 60 with one person, 30 with two, and 20 with three."""
    document = shop(
        {"S": {"machines": 3, "crew": "people"}}, {j: {"S": 10} for j in "ABCDEF"}, crews=[{"name": "people"}]
    )
    study = compare(document, "fifo", one_more=True, variants={"three": {"crews.people.size": 3}}, **QUICKLY)
    assert list(gains(study).items()) == [("three", 40), ("one more in the crew people", 30), ("one more S", 0)]
    assert [row[0] for row in study._overview()[1:]] == ["base", "three", "one more in the crew people", "one more S"]


def test_the_copy_of_a_shared_machine_serves_all_its_stages():
    stages = {"turn": {"machines": ["L"]}, "drill": {"machines": ["L"]}}
    jobs = {"A": {"turn": 6}, "B": {"turn": 6}, "C": {"drill": {"by_machine": {"L": 9}}}, "D": {"drill": 9}}
    study = compare(shop(stages, jobs), "fifo", one_more=True, **QUICKLY)
    assert gains(study) == {"one more L (turn and drill)": 30 - 15}


def test_one_more_builds_on_the_overrides_and_revives_no_machine():
    times = {"by_machine": {"G1": 10, "G2": 1}}
    document = shop({"G": {"machines": ["G1", "G2"]}}, {"A": {"G": times}, "B": {"G": times}})
    study = compare(document, "fifo", one_more=True, overrides={"stages.G.machines": 1}, **QUICKLY)
    assert gains(study) == {"one more G": 10}
    with pytest.raises(InputError, match=r"while stages\.G\.machines is varied"):
        compare(document, "fifo", one_more=True, vary={"stages.G.machines": [1, 2]})


def test_a_shared_machine_is_a_bottleneck_of_all_its_stages():
    (found,) = compare(RETURNING, "fifo", replications=1, workers=1).summary["bottlenecks"]
    assert (found["name"], found["busy"]) == ("L (turn and drill)", pytest.approx(11 / 15))


def test_a_bottleneck_that_only_the_runs_show_is_said_to_be_another_than_on_paper():
    """The mill is down for 30 of the 42 minutes, which mean times do not know. It works 10 of the other 12."""
    events = [{"at": 1, "machine": "mill-1", "down_for": 30}]
    jobs = {"A": {"saw": 20}, "B": {"mill": 10}, "C": {"pack": 2, "release": 40}}
    study = compare(shop({"saw": 1, "mill": 1, "pack": 1}, jobs, events=events), "fifo", **QUICKLY)
    sentence = "The bottleneck is mill, at 83% of what it could do. On mean times it would be saw."
    assert study._options()[0].bottleneck == ("mill", sentence)


def test_the_verdict_agrees_with_its_own_lines():
    answer, erratic, slow = compare(ANSWERS / "verdict-contradicts" / "study.yaml", workers=1).verdict.splitlines()
    assert answer.startswith("erratic has the best makespan") and answer.endswith("not clearly ahead of base.")
    assert erratic.startswith("erratic shows no clear difference from base") and "-" not in erratic
    assert slow == "slow is worse than base by 2 min."


def test_a_gain_is_given_with_its_margin_and_no_interval_is_impossible():
    document = shop({"S": {"noise": {"cv": 0.5}}}, {"A": {"S": 100, "due": 100}})
    study = compare(document, "fifo", variants={"late": {"jobs.A.due": 0}}, replications=6, workers=1)
    base = study.results.query("variant == 'base'").set_index("kpi")
    assert 0 == base.ci_low.mean_tardiness < base["mean"].mean_tardiness and base.ci_high.on_time_share == 1
    (gain,) = study.summary["gains"]
    size, margin = -gain["gain"], gain["ci_high"] - gain["gain"]
    assert study.verdict.splitlines()[1] == f"late is worse than base by {size:.1f} min, give or take {margin:.1f} min."


def test_without_due_dates_nothing_is_said_to_be_on_time():
    document = shop({"S": 1}, {"A": {"S": 5}})
    assert "Share on time" not in compare(document, "fifo", **QUICKLY)._overview()[0]
    assert compare(document, "fifo", kpi="on_time_share", **QUICKLY).verdict.startswith("No order has a due date")


def test_no_percentile_of_a_completion_lies_in_closed_hours():
    """Seeds 0 and 1 end on either side of the night, so the middle between them is in it."""
    times = {"S": {"dist": "choice", "values": [50, 70]}}
    document = shop({"S": {"calendar": closed(60, 600)}}, {"A": times | {"due": 60}}, start="2026-03-02 21:00")
    study = compare(document, "fifo", **QUICKLY)
    assert sorted(study.replications.makespan) == [50, 670]
    assert (study.orders.completion_p50[0], study.orders.completion_p05[0]) == (670, 670)
    assert datetime.fromisoformat(study.orders.completion_p50_at[0]).hour == 8


def test_a_book_that_is_done_sooner_is_not_said_to_hold_more_work():
    """A leaves at 10. B leaves at 40, or with the faster repair at 20: 50 job-minutes against 30."""
    document = shop({"S": 2}, {"A": {"S": 10}, "B": {"S": 10}}, events=[{"at": 1, "machine": "S-2", "down_for": 30}])
    settings = {"variants": {"faster": {"events.1.down_for": 10}}, **QUICKLY}
    study = compare(document, "fifo", kpi="mean_wip", **settings)
    assert study.results.query("kpi == 'mean_wip'")["mean"].tolist() == [50 / 40, 30 / 20]
    assert study.verdict.splitlines()[1] == "faster is better than base by 0.5 jobs."
    results = compare(document, "fifo", kpi="mean_wip_same_span", **settings).results
    assert results.query("kpi == 'mean_wip_same_span'")["mean"].tolist() == [50 / 40, 30 / 40]
