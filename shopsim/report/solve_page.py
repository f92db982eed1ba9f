"""The report of a static solve."""

from collections.abc import Mapping
from typing import Any

from shopsim.journal.usage import queues
from shopsim.report.colourings import queue_colours
from shopsim.report.gantt import gantt_data
from shopsim.report.labels import solve_rows
from shopsim.report.order_table import order_table
from shopsim.report.orders import Orders
from shopsim.report.page import render


def solve_page(orders: Orders, summary: Mapping[str, Any]) -> str:
    shop, history = orders.shop, orders.history
    colours = queue_colours(queues(shop, history), history.end)
    data = {"orders": order_table(orders, colours), "gantt": gantt_data(shop, history, orders.numbers_of)}
    cards = solve_rows(summary, dated=shop.scale.start is not None)
    return render("solve.html", title=shop.name, summary=summary, orders=orders, cards=cards, data=data)
