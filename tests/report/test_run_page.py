import pandas as pd
from selenium.webdriver import ActionChains
from selenium.webdriver.support.wait import WebDriverWait

from shopsim import run
from tests.journal.test_routes import RETURNING
from tests.report.pages import shown_texts
from tests.shops import DEMO, QUICK, RE_ENTRANT, shop

NASTY = "<script>alert(1)</script><b>x"


def traces(page, chart="gantt"):
    script = "return document.getElementById(arguments[0]).data.map(t => [t.name, t.x.length])"
    return {name: count for name, count in page.execute_script(script, chart) if name != "Labels"}


def test_the_gantt_chart_shows_work_breakdowns_and_replans_and_zooms(report):
    result = run(DEMO, QUICK, link="direct")
    page = report(result)
    whole = traces(page)
    assert whole["Processing"] == len(result.operations)
    assert whole["Down"] == (result.events.kind == "machine_down").sum()
    assert whole["Replan"] == result.summary["solver"]["replans"]
    area = page.find_element("css selector", "#gantt .nsewdrag")
    ActionChains(page).move_to_element(area).click_and_hold().move_by_offset(60, 0).pause(0.1).move_by_offset(
        60, 0
    ).release().perform()
    WebDriverWait(page, 10).until(lambda _: 0 < traces(page)["Processing"] < whole["Processing"] / 3)


def test_the_report_says_who_decided(report):
    page = report(run(shop({"S": 1}, {job: {"S": 5} for job in "AB"}), "ipmmpo", link="direct"))
    assert page.find_element("css selector", "#decisions table").text.splitlines() == [
        *("Replans 1", "Windows solved by CP-SAT 1", "Of those, improved 0", "Of those, proved best 1"),
        *("Of those, fallbacks 0", "Dispatches as planned 100.0%"),
    ]
    assert not report(run(shop({"S": 1}, {"A": {"S": 5}}), "fifo", link="direct")).find_elements("id", "decisions")


def test_users_text_stays_text(report):
    page = report(run(shop({NASTY: {"machines": [NASTY]}}, {NASTY: {NASTY: 5}}, name=NASTY), "fifo", link="direct"))
    for selector in ("h1", "#gantt .textpoint", "#gantt .ytick text", "#orders td:first-child"):
        assert shown_texts(page, selector) == [NASTY]


def test_a_run_without_jobs_has_a_report(report):
    assert "Jobs completed\n0" in report(run(shop({"S": 1}), "fifo", link="direct")).find_element("tag name", "dl").text


def test_stepping_through_replans_shows_executed_frozen_and_tentative_work(report):
    page = report(
        run(
            shop({"S": {"noise": {"cv": 0.3}}}, {job: {"S": 50} for job in "ABCDEF"}),
            "rolling:freeze=60,futures=0",
            link="direct",
        )
    )

    def shown():
        return traces(page, "plan")

    for _ in range(5):
        page.find_element("id", "back").click()
    assert shown() == {"Frozen": 2, "Tentative": 4}
    page.find_element("id", "forth").click()
    assert shown() == {"Executed": 1, "Frozen": 2, "Tentative": 3}


def test_a_step_shows_the_number_that_its_table_gives_it(report):
    book = pd.DataFrame({"job": "A", "step": ["0010", "0025"], "stage": "saw", "time": 5})
    page = report(run({"stages": [{"name": "saw"}], "jobs": book}, "fifo", link="direct"))
    work = page.execute_script("return document.getElementById('gantt').data")[0]
    assert work["hovertext"][1].split("<br>")[1] == "Step 2 of 2, operation 0025: saw"


def test_a_shared_machine_has_one_row_and_each_visit_names_its_step(report):
    page = report(run(RETURNING, "fifo", link="direct"))
    assert shown_texts(page, "#gantt .ytick") == ["L", "M"]
    work, transport, _ = page.execute_script("return document.getElementById('gantt').data")
    steps = [text.split("<br>")[1] for text in work["hovertext"]]
    assert list(zip(work["y"], work["base"], work["x"], steps, strict=True)) == [
        (0, 0, 2, "Step 1 of 4: turn"),
        (0, 6, 4, "Step 3 of 4: drill"),
        (0, 10, 5, "Step 4 of 4: turn"),
        (1, 3, 3, "Step 2 of 4: mill"),
    ]
    assert (transport["y"], transport["base"], transport["x"]) == ([1], [2], [1])


def test_of_many_stages_the_longest_queues_are_named(report):
    # At stage k, one job waits k minutes for another.
    jobs = {f"{name}{k}": {f"S{k}": k} for k in range(1, 11) for name in "AB"}
    page = report(run(shop({f"S{k}": 1 for k in range(1, 11)}, jobs), "fifo", link="direct"))
    drawn = page.execute_script("return document.getElementById('levels').data")[:-1]
    assert [(trace["name"].removeprefix("Waiting for "), sum(trace["y"])) for trace in drawn] == [
        *((f"S{k}", k) for k in range(10, 3, -1)),
        ("3 other stages", 6),
    ]
    assert len({trace["fillcolor"] for trace in drawn}) == 8


def test_ten_thousand_jobs_stay_light_and_can_be_found(report):
    page = report(run(DEMO, "fifo", link="direct", overrides={"arrivals.count": 10_000}))
    assert 0 < traces(page)["Processing"] <= 2500
    page.find_element("id", "gantt-find").send_keys("order-7777")
    assert "order-7777" in shown_texts(page, "#gantt .textpoint")


def test_charts_keep_their_room_when_the_window_is_resized(report):
    page = report(run(shop({"S": 3}, {job: {"S": 5} for job in "ABCD"}), QUICK, link="direct"))
    sizes = "const e = document.getElementById('plan'); return [e.querySelector('svg').clientWidth, e.offsetHeight]"
    (width, height), window = page.execute_script(sizes), page.get_window_size()
    page.set_window_size(window["width"] - 200, window["height"])
    try:
        WebDriverWait(page, 10).until(lambda _: page.execute_script(sizes)[0] < width)
        assert page.execute_script(sizes)[1] == height > 100
    finally:
        page.set_window_size(window["width"], window["height"])


def test_the_gantt_chart_shows_batches_rework_and_waits_for_a_crew(report):
    result = run(RE_ENTRANT, QUICK, link="direct", overrides={"products.gear.route.5.scrap": 0.3})
    page, operations = report(result), result.operations
    shown = traces(page)
    assert shown["Batch"] == operations.batch.nunique() < operations.batch.count()
    assert shown["Rework"] == (operations["pass"] > 1).sum() > 0
    assert (shown["Sent back"], shown["Scrapped"]) == (result.kpis["reworks"], result.kpis["jobs_scrapped"])
    assert shown["Waiting for crew"] > 0 and "Load of machinists" in page.find_element("tag name", "dl").text
    widths = page.execute_script("return document.getElementById('gantt').data.find(t => t.name == 'Processing').width")
    assert widths.count(max(widths) / 4) == operations.batch.count()
