"""How long a run's report takes to open in a new Chromium, beside the smallest: python benchmarks/reports.py"""

import os
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from harness import print_table
from selenium import webdriver

import shopsim

MACHINING = Path(__file__).parent.parent / "scenarios" / "machining.yaml"
OPENINGS = 5


def seconds_to_open(page: Path) -> float:
    """Until the first frame with all charts is drawn."""
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = ["headless", "disable-gpu", "disable-background-networking", "host-resolver-rules=MAP * ~NOTFOUND"]
    for flag in [*flags, "window-size=1360,1000", *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as browser:
        browser.get("about:blank")
        began = time.monotonic()
        browser.get(page.as_uri())
        browser.execute_async_script("requestAnimationFrame(() => setTimeout(arguments[0]))")
        seconds = time.monotonic() - began
        assert browser.find_elements("css selector", "#gantt .point")
    return seconds


def measured(orders: int) -> tuple[float, float]:
    """The report's megabytes, and its median seconds."""
    with tempfile.TemporaryDirectory() as out:
        shopsim.run(MACHINING, "atc", link="direct", overrides={"arrivals.count": orders, "events": []}).save(out)
        page = Path(out, "report.html")
        return page.stat().st_size / 1e6, statistics.median(seconds_to_open(page) for _ in range(OPENINGS))


if __name__ == "__main__":
    figures = {orders: measured(orders) for orders in (1, 100, 5000)}
    least = figures[1][1]
    rows = [
        [f"{orders:,}", f"{size:.1f}", f"{own:.1f}", f"{own / least:.1f}"] for orders, (size, own) in figures.items()
    ]
    print_table(["Random orders", "MB", "Seconds", "Ratio"], rows)
