import openpyxl
from selenium.webdriver.support.ui import Select

from shopsim import compare
from tests.report.pages import shown_texts
from tests.shops import QUICK, shop

NASTY = "<script>alert(1)</script>"


def test_the_study_report_leads_with_the_answer_and_keeps_text_as_text(tmp_path, browser):
    jobs = {NASTY: {"saw": 30, "drill": 2, "due": 31}, "=1+1": {"saw": 30, "drill": 2, "due": 35}}
    document = shop({"saw": {"noise": {"cv": 0.2}}, "drill": 1}, jobs)
    study = compare(
        document, ["fifo", QUICK], variants={NASTY: {"stages.saw.machines": 2}}, replications=4, workers=1, out=tmp_path
    )
    page = browser((tmp_path / "report.html").as_uri())
    assert page.find_element("css selector", "section p").text == study.verdict.splitlines()[0]
    assert page.find_element("id", "bottleneck").text.startswith("The bottleneck is saw,")
    assert {cell.text for cell in page.find_elements("css selector", "#orders td:first-child")} == {NASTY, "=1+1"}
    assert f"{NASTY} under fifo" in shown_texts(page, "#levels .ytick")
    assert len(page.find_elements("css selector", "#trade .point")) == 2
    Select(page.find_element("id", "kpi")).select_by_visible_text("Makespan")
    assert "Makespan, min" in page.find_element("id", "levels").text
    cells = [
        cell
        for row in openpyxl.load_workbook(tmp_path / "tables.xlsx")["orders"]
        for cell in row
        if cell.value == "=1+1"
    ]
    assert cells and all(cell.data_type == "s" for cell in cells)
    assert ",'=1+1," in (tmp_path / "orders.csv").read_text()


def test_a_study_of_rules_without_due_dates_has_no_empty_panel(report, without_workers):
    page = report(compare(shop({"S": 1}, {"A": {"S": 6688}}), ["fifo", "spt"], replications=2, workers=1))
    assert shown_texts(page, "h2") == ["Side by side", "Bottleneck", "All figures"]
    text = page.find_element("tag name", "main").text
    assert "Makespan, days" in text and "4 d 15.5 h" in text and "0.22 per day" in text and "on time" not in text
