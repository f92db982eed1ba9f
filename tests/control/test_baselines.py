"""What makes rules stronger or fairer opponents: evolved rules, working time, a freeze, and gaps in no-wait flow."""

import pytest

from shopsim import InputError, load_scenario
from shopsim.control.spec import make_policy
from shopsim.domain import events as ev
from shopsim.domain.working_time import WorkingClock
from tests.shops import checked_run, closed, down, journal_of, mixed_shop, routed, shop, spans, times_of, work_of


def priorities_at_8(spec, due):
    """X and Y have waited at A since 0, and B has 72 + 8 minutes of work at minute 8. A mean operation takes 25."""
    routes = {
        "X": [("A", 10), ("B", 20), {"due": due}],
        "Y": [("A", 20), {"due": 1000}],
        "running": [("B", 80), {"due": 1000}],
        "queued": [("B", 8), {"due": 1000, "release": 1}],
        "far": [("C", 12), {"due": 1000}],
    }
    rule, found = make_policy(spec), {}

    class Watcher:
        def decide(self, view):
            jobs = [view.jobs[name] for name in "XY" if view.now <= 8]
            if jobs:
                rule.prepare(jobs, view)
                found.update({job.job.id: rule.priority(job, view.machines["A-1"], view) for job in jobs})
            return rule.decide(view)

    journal_of(routed(dict.fromkeys("ABC", 1), routes, events=[down("A-1", 0, 8)]), Watcher())
    return found


def test_hildebrandts_rule_on_paper():
    x = 10 * ((20 - 20 / 10) * 80 + 10 * (10 / (8 + 10) + 1) + 1)
    y = 20 * (20 * (20 + 1) + 1)
    assert priorities_at_8("hildebrandt", 100) == pytest.approx({"X": x, "Y": y})


@pytest.mark.parametrize(
    ("variant", "due", "value"),
    [(1, 98, 10 + 10 * 90 / 30 + 80), (1, 20, 30 + 80 - 8), (2, 98, 20 + 10 * 60 / 30 + 80), (2, 20, 20 + 80)],
)
def test_ferreiras_rules_on_paper(variant, due, value):
    assert priorities_at_8(f"ferreira:variant={variant}", due)["X"] == pytest.approx(value)


@pytest.mark.parametrize("rule", ["hildebrandt", "ferreira"])
def test_an_evolved_rule_decides_alike_in_any_unit_of_time(rule):
    def order(factor):
        times = [(3, 9), (8, 2), (5, 5), (1, 7), (9, 8), (2, 3), (6, 1)]
        routes = {
            f"J{a}{b}": [("AB"[a % 2], a * factor), ("BA"[a % 2], b * factor), {"due": (a + 2 * b) * factor}]
            for a, b in times
        }
        journal = journal_of(routed(dict.fromkeys("AB", 1), routes), rule)
        return [event.job for event in journal if event.kind == ev.STARTED]

    assert order(1) == order(600)


def test_working_time_counts_by_the_share_of_machines_that_are_open():
    stages = {"A": {"calendar": closed(10, 20)}, "B": {"machines": 3, "calendar": closed(20, 20)}}
    clock = WorkingClock(load_scenario(shop(stages)).shop)
    assert [clock.between(0, end) for end in (10, 20, 30, 40, 50)] == [10, 17.5, 17.5, 20, 30]
    assert clock.between(40, 15) == -6.25
    assert clock.turning_points(15, 9) == [20, 30, 40]


@pytest.mark.parametrize("rule", ["slack", "cr", "mod", "atc", "atcs"])
def test_in_working_time_a_night_is_no_slack(rule):
    """The shop closes from 50 to 1,000. `long` has 65 working minutes for 60 of work, and `short` 45 for 5."""
    routes = {"short": [("A", 5), {"due": 45}], "long": [("A", 5), ("B", 55), {"due": 1015}]}
    document = routed({"A": 1, "B": 1}, routes, calendar=closed(50, 950))
    starts = [work_of(checked_run(document, f"{rule}:working_time={own}"))["long"][0][0] for own in (False, True)]
    assert starts == [5, 0]


@pytest.mark.parametrize("policy", ["rolling", "rolling:futures=0", "lookahead", "ipmmpo"])
def test_nor_is_it_for_the_planners(policy):
    """`long` is on time only if it goes first, and that leaves `short` room enough."""
    routes = {"short": [("A", 10), {"due": 45}], "long": [("A", 5), ("B", 55), {"due": 1015}]}
    document = routed({"A": {"noise": {"cv": 0.01}}, "B": 1}, routes, calendar=closed(50, 950))
    assert checked_run(document, policy).kpis["on_time_share"] == 1


def test_waiting_for_a_better_machine_does_not_multiply_the_night():
    """On S-1 the job costs 95 closed minutes + 3 x 22, and on S-2 it costs 3 x 100."""
    machines = [{"name": "S-1", "calendar": closed(5, 95)}, "S-2"]
    jobs = {"B": {"S": {"by_machine": {"S-1": 22, "S-2": 100}}, "release": 1}}
    assert spans(journal_of(shop({"S": {"machines": machines}}, jobs), "fifo:wait=3"))["B", "S"] == (1, 118)


def test_a_job_that_has_blocked_a_machine_and_then_travels_comes_first_only_on_arrival():
    """Y blocks A from 3 to 12, when X leaves the one place. It arrives at B at 14, after Z, which is there at 13."""
    jobs = {"V": {"B": 12}, "X": {"A": 1, "B": 10}, "Y": {"A": 2, "B": 1}, "Z": {"B": 1, "release": 13}}
    found = spans(journal_of(shop({"A": 1, "B": {"buffer": 1, "transport": 2}}, jobs), "fifo"))
    assert (found["Z", "B"], found["Y", "B"]) == ((22, 23), (23, 24))


def test_a_frozen_rule_dispatches_that_long_ahead():
    document = shop({"S": 1}, {job: {"S": 10} for job in "ABCD"})
    assert times_of(journal_of(document, "fifo:freeze=15"), ev.DISPATCHED) == [0, 0, 5, 15]


def test_an_urgent_order_cannot_pass_what_a_rule_has_frozen():
    stream = {"products": [{"name": "p", "times": {"S": 1}}], "arrivals": {"count": 1, "between": 7}}
    document = shop({"S": 1}, {job: {"S": 10} for job in "ABCD"}, **stream)
    starts = [spans(journal_of(document, f"spt:freeze={freeze}"))["order-1", "S"][0] for freeze in (0, 5, 15)]
    assert starts == [10, 20, 30]


def test_a_frozen_rule_takes_its_work_back_from_a_machine_that_fails():
    document = shop({"S": 2}, {job: {"S": 10} for job in "ABCD"}, events=[down("S-1", 5, 1000)])
    journal = journal_of(document, "fifo:freeze=100")
    assert times_of(journal, ev.RECALLED, machine="S-1") == [5]
    assert times_of(journal, ev.FINISHED, machine="S-2") == [10, 20, 30]


@pytest.mark.parametrize("seed", range(40))
def test_without_chance_a_freeze_leaves_a_rules_schedule_as_it_is(seed):
    document = mixed_shop(seed, disturbed=False) | {"flow": "standard"}
    for stage in document["stages"]:
        stage.pop("buffer", None)
    rule = ["fifo", "spt", "edd", "mod", "atcs"][seed % 5]
    assert work_of(checked_run(document, f"{rule}:freeze={(4, 1000)[seed % 2]}")) == work_of(
        checked_run(document, rule)
    )


def test_a_policy_that_decides_for_itself_cannot_be_frozen(tmp_path):
    (tmp_path / "own.py").write_text("import shopsim\nclass Own(shopsim.Rule):\n    def decide(self, view): return []")
    with pytest.raises(InputError, match="has its own decide"):
        make_policy(f"{tmp_path / 'own.py'}:Own:freeze=5")


@pytest.mark.parametrize(("length", "start"), [(8, 1), (9, 1), (10, 15)])
def test_in_a_no_wait_shop_a_route_goes_into_a_gap_if_it_fits(length, start):
    """B is reserved for `first` from 10 to 15, and is idle before."""
    routes = {"first": [("A", 10), ("B", 5)], "second": [("B", length), {"release": 1}]}
    document = routed({"A": 1, "B": 1}, routes, flow="no-wait")
    behind, between = (work_of(checked_run(document, f"fifo:fill_gaps={own}")) for own in (False, True))
    assert behind["second"] == [(15, 15 + length)]
    assert between == {"first": [(0, 10), (10, 15)], "second": [(start, start + length)]}
