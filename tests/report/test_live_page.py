import urllib.error
import urllib.request

import pytest
from selenium.webdriver.support.wait import WebDriverWait

from shopsim.opcua.client import Connection
from tests.journal.test_routes import RETURNING
from tests.report.pages import shown_texts
from tests.shops import shop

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
