"""Loading large order data: python benchmarks/loading.py

Each load is a process of its own, timed from its start, and the median of three counts. The peer is pandas, which only
reads the same files into tables.
"""

import csv
import json
import random
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path
from statistics import median

from harness import measure, print_table

ORDERS = (10, 1_000, 10_000)  # the first shows what any first load costs
STEPS, STAGES, REPEATS = 10, 20, 3
SHAPES = ("orders and routings", "long book")
FORMATS = ("csv", "xlsx")


def tables(shape: str, count: int) -> dict[str, list[list[object]]]:
    """Every order has a product of its own, so that no route is shared."""
    r = random.Random(count)
    terms = [["Order", "Material", "Qty", "Due", "Customer"]]
    steps = [["Material", "Op", "Work centre", "Setup min", "Min per piece"]]
    for number in range(count):
        due = date(2026, 3, 3) + timedelta(days=r.randrange(300))
        terms.append([f"W{number:06}", f"P-{number}", r.randint(1, 500), due, f"Customer {r.randrange(200)}"])
        for step in range(1, STEPS + 1):
            times = r.randint(0, 90), round(r.uniform(0.05, 9), 3)
            steps.append([f"P-{number}", 10 * step, f"centre {r.randrange(STAGES)}", *times])
    if shape == "orders and routings":
        return {"jobs": terms, "routings": steps}
    rows = [terms[1 + index // STEPS] + row[1:] for index, row in enumerate(steps[1:])]
    return {"jobs": [terms[0] + steps[0][1:], *rows]}


def write(folder: Path, shape: str, count: int, suffix: str) -> Path:
    from openpyxl import Workbook

    scenario = {
        "start": "2026-03-02 06:00",
        "due_time": "end-of-day",
        "calendar": {"shifts": [{"days": "mon-fri", "from": "06:00", "to": "22:00"}]},
        "stages": [{"name": f"centre {number}", "machines": 3} for number in range(STAGES)],
    }
    for key, rows in tables(shape, count).items():
        path = folder / f"{key}.{suffix}"
        scenario[key] = {"file": path.name, "keep": ["Customer"] if key == "jobs" else []}
        if suffix == "csv":
            with path.open("w", newline="") as file:
                csv.writer(file).writerows(rows)
        else:
            book = Workbook(write_only=True)
            sheet = book.create_sheet()
            for row in rows:
                sheet.append(row)
            book.save(path)
    (folder / "shop.json").write_text(json.dumps(scenario))
    return folder / "shop.json"


def load(path: str) -> None:
    from shopsim import load_scenario

    began = time.monotonic()
    scenario = load_scenario(path)
    print(json.dumps({"operations": sum(len(job.route) for job in scenario.jobs), "seconds": time.monotonic() - began}))


def read_with_pandas(path: str) -> None:
    import pandas as pd

    files = [file for file in Path(path).parent.iterdir() if file.suffix != ".json"]
    print(sum(len(pd.read_csv(file) if file.suffix == ".csv" else pd.read_excel(file)) for file in files))


def measured(shape: str, suffix: str, count: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        measure(__file__, "write", folder, shape, count, suffix)  # apart, since a child starts with its parent's memory
        path = Path(folder, "shop.json")
        runs = [(measure(__file__, "load", path), measure(__file__, "pandas", path)) for _ in range(REPEATS)]
    assert all(ours.output["operations"] == count * STEPS for ours, _ in runs)
    return {
        "process": median(ours.seconds for ours, _ in runs),
        "call": median(ours.output["seconds"] for ours, _ in runs),
        "megabytes": max(ours.megabytes for ours, _ in runs),
        "pandas": median(peer.seconds for _, peer in runs),
    }


def main() -> None:
    rows = []
    for shape in SHAPES:
        for suffix in FORMATS:
            least, small, large = (measured(shape, suffix, count) for count in ORDERS)
            figures = large["process"], large["process"] / large["pandas"], large["call"], small["call"] / large["call"]
            figures += ((small["call"] - least["call"]) / (large["call"] - least["call"]),)
            rows.append([shape, suffix, *(f"{figure:.2f}" for figure in figures), f"{large['megabytes']:.0f}"])
    timings = ["Process, s", "Over pandas", "load_scenario, s", "A tenth takes", "Beyond the fixed cost"]
    print_table(["Tables", "Format", *timings, "MB"], rows)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", folder, shape, count, suffix]:
            print(json.dumps(str(write(Path(folder), shape, int(count), suffix))))
        case ["load", path]:
            load(path)
        case ["pandas", path]:
            read_with_pandas(path)
        case _:
            main()
