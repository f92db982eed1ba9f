"""The report of one run."""

from collections.abc import Mapping, Sequence
from typing import Any

from shopsim.control.policy import Replan
from shopsim.domain.job import Job
from shopsim.domain.schedule import Schedule
from shopsim.domain.shop import Shop
from shopsim.report.gantt import axis, gantt_data
from shopsim.report.labels import kpi_rows
from shopsim.report.page import render


def run_page(
    shop: Shop, summary: Mapping[str, Any], jobs: Mapping[str, Job], schedule: Schedule, replans: Sequence[Replan]
) -> str:
    at = axis(shop.scale)
    gantt = gantt_data(shop, jobs, schedule) | {"replans": [at(replan.time) for replan in replans]}
    cards = kpi_rows(summary["kpis"], shop.scale.unit)
    return render("run.html", title=shop.name, summary=summary, cards=cards, data={"gantt": gantt})
