from datetime import datetime

import pytest

from shopsim import InputError, compare, promise, solve
from tests.report.test_orders_page import BOOK, NASTY
from tests.shops import checked_run, closed, shop


def test_a_figure_has_a_trace_for_each_entry_of_its_key():
    result = checked_run(BOOK)
    late, on_time, _, met, missed = result.gantt().data
    assert (late.name, late.y, late.base, late.x) == ("Late", (0, 0, 1, 1), (10, 20, 30, 50), (10, 10, 20, 20))
    assert (on_time.name, met.x, missed.x) == ("On time", (40,), (45, 35))
    assert [trace.name for trace in result.gantt("product").data[:2]] == ["gear", "&lt;img src=x onerror=alert(1)&gt;"]
    with pytest.raises(InputError, match="lateness, product or order"):
        result.gantt("size")


def test_the_figure_of_a_solution_has_real_dates_and_labels_beside_the_closed_hours():
    document = shop({"S": {"calendar": closed(40, 20)}}, {"A": {"S": 70, "release": 30}}, start="2026-03-02 06:00")
    work, _, label = solve(document).gantt().data
    assert (work.base, work.x) == ((datetime(2026, 3, 2, 6, 30),), (90 * 60_000,))
    assert (label.text, label.base, label.x) == (("A",), (datetime(2026, 3, 2, 7),), (60 * 60_000,))


@pytest.mark.parametrize(
    ("make", "answer"),
    [
        (checked_run, "2 of 3 orders are late"),
        (solve, "Total weighted tardiness"),
        (lambda book: compare(book, ["fifo", "edd"], replications=2, workers=1), "edd has the lowest"),
        (lambda book: promise(book, {"times": {"saw": 1}}, "fifo", replications=1, workers=1), "done by minute 31"),
    ],
)
def test_a_result_shows_its_summary_with_users_text_as_text(make, answer, without_workers):
    html = make(BOOK | {"name": NASTY})._repr_html_()
    assert answer in html and "&lt;img" in html and "<img" not in html
