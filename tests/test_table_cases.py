"""The cases in cases/tables: each gives the value that was worked out for it, or its question."""

import shutil
from datetime import date
from pathlib import Path

import pytest
import yaml

from tests.shops import CASES
from tests.tables import interview, machines, quietly, routes

RUN = ("run", "shop.yaml", "--policy", "fifo", "--link", "direct", "--json")
DAY = 1440


@pytest.fixture
def case(cli):
    """Copies one into the folder. One without a scenario gets its draft."""

    def copy(name):
        shutil.copytree(CASES / "tables" / name, ".", dirs_exist_ok=True)
        if not Path("shop.yaml").exists():
            assert cli("init", "--from", *tables(), "--out", "shop.yaml", "--start", "2026-03-02").code == 0

    return copy


def tables():
    return sorted(Path().glob("*.csv"))


def settings(changes):
    return [word for change in changes for word in ("--set", change)]


@pytest.mark.parametrize(
    ("name", "column", "value", "answer", "minutes"),
    [
        ("alt-routing", "Version", "2", ["routings.where.Version=2"], 200),
        ("routing-versions", "Routing version", "2", ["routings.where={Routing version: 1}"], 60),
        ("routing-versions", "Routing version", "2", ["routings.where={Routing version: 2}"], 80),
        ("losgroesse", "Losgröße", "100", ["jobs.columns.quantity=Losgröße"], 320),
        ("lotsize", "Lot size", "1", ["jobs.ignore=[Lot size]"], 320),
        ("runtime-long", "Run time", "3", ["jobs.columns.per_piece=Run time"], 500),
        ("runtime-long", "Run time", "3", ["jobs.columns.time=Run time"], 5),
        ("empty-routing", "Min per piece", "1", ["routings.empty_times=skip"], 120),
        ("priority", "Priority", "9", ["jobs.most_urgent=lowest"], 120),
        ("outside-days", "Lead days", "5", ["jobs.ignore=[Lead days]"], 180),
        ("third-file", "Hours per day", "16", ["stages.ignore=[Hours per day]"], 200),
    ],
)
def test_a_question_shows_its_column_and_an_answer_ends_it(cli, case, name, column, value, answer, minutes):
    case(name)
    code, _, err = cli(*RUN)
    assert code == 2 and any(f'"{column}" has' in line and value in line for line in err.splitlines())
    assert cli(*RUN, *settings(answer)).json["kpis"]["makespan"] == minutes


@pytest.mark.parametrize("name", ["alt-routing", "losgroesse", "lotsize", "runtime-long", "priority", "status-words"])
def test_the_lines_at_the_end_of_a_refusal_can_be_pasted(cli, case, name):
    case(name)
    lines = yaml.safe_load(cli(*RUN).err.partition("it has:\n")[2])
    Path("shop.yaml").write_text(yaml.safe_dump(yaml.load(Path("shop.yaml").read_text(), yaml.BaseLoader) | lines))
    assert cli(*RUN).code == 0


@pytest.mark.parametrize("command", ["check", "run", "solve", "compare", "serve", "nodeset"])
def test_no_command_runs_past_a_question(cli, case, command):
    case("lotsize")
    code, _, err = cli(command, "shop.yaml")
    assert code == 2 and "Lot size" in err


@pytest.mark.parametrize(
    ("name", "changes", "expected"),
    [
        ("partly-made", [], {"makespan": 10 * 20}),
        ("delivered-qty", [], {"makespan": 100}),
        ("delivered-qty", ["jobs=open.csv"], {"makespan": 100}),
        ("unread-columns", [], {"jobs_completed": 1, "max_tardiness": 2000 - 18 * 60}),
        ("hours", [], {"makespan": 22 / 3600}),
        ("order-lines", [], {"jobs_completed": 2}),
        ("start-from-overdue", [], {"late_orders": 4}),
    ],
)
def test_what_has_one_reading_needs_no_question(cli, case, name, changes, expected):
    case(name)
    kpis = cli(*RUN, *settings(changes)).json["kpis"]
    assert {kpi: kpis[kpi] for kpi in expected} == pytest.approx(expected)


@pytest.mark.parametrize(("name", "days"), [("due-week", [21, 35]), ("yymmdd", [3, 4])])
def test_numbers_under_a_heading_of_dates_are_dates(case, name, days):
    """Week 12 ends on Sunday 22 March. The start is Monday 2 March at 06:00."""
    case(name)
    assert [job.due / 100 for job in quietly("shop.yaml").jobs] == [count * DAY - 360 for count in days]


def test_an_empty_quantity_is_an_error(cli, case):
    case("empty-qty")
    code, _, err = cli(*RUN)
    assert code == 2 and 'orders.csv:3: column "Qty": job "2" has times per piece, but no quantity' in err


def test_a_number_never_becomes_a_stage(cli, case):
    case("number-becomes-stage")
    code, _, err = cli(*RUN)
    assert code == 2 and "Pcs_to_build" in err and "stages" not in yaml.safe_load(Path("shop.yaml").read_text())
    assert routes(interview(tables(), ".")[0]) == {"K1": [("MILL", 30 * 60)], "K2": [("MILL", 30 * 60)]}


def test_a_machine_and_its_people_are_no_alternatives_unasked(cli, case):
    case("two-resources-one-step")
    code, _, err = cli(*RUN)
    assert code == 2 and '"Resource"' in err
    assert routes(interview(tables(), ".")[0]) == {"K1": [("drill", 60)], "K2": [("drill", 60)]}
    assert machines(interview(tables(), ".", {"Resource": "alternatives"})[0]) == {"drill group": ["drill", "fitters"]}


def test_days_outside_are_named_as_beyond_the_model(cli, case):
    case("outside-days")
    assert 'cannot yet model waits and outside work ("Lead days")' in cli(*RUN).err


def test_the_start_is_today_whatever_is_overdue(cli, case):
    case("start-from-overdue")
    before = date.today()
    assert cli("init", "--from", *tables(), "--out", "today.yaml").code == 0
    assert before <= quietly("today.yaml").shop.scale.start.date() <= date.today()


def test_status_words_are_known_or_mapped_and_held_orders_are_listed(cli, case):
    case("status-words")
    assert [line.split('"')[1] for line in cli(*RUN).err.splitlines() if "What does" in line] == [
        "confirmed",
        "Draft",
        "O",
    ]
    mapped = settings(["jobs.values.progress={confirmed: open, draft: hold, O: open}"])
    summary = cli(*RUN, *mapped).json
    assert (
        summary["kpis"]["jobs_completed"] == 5 and "on hold, and not planned: K1, K7 and K9" in summary["warnings"][0]
    )
    assert cli("check", "shop.yaml", "--json", *mapped).json["on_hold"] == ["K1", "K7", "K9"]
    assert "3 on hold and not planned, 1 finished and left out" in cli("check", "shop.yaml", *mapped).out


def test_a_table_of_work_centres_gives_the_machines_and_if_wanted_their_hours(case):
    case("third-file")
    scenario, (question,) = interview(tables(), ".")
    assert machines(scenario) == {"lathe": ["lathe-1", "lathe-2", "lathe-3"]} and "Hours per day" in question.text
    written = {
        "stages": [{"name": "lathe", "calendar": {"shifts": [{"days": "mon-fri", "from": "06:00", "to": "22:00"}]}}]
    }
    assert scenario.shop.machine["lathe-1"].calendar == quietly(written).shop.machine["lathe-1"].calendar
