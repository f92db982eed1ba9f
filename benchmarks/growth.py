"""How a run's time grows with the open orders, and with the arrivals: python benchmarks/growth.py [POLICY ...]

Each figure is the CPU time of `shopsim.run` on the direct link. It can be interrupted and resumed.
"""

import json
import random
import sys
import time
from typing import Any

from harness import Ledger, measure, print_table

import shopsim
from shopsim.control.spec import POLICIES

STAGES = {"lathe": 3, "mill": 2, "grinder": 3}
BOOKS, STREAMS = (500, 5000), (200, 2000)


def line(**orders: Any) -> dict[str, Any]:
    stages = [{"name": name, "machines": machines, "noise": {"cv": 0.2}} for name, machines in STAGES.items()]
    return {"resolution": 1, "objective": "weighted-tardiness", "stages": stages, **orders}


def book(count: int) -> dict[str, Any]:
    """All orders are open from the start. Their due dates are spread over the time that the shop needs for them."""
    r, jobs = random.Random(count), []
    for number in range(count):
        times = {stage: r.randint(machines, 19 * machines) for stage, machines in STAGES.items()}
        jobs.append(
            {"id": f"J{number}", "times": times, "due": r.randint(60, 10 * count), "weight": r.choice((1, 2, 4))}
        )
    return line(jobs=jobs)


def stream(count: int) -> dict[str, Any]:
    """The same kind of order, arriving at a load of 85%."""
    times = {stage: {"dist": "uniform", "low": machines, "high": 19 * machines} for stage, machines in STAGES.items()}
    arrivals = {"count": count, "between": {"dist": "exponential", "mean": 11.8}, "due_factor": 2}
    return line(products=[{"name": "part", "times": times}], arrivals=arrivals)


def once(kind: str, count: str, policy: str) -> None:
    make = {"book": book, "stream": stream}[kind]
    shopsim.run(make(30), policy, link="direct")  # loads all that it needs
    scenario, began = shopsim.load_scenario(make(int(count))), time.process_time()
    tardiness = shopsim.run(scenario, policy, link="direct").kpis["mean_weighted_tardiness"]
    print(json.dumps({"seconds": time.process_time() - began, "tardiness": tardiness}))


def growth(ledger: Ledger, kind: str, counts: tuple[int, int], policy: str) -> list[str]:
    """A run of less than two seconds counts as the best of three."""

    def seconds(count: int) -> float:
        first = measure(__file__, "--once", kind, count, policy).output["seconds"]
        again = (measure(__file__, "--once", kind, count, policy).output["seconds"] for _ in range(2 * (first < 2)))
        return min([first, *again])

    few, many = (ledger.get(f"{kind} {count} {policy}", lambda count=count: seconds(count)) for count in counts)
    return [f"{many:.1f} s", f"{many / few:.1f}"]


def main(policies: list[str]) -> None:
    ledger = Ledger("growth")
    rows = [
        [f"`{own}`", *growth(ledger, "book", BOOKS, own), *growth(ledger, "stream", STREAMS, own)] for own in policies
    ]
    headings = f"A book of {BOOKS[1]:,}", f"Over {BOOKS[0]}", f"{STREAMS[1]:,} arrivals", f"Over {STREAMS[0]}"
    print_table(["Policy", *headings], rows)


if __name__ == "__main__":
    once(*sys.argv[2:]) if sys.argv[1:2] == ["--once"] else main(sys.argv[1:] or list(POLICIES))
