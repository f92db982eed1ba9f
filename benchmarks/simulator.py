"""Simulation speed beside Ciw, and growth with the number of jobs: python benchmarks/simulator.py

The network has 4 stages of 3 exponential machines. Each figure is measured in a process of its own.
"""

import json
import math
import resource
import sys
import time
from statistics import median

from harness import measure, print_table
from validation import ciw_line, exponential, line

import shopsim
from shopsim.control.policy import control
from shopsim.control.spec import make_policy
from shopsim.domain.garbage import rare_collections
from shopsim.journal.log import EventLog
from shopsim.plant.lockstep import LockStep
from shopsim.plant.plant import Plant


def once(what: str, jobs: int, load: float) -> None:
    scenario = shopsim.load_scenario(line([(exponential(3 * load), {"machines": 3})] * 4, 1, jobs))
    began, before = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    if what == "ciw":
        simulation = ciw_line([(3 * load, 3, math.inf)] * 4, 1, 0)
        simulation.simulate_until_max_customers(jobs, method="Finish")
        operations = len(simulation.get_all_records())
    elif what == "loop":
        operations = 4 * jobs
        with rare_collections():
            control(LockStep(Plant(scenario, 0), forgets=True), make_policy("fifo"), journal=EventLog())
    else:
        operations = 4 * shopsim.run(scenario, "fifo", link="direct").kpis["jobs_completed"]
    seconds, grown = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    print(json.dumps({"seconds": seconds, "rate": operations / seconds, "megabytes": grown / 1024}))


def best(what: str, jobs: int, load: float, repeats: int) -> dict[str, float]:
    return min((measure(__file__, what, jobs, load).output for _ in range(repeats)), key=lambda r: r["seconds"])


def main() -> None:
    names = {"ciw": "Ciw", "loop": "plant, policy and journal", "run": "`run`, with checker and KPIs"}
    # They take turns, so that a slow spell of the computer meets all three.
    rounds = [{what: measure(__file__, what, 10_000, 0.9).output["rate"] for what in names} for _ in range(9)]
    rates = {what: median(own[what] for own in rounds) for what in names}
    rows = [[names[what], f"{rate:,.0f}", f"{rate / rates['ciw']:.2f}"] for what, rate in rates.items()]
    print_table(["10,000 jobs", "Operations a second", "Over Ciw"], rows)
    rows = []
    for load in (0.9, 1.5):
        small, large = best("run", 10_000, load, 2), best("run", 100_000, load, 1)
        rows.append(
            [f"{load:.0%}", *(f"{large[key]:.1f} ({large[key] / small[key]:.1f}x)" for key in ("seconds", "megabytes"))]
        )
    print_table(["Load", "Seconds for 100,000 jobs (over 10,000)", "Added MB (over 10,000)"], rows)


if __name__ == "__main__":
    once(sys.argv[1], int(sys.argv[2]), float(sys.argv[3])) if sys.argv[1:] else main()
