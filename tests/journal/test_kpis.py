import openpyxl
import pytest

from shopsim import compare, load_scenario, run
from shopsim.journal.effort import Effort
from shopsim.runs.result import RunResult
from tests.shops import checked_run, journal_of, routed, shop

# S1: A 0-2, B's setup 2-3, B 3-6, blocked until 12. S2: A 2-12 with a stop 4-6 and an outage 5-7; B 12-14.
CASE = shop(
    {"S1": {"setup": 1}, "S2": {"buffer": 0, "calendar": {"maintenance": [{"at": 4, "for": 2}]}}},
    {
        "A": {"S1": 2, "S2": 7, "due": 12, "product": "p"},
        "B": {"S1": 3, "S2": 2, "release": 1, "due": 10, "weight": 3, "product": "q"},
    },
    events=[{"at": 5, "machine": "S2-1", "down_for": 2}],
)


def test_key_figures_on_paper():
    assert run(CASE, "fifo", link="direct").kpis == pytest.approx(
        {
            "jobs_completed": 2,
            "jobs_cancelled": 0,
            "makespan": 14,
            "throughput": 2 / 14,
            "mean_flow_time": 12.5,
            "p95_flow_time": 12.95,
            "mean_tardiness": 2,
            "mean_weighted_tardiness": 6,
            "total_weighted_tardiness": 12,
            "max_tardiness": 4,
            "late_orders": 1,
            "on_time_share": 0.5,
            "mean_wip": 25 / 14,
        }
    )


def test_machine_states_on_paper():
    ticks = run(CASE, "fifo", link="direct").machines.set_index("machine").drop(columns="stage") * 14
    assert list(ticks.columns) == ["busy", "setup", "blocked", "down", "off_shift", "idle"]
    assert ticks.round(9).values.tolist() == [[5, 1, 6, 0, 0, 2], [9, 0, 0, 2, 1, 2]]


def test_stability_counts_what_moves_between_plans():
    # The plan A 0-10, B 10-20 becomes A, R 10-14, B 14-24: one shift of 4 among three operations.
    rush = {"at": 5, "rush": {"id": "R", "times": {"S": 4}, "due": 14}}
    document = shop({"S": 1}, {"A": {"S": 10, "due": 10}, "B": {"S": 10, "due": 24}}, events=[rush])
    planning = run(document, link="direct").summary["planning"]
    assert (planning["start_shift"], planning["machine_changes"], planning["replans"]) == (pytest.approx(4 / 3), 0, 2)


def test_a_warm_up_leaves_out_early_jobs_and_the_draining():
    document = shop({"S": 1}, {"A": {"S": 12}, "B": {"S": 4, "release": 10}, "C": {"S": 1, "release": 20}})
    means = compare(document, "fifo", warmup=10, replications=2, workers=1).results.set_index("kpi")["mean"]
    assert (means.jobs_completed, means.mean_flow_time, means.mean_wip) == pytest.approx((2, 3.5, 0.8))


def due_date_figures(kpis):
    return [kpis[name] for name in ("on_time_share", "late_orders", "total_weighted_tardiness", "max_tardiness")]


def on_both_engines(document):
    """The KPIs of a run, which a study on the twin must have too."""
    kpis = checked_run(document).kpis
    study = compare(document, "fifo", replications=1, workers=1, engine="twin")
    assert study.summary["engine"] == "twin"
    assert {row["kpi"]: row["mean"] for row in study.summary["results"]} == {
        name: value for name, value in kpis.items() if value is not None
    }
    return kpis


@pytest.mark.parametrize(("terms", "figures"), [({"due": 10}, [0, 1, 50, 50]), ({}, [None, 0, 0, 0])])
def test_the_share_on_time_is_over_the_orders_with_a_due_date(terms, figures):
    document = shop({"saw": 1}, {"A": {"saw": 60, **terms}, **{name: {"saw": 5} for name in "BCD"}})
    assert due_date_figures(on_both_engines(document)) == figures


@pytest.mark.parametrize(("cancelled_at", "tardiness"), [(0, 0), (12, 0), (17, 5)])
def test_a_cancelled_order_is_not_on_time_and_keeps_the_tardiness_that_it_had(cancelled_at, tardiness):
    jobs = {"A": {"S": 10, "due": 10}, "B": {"S": 10, "due": 12, "weight": 3}}
    document = shop({"S": 1}, jobs, events=[{"at": cancelled_at, "cancel": "B"}])
    assert due_date_figures(on_both_engines(document)) == [0.5, 1, 3 * tardiness, tardiness]
    assert checked_run(document).jobs.tardiness.sum() == tardiness


def test_a_scrapped_part_and_its_cancelled_assembly_are_not_on_time(tmp_path):
    """The part is scrapped at 10, which is 4 past its due date."""
    jobs = [
        {"id": "part", "route": [{"stage": "S", "time": 10, "scrap": 0.9}], "due": 6},
        {"id": "other", "times": {"S": 10}, "due": 50},
        {"id": "assembly", "times": {"S": 10}, "due": 50, "after": ["part"]},
    ]
    result = checked_run(shop({"S": 1}) | {"jobs": jobs})
    assert due_date_figures(result.kpis) == [1 / 3, 2, 4, 4]
    assert result.summary["due_dates"] == {"orders": 3, "late": 2}
    assert result._tables.orders.answer() == ["2 of 3 orders are not on time: 1 scrapped and 1 cancelled."]
    result.save(tmp_path, xlsx=True)
    headings, *rows = openpyxl.load_workbook(tmp_path / "tables.xlsx")["Orders"].rows
    status = [cell.value for cell in headings].index("Status")
    marks = [(row[status].value, bool(row[status].font.b)) for row in rows]
    assert marks == [("scrapped", True), ("cancelled", True), ("on time", False)]


def test_an_open_order_of_a_stopped_run_counts_once_it_is_overdue():
    """The run is stopped at 10, when A is done."""
    document = shop({"S": 1}, {"A": {"S": 10, "due": 10}, "B": {"S": 10, "due": 3}, "C": {"S": 10, "due": 10}})
    scenario, journal = load_scenario(document), [event for event in journal_of(document) if event.time <= 10]
    result = RunResult(scenario.shop, journal, Effort(), {"policy": "fifo"}, scenario)
    assert due_date_figures(result.kpis) == [0.5, 1, 7, 7]
    assert result._tables.orders.answer() == [
        "1 of 2 orders is not on time: 1 open and overdue.",
        "Not counted: 1 still open.",
    ]


def test_the_makespan_counts_no_lot_of_a_lost_order():
    """A is done at 5. B's first lot is done at 15, and its second is cancelled."""
    routes = {"A": [("S", 5)], "B": [("S", 10), {"quantity": 2, "lot": 1}]}
    kpis = on_both_engines(routed({"S": 1}, routes, events=[{"at": 18, "cancel": "B"}]))
    assert (kpis["makespan"], kpis["jobs_completed"]) == (5, 1)
