"""The table of orders, and the Gantt chart's answer to it."""

import pytest
from selenium.webdriver.support.ui import Select

from shopsim import solve
from tests.report.pages import shown_texts
from tests.shops import checked_run, closed, shop

NASTY = "<img src=x onerror=alert(1)>"
# Under fifo: saw 0-10, 10-20, 20-30, and mill 10-30, 30-50, 50-70.
BOOK = shop(
    {"saw": 1, "mill": 1},
    {
        "W9": {"saw": 10, "mill": 20, "due": 40, "product": "gear"},
        "W10": {"saw": 10, "mill": 20, "due": 45, "product": NASTY},
        "W2": {"saw": 10, "mill": 20, "due": 35, "product": "gear"},
    },
)
BOOK["jobs"][1]["keep"] = {"Customer": "Pumps"}
RED, BLUE, DIMMED = "#d1342f", "#3b76af", "#c9d3de"


def listed(page):
    return shown_texts(page, "#orders tbody td:first-child")


def trace(page, name):
    return page.execute_script("return document.getElementById('gantt').data.find(t => t.name == arguments[0])", name)


def sort_by(page, heading):
    page.find_element("xpath", f"//th/button[.='{heading}']").click()


def test_a_planner_sorts_searches_and_follows_a_late_order(report):
    page = report(checked_run(BOOK))
    assert page.find_element("css selector", "section p").text == "2 of 3 orders are late, by up to 35 min."
    assert shown_texts(page, "#orders tbody tr:first-child td")[:-1] == [
        *("W2", "gear", "", "minute 35", "minute 70", "35 min", "Waiting for saw: 20 min", "70 min")
    ]
    assert listed(page) == ["W2", "W10", "W9"]
    sort_by(page, "Order")
    assert listed(page) == ["W2", "W9", "W10"]
    sort_by(page, "Due")
    sort_by(page, "Due")
    assert listed(page) == ["W10", "W9", "W2"]
    page.find_element("id", "only-late").click()
    assert listed(page) == ["W10", "W2"]
    page.find_element("id", "order-search").send_keys("pumps")
    assert (listed(page), page.find_element("id", "order-count").text) == (["W10"], "1 of 3 orders")

    assert trace(page, "Processing")["marker"]["color"] == [BLUE, RED, RED] * 2
    assert (trace(page, "Due date, met")["x"], trace(page, "Due date, missed")["x"]) == ([40], [45, 35])
    page.find_element("css selector", "#orders tbody td").click()
    assert trace(page, "Processing")["marker"]["color"] == [DIMMED, RED, DIMMED] * 2
    assert page.execute_script("return document.getElementById('gantt').layout.shapes.at(-1).x0") == 45
    detail = page.find_element("id", "order-detail").text
    assert detail == "W10: work 30 min, waiting for saw 10 min, waiting for mill 10 min."


def test_each_colouring_has_its_key_and_late_orders_stay_marked(report):
    page = report(checked_run(BOOK))
    assert shown_texts(page, "#gantt-key span") == ["Late", "On time"]
    Select(page.find_element("id", "gantt-colour")).select_by_visible_text("product")
    assert shown_texts(page, "#gantt-key span") == ["gear", NASTY]
    marker = trace(page, "Processing")["marker"]
    assert marker["color"][0] == marker["color"][2] != marker["color"][1]
    assert [colour == RED for colour in marker["line"]["color"]] == [False, True, True] * 2


def test_the_report_of_a_solve_leads_with_its_late_orders(report):
    page = report(solve(shop({"S": 1}, {"A": {"S": 5, "due": 5}, "B": {"S": 5, "due": 7}})))
    assert page.find_element("css selector", "section p").text == "1 of 2 orders is late, by 3 min."
    assert listed(page) == ["B", "A"]


def test_a_label_stands_beside_the_closed_hours_that_its_bar_spans(report):
    page = report(checked_run(shop({"S": {"calendar": closed(10, 60)}}, {"A": {"S": 40}})))
    assert trace(page, "Labels")["x"] == [pytest.approx((70 + 100) / 2)]


def test_without_due_dates_no_share_is_on_time(report):
    text = report(checked_run(shop({"S": 1}, {"A": {"S": 5}}))).find_element("tag name", "main").text
    assert "No order has a due date" in text and "on time" not in text and "tardiness" not in text
