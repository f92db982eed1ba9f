"""The report of a static solve."""

from collections.abc import Mapping
from typing import Any

from shopsim.domain.job import Job
from shopsim.domain.schedule import Schedule
from shopsim.domain.shop import Shop
from shopsim.report.gantt import gantt_data
from shopsim.report.labels import solve_rows
from shopsim.report.page import render


def solve_page(shop: Shop, summary: Mapping[str, Any], jobs: Mapping[str, Job], schedule: Schedule) -> str:
    data = {"gantt": gantt_data(shop, jobs, schedule)}
    return render("solve.html", title=shop.name, summary=summary, cards=solve_rows(summary), data=data)
