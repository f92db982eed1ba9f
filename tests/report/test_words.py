from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from shopsim.domain.timescale import TimeScale
from shopsim.report.labels import figure, interval
from shopsim.report.words import duration, moment, percent
from tests.shops import checked_run, closed, down, routed, shop


@pytest.mark.parametrize(
    ("value", "unit", "words"),
    [
        (140.5, "minute", "140.5 min"),
        (1040, "minute", "17 h 20 min"),
        (6688, "minute", "4 d 15.5 h"),
        (4319, "minute", "3 d"),
        (2879.9, "minute", "2 d"),
        (1830, "second", "30 min 30 s"),
        (3599.9, "second", "1 h"),
        (1000, "hour", "41 d 16 h"),
    ],
)
def test_long_durations_are_said_in_days_and_hours(value, unit, words):
    assert duration(value, unit) == words


def test_throughput_is_per_day_and_an_interval_names_its_unit_once():
    assert figure("throughput", 0.0072, "minute") == "10.4 per day"
    assert interval("makespan", 3, 4.5, "minute") == "3 to 4.5 min"
    assert interval("makespan", 990, 1050, "minute") == "16 h 30 min to 17 h 30 min"


def test_a_share_is_never_rounded_to_certainty():
    assert [percent(share) for share in (0, 0.004, 0.5, 0.996, 1)] == ["0%", "under 1%", "50%", "over 99%", "100%"]


def test_midnight_belongs_to_the_day_that_it_ends():
    scale = TimeScale("hour", 1, datetime(2026, 12, 30, 6, tzinfo=ZoneInfo("Europe/Berlin")), "Europe/Berlin")
    assert [moment(hours, scale) for hours in (8, 42, 43)] == [
        "Wed 30 Dec 14:00",
        "Thu 31 Dec 24:00",
        "Fri 1 Jan 2027 01:00",
    ]


def test_each_late_order_has_its_main_cause():
    # S: A 0-10, B 10-12. T is down 0-20, then C 20-21. U: D 5-6.
    jobs = {
        "A": {"S": 10, "due": 9},
        "B": {"S": 2, "due": 4},
        "C": {"T": 1, "due": 2},
        "D": {"U": 1, "release": 5, "due": 3},
    }
    orders = checked_run(shop({"S": 1, "T": 1, "U": 1}, jobs, events=[down("T-1", 0, 20)]))._tables.orders
    assert orders.latest()[1:] == [
        ("C", "minute 2", "19 min", "Breakdowns: 20 min"),
        ("B", "minute 4", "8 min", "Waiting for S: 10 min"),
        ("D", "minute 3", "3 min", "Due before it could start"),
        ("A", "minute 9", "1 min", "Its work alone takes too long"),
    ]
    assert orders.answer() == [
        "4 of 4 orders are late, by up to 19 min.",
        "2 of them would be late even without waiting.",
        "The late orders lose most time to breakdowns: 67% of all that they lose.",
    ]


def test_transport_is_no_loss_as_no_schedule_could_save_it():
    document = shop({"S": 1, "T": {"transport": 5}}, {"A": {"S": 1, "T": 1, "due": 6}})
    orders = checked_run(document)._tables.orders
    assert orders.cause("A") == "Its work alone takes too long" and orders.split_of("A").too_tight


def test_closed_hours_are_named_where_they_make_an_order_late():
    # Closed 10-60. A runs 0-8, B 8-63 and C 63-74. Alone, B would end at 5, and C at 61.
    jobs = {"A": {"S": 8, "due": 8}, "B": {"S": 5, "due": 20}, "C": {"S": 11, "due": 40}}
    orders = checked_run(shop({"S": {"calendar": closed(10, 50)}}, jobs))._tables.orders
    assert [orders.cause(name) for name in "ABC"] == [
        "",
        "Waiting for S: 8 min, then closed hours",
        "Too few working hours",
    ]


@pytest.mark.parametrize(
    ("dues", "answer"),
    [
        ([None, None], ["No order has a due date, so none is late."]),
        ([9, 9], ["All 2 orders are on time."]),
        (
            [0, None],
            ["The one order with a due date is late, by 1 min.", "Not counted: 1 completed without a due date."],
        ),
        ([9, 1], ["1 of 2 orders is late, by 1 min."]),
        (
            [9, None],
            ["The one order with a due date is on time.", "Not counted: 1 completed without a due date."],
        ),
    ],
)
def test_the_headline_counts_only_orders_with_a_due_date(dues, answer):
    routes = {name: [("S", 1), {"due": due}] for name, due in zip("AB", dues, strict=True)}
    assert checked_run(routed({"S": 1}, routes))._tables.orders.answer() == answer


@pytest.mark.parametrize(
    ("due", "answer"),
    [
        (9, "1 of 2 orders is not on time: 1 cancelled."),
        (4, "2 of 2 orders are not on time: 1 late by 1 min and 1 cancelled."),
    ],
)
def test_the_headline_counts_a_cancelled_order_as_not_on_time(due, answer):
    document = shop({"S": 1}, {"A": {"S": 5, "due": due}, "B": {"S": 5, "due": 1}}, events=[{"at": 2, "cancel": "B"}])
    assert checked_run(document)._tables.orders.answer() == [answer]
