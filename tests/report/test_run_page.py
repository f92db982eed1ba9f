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
