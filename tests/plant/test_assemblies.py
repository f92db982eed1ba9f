"""Assemblies, with every time worked out on paper."""

import pytest

from shopsim import Dispatch, RunError, solve
from shopsim.domain import events as ev
from shopsim.journal.view import ShopView
from tests.shops import QUICK, Script, checked_run, closed, down, routed, times_of, work_of


def gearbox(stages=(), events=(), more=(), **terms):
    """C is assembled in 5 from A, which takes 4, and B, which takes 9."""
    routes = {"A": [("lathe", 4)], "B": [("mill", 9)], "C": [("bench", 5), {"after": ["A", "B"], **terms}]}
    return routed({"lathe": 1, "mill": 1, "bench": 1} | dict(stages), routes | dict(more), events=list(events))


@pytest.mark.parametrize("policy", ["fifo", QUICK, QUICK + ",freeze=99"])
@pytest.mark.parametrize("flow", ["standard", "no-wait"])
def test_an_assembly_starts_when_its_last_part_is_complete(policy, flow):
    document = gearbox() | {"flow": flow}
    result = checked_run(document, policy)
    assert work_of(result)["C"] == work_of(solve(document))["C"] == [(9, 14)]
    assert result.jobs.flow_time.tolist() == [4, 9, 14]


@pytest.mark.parametrize(
    ("changes", "start"),
    [
        ({"release": 12}, 12),
        ({"events": [down("lathe-1", 2, 20)]}, 24),
        ({"stages": {"mill": {"calendar": closed(8, 30)}}}, 39),
        ({"stages": {"bench": {"machines": [{"name": "b", "set_up_for": "x"}], "setup": 3}}}, 12),
        ({"stages": {"bench": {"buffer": 0, "transport": 6}}}, 9),  # the parts are complete, and go nowhere
    ],
)
def test_whatever_holds_up_a_part_or_the_assembly_puts_it_off(changes, start):
    assert work_of(checked_run(gearbox(**changes)))["C"] == [(start, start + 5)]


def test_it_may_be_dispatched_early_and_then_holds_up_its_machine():
    document = gearbox(more={"D": [("bench", 1)]})
    queues = [
        Dispatch(job, stage, f"{stage}-1")
        for job, stage in zip("ABCD", ("lathe", "mill", "bench", "bench"), strict=True)
    ]
    assert work_of(checked_run(document, Script({0: queues})))["D"] == [(14, 15)]
    with pytest.raises(RunError, match="C waits for its parts: B"):
        checked_run(document, Script({0: [queues[0], *queues[2:]]}))


def test_every_lot_waits_for_every_lot_and_not_for_a_finished_order():
    document = gearbox(quantity=2, lot=1)
    document["jobs"][0] |= {"quantity": 3, "lot": 1}
    document["jobs"][1] |= {"progress": "done"}
    assert times_of(checked_run(document)._journal, ev.STARTED, stage="bench") == [12, 17]


@pytest.mark.parametrize("policy", ["fifo", QUICK])
@pytest.mark.parametrize("loss", ["cancelled", "scrapped"])
def test_a_lost_part_cancels_all_that_needs_it_and_the_other_parts_go_on(loss, policy):
    document = gearbox(
        more={"D": [("bench", 1), {"after": ["C"]}]}, events=[{"at": 4 - (loss == "cancelled"), "cancel": "A"}]
    )
    document["jobs"][0]["route"][0]["scrap"] = 1
    result = checked_run(document, policy)
    assert result.jobs.status.tolist() == [loss, "completed", "cancelled", "cancelled"]
    assert times_of(result._journal, ev.JOB_CANCELLED, job="D") == [4 - (loss == "cancelled")]


def test_the_parts_of_a_cancelled_assembly_are_still_made():
    result = checked_run(gearbox(events=[{"at": 1, "cancel": "C"}]))
    assert result.jobs.status.tolist() == ["completed", "completed", "cancelled"]


@pytest.mark.parametrize(("events", "outcome"), [([], [(9, 10)]), ([{"at": 1, "cancel": "A"}], None)])
def test_a_rush_order_knows_what_became_of_its_parts(events, outcome):
    rush = {"at": 6, "rush": {"id": "R", "times": {"lathe": 1}, "after": ["A", "B"]}}
    assert work_of(checked_run(gearbox(events=[*events, rush]))).get("R") == outcome


@pytest.mark.parametrize(
    "policy", ["edd", "slack", "cr", "mod", "atc", "atcs", QUICK, "lookahead", QUICK + ",window=2"]
)
def test_a_part_without_a_due_date_goes_before_an_order_that_has_time(policy):
    document = gearbox(due=14, release=5)
    document["jobs"].insert(0, {"id": "X", "times": {"mill": 8}, "due": 30})
    result = checked_run(document, policy)
    assert (work_of(result)["B"], result.kpis["max_tardiness"]) == ([(0, 9)], 0)
    assert result.jobs.due.isna().tolist() == [False, True, True, False]


def test_what_a_part_inherits_follows_its_assemblies():
    """D takes 2 and needs C, which takes 5. A's own due date is 40."""
    events = [{"at": 1, "job": "D", "due": 90}, {"at": 2, "cancel": "D"}]
    document = gearbox(more={"D": [("bench", 2), {"after": ["C"], "due": 30, "weight": 3}]}, events=events)
    document["jobs"][0]["due"] = 40
    result = checked_run(document)
    view, terms = ShopView(result._shop), []
    for time in range(3):
        view.update([event for event in result._journal if event.time == time])
        terms.append([(view.jobs[name].job.due, view.jobs[name].job.weight) for name in "ABC"])
    assert terms == [[(23, 3), (23, 3), (28, 3)], [(40, 3), (83, 3), (88, 3)], [(40, 1), (None, 1), (None, 1)]]
