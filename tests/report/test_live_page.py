import urllib.error
import urllib.request

import pytest
from selenium.webdriver.support.wait import WebDriverWait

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
    assert page.execute_script("return document.getElementById('gantt').data.map(t => t.name)") == [
        "Processing",
        "Frozen",
        "Down",
    ]
    for request, code in [
        (urllib.request.Request(plant.live_url + "state", data=b"x"), 501),
        (urllib.request.Request(plant.live_url + "state", headers={"Host": "elsewhere.example"}), 403),
    ]:
        with pytest.raises(urllib.error.HTTPError, match=str(code)):
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
