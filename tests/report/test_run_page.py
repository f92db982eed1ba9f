import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.support.wait import WebDriverWait

from shopsim import run
from tests.shops import DEMO, QUICK, shop

NASTY = "<script>alert(1)</script><b>x"


@pytest.fixture
def report(tmp_path, browser):
    def show(result):
        result.save(tmp_path)
        return browser((tmp_path / "report.html").as_uri())

    return show


def traces(page):
    return dict(page.execute_script("return document.getElementById('gantt').data.map(t => [t.name, t.x.length])"))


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


def test_users_text_stays_text(report):
    page = report(run(shop({NASTY: {"machines": [NASTY]}}, {NASTY: {NASTY: 5}}, name=NASTY), "fifo", link="direct"))
    for selector in ("h1", "#gantt .bartext", "#gantt .ytick text"):
        assert page.find_element("css selector", selector).get_attribute("textContent") == NASTY


def test_a_run_without_jobs_has_a_report(report):
    assert "Jobs completed\n0" in report(run(shop({"S": 1}), "fifo", link="direct")).find_element("tag name", "dl").text


def test_stepping_through_replans_shows_executed_frozen_and_tentative_work(report):
    page = report(
        run(
            shop({"S": {"noise": {"cv": 0.3}}}, {job: {"S": 50} for job in "ABCDEF"}),
            "rolling:freeze=60",
            link="direct",
        )
    )

    def shown():
        return dict(page.execute_script("return document.getElementById('plan').data.map(t => [t.name, t.x.length])"))

    for _ in range(5):
        page.find_element("id", "back").click()
    assert shown() == {"Frozen": 2, "Tentative": 4}
    page.find_element("id", "forth").click()
    assert shown() == {"Executed": 1, "Frozen": 2, "Tentative": 3}


def test_ten_thousand_jobs_stay_light_and_can_be_found(report):
    page = report(run(DEMO, "fifo", link="direct", overrides={"arrivals.count": 10_000}))
    assert 0 < traces(page)["Processing"] <= 2500
    page.find_element("id", "gantt-find").send_keys("order-7777")
    assert "order-7777" in [label.text for label in page.find_elements("css selector", "#gantt .bartext")]
