"""Tables and figures where jobs return to a stage, or a machine serves several."""

import pytest

from shopsim import load_scenario, run
from shopsim.journal.tally import Tally
from shopsim.journal.usage import queues
from tests.shops import journal_of, shop


def job(name, *steps, **terms):
    return {"id": name, "route": [{"stage": stage, "time": time} for stage, time in steps], **terms}


# L: 0-2, 6-10 and 10-15. M: 3-6, after a transport.
RETURNING = {
    "resolution": 1,
    "stages": [
        {"name": "turn", "machines": ["L"]},
        {"name": "mill", "machines": ["M"], "transport": 1},
        {"name": "drill", "machines": ["L"]},
    ],
    "jobs": [job("A", ("turn", 2), ("mill", 3), ("drill", 4), ("turn", 5))],
}
# S: A 0-2, setup 2-3, B 3-8, setup 8-9, A 9-13. T: A 2-5.
WITH_SETUPS = shop({"S": {"setup": 1}, "T": 1}) | {
    "jobs": [job("A", ("S", 2), ("T", 3), ("S", 4), product="p"), job("B", ("S", 5), product="q")]
}


def test_a_setup_belongs_to_the_visit_that_it_prepares():
    rows = run(WITH_SETUPS, "fifo", link="direct").operations.fillna(-1)
    assert rows[["job", "step", "nominal", "setup_start", "start", "end"]].values.tolist() == [
        ["A", 1, 2, -1, 0, 2],
        ["A", 2, 3, -1, 2, 5],
        ["B", 1, 5, 2, 3, 8],
        ["A", 3, 4, 8, 9, 13],
    ]


def test_a_queue_counts_every_visit():
    result = run(WITH_SETUPS, "fifo", link="direct")
    waiting = queues(result._shop, result._history)
    assert waiting["S"].means([0, 2, 5, 8, 13]).tolist() == [1, 0, 1, 0]
    assert waiting["T"].covered(13) == 0


def test_a_shared_machine_is_listed_once_with_all_its_work():
    rows = run(RETURNING, "fifo", link="direct").machines
    assert rows[["machine", "stage"]].values.tolist() == [["L", "turn"], ["M", "mill"]]
    assert rows.busy.tolist() == pytest.approx([11 / 15, 3 / 15])


def test_running_totals_follow_amendments_of_a_completed_job():
    # A ends at 9, and B at 19. In the end A is 2 late at weight 3, and B is on time.
    events = [{"at": 10, "job": "A", "due": 50}, {"at": 12, "job": "A", "due": 7, "weight": 3}]
    document = shop({"S": 1}, {"A": {"S": 9, "due": 8}, "B": {"S": 10, "due": 5}}, events=events)
    document["events"].append({"at": 99, "job": "B", "due": 19})
    tally = Tally(load_scenario(document).shop, amended=["A", "B"])
    tally.update(journal_of(document))
    assert (tally.kpis()["mean_weighted_tardiness"], tally.kpis()["on_time_share"]) == (3, 0.5)
