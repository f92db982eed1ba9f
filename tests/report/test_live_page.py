import urllib.error
import urllib.request

import pytest
from selenium.webdriver.support.wait import WebDriverWait

from shopsim import load_scenario
from shopsim.journal.tally import Tally
from shopsim.opcua.client import Connection
from shopsim.report.live import snapshot
from tests.journal.test_routes import RETURNING
from tests.report.pages import shown_texts
from tests.shops import journal_of, shop

NASTY = "<img src=x onerror=alert(1)>"


def test_the_live_page_follows_the_plant(shopsim_plant, browser):
    jobs = {NASTY: {"S": 50}, "B": {"S": 5}}
    plant = shopsim_plant(shop({"S": 1}, jobs), speed=60, paused=True, policy="fifo", live=True)
    page = browser(plant.live_url)

    def shows(*texts):
        WebDriverWait(page, 20).until(
            lambda _: all(text in page.find_element("tag name", "main").text for text in texts)
        )

    shows("Paused, minute 0", f"busy {NASTY}", "1 waiting")
    plant.break_machine("S-1", 7)
    shows("down")
    plant.single_step()
    plant.single_step()
    shows("minute 57", "busy B", "Jobs completed\n1")
    drawn = page.execute_script("return document.getElementById('gantt').data.map(t => t.name)")
    assert drawn[:3] == ["Processing", "Frozen", "Down"] and "on time" not in page.find_element("id", "cards").text
    for request, code in [
        (urllib.request.Request(plant.live_url + "state", data=b"x"), 501),
        (urllib.request.Request(plant.live_url + "state", headers={"Host": "elsewhere.example"}), 403),
    ]:
        with pytest.raises(urllib.error.HTTPError, match=str(code)):
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)


def test_a_shared_machine_has_one_tile_and_each_queued_visit_one_bar(shopsim_plant, browser):
    plant = shopsim_plant(RETURNING, speed=60, paused=True, live=True)
    with Connection(plant.url) as connection:
        assert [connection.call("Dispatch", "A", stage, "L") for stage in ("turn", "drill", "turn")] == [[""]] * 3
    page = browser(plant.live_url)
    WebDriverWait(page, 20).until(lambda _: page.find_elements("css selector", "#gantt .ytick"))
    floor = shown_texts(page, ".tile b, #floor p")
    assert floor == ["L", "M", "Shares L"]
    assert page.execute_script("return chart.data.bars.frozen") == [[0, 0, 2, 0], [0, 2, 6, 0], [0, 6, 11, 0]]


@pytest.mark.parametrize(("actual", "now", "oee"), [(80, 80, 1), (80, 200, 0.4), (125, 125, 0.8), (125, 200, 0.5)])
def test_fast_work_counts_as_full_performance_and_slow_work_as_less(actual, now, oee):
    # One operation of nominally 100 minutes runs from 0 to `actual`. Then the machine is idle until `now`.
    document = shop({"S": 1}, {"A": {"S": 100}})
    tally = Tally(load_scenario(document).shop)
    tally.update([event._replace(time=actual) if event.time == 100 else event for event in journal_of(document)])
    [(_, _, tiles, _)] = snapshot(tally, now, "Paused")["stages"]
    assert tiles == [["S-1", "idle", "", pytest.approx(oee)]]
