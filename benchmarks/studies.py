"""Whole studies beside Ciw, and how they scale: python benchmarks/studies.py

Every figure is that of a whole process, from its start to its tables, once the kernels have been compiled.
"""

import json
import math
import sys
import tempfile
from pathlib import Path
from statistics import median

from harness import RESULTS, Measured, measure, print_table

NOISY = Path(__file__).with_name("shops") / "identical-noisy.yaml"
ORDER_BOOK = Path(__file__).parent.parent / "scenarios" / "order-book.yaml"
MEAN_TIME, MACHINES, STAGES = 2.7, 3, 4  # for an order a minute, which is a load of 90%
SIZES = ((10_000, 40), (1000, 400))  # jobs and replications
ROUNDS = 5


def study(scenario: Path, *flags: object) -> Measured:
    with tempfile.TemporaryDirectory() as out:
        result = measure("-m", "shopsim", "compare", scenario, *flags, "--out", out, "--json")
    assert result.output, "the study failed"
    return result


def study_in_ciw(jobs: int, replications: int) -> None:
    """Prints the mean flow time. Ciw is spared all other figures."""
    import ciw

    means = []
    for seed in range(replications):
        ciw.seed(seed)
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.Exponential(1)] + [None] * (STAGES - 1),
            service_distributions=[ciw.dists.Exponential(1 / MEAN_TIME)] * STAGES,
            number_of_servers=[MACHINES] * STAGES,
            routing=[[float(to == at + 1) for to in range(STAGES)] for at in range(STAGES)],
        )
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_customers(jobs, method="Finish")
        means.append(math.fsum(own.exit_date - own.arrival_date for own in simulation.get_all_records()) / jobs)
    print(json.dumps(math.fsum(means) / replications))


def beside_ciw(jobs: int, replications: int) -> list[object]:
    from validation import exponential, line

    RESULTS.mkdir(exist_ok=True)
    path = RESULTS / "line.json"
    path.write_text(json.dumps(line([(exponential(MEAN_TIME), {"machines": MACHINES})] * STAGES, 1, jobs)))
    flags = "--policy", "fifo", "--replications", replications, "--workers", 1
    rounds = [(measure(__file__, jobs, replications).seconds, study(path, *flags).seconds) for _ in range(ROUNDS)]
    theirs, ours = map(median, zip(*rounds, strict=True))
    on_simpy = study(path, *flags, "--engine", "simpy").seconds
    times = (f"{seconds:.1f} s ({theirs / seconds:.1f})" for seconds in (ours, on_simpy))
    return [f"{replications} of {jobs:,} jobs", f"{theirs:.1f} s", *times]


def main() -> None:
    study(ORDER_BOOK, "--policy", "atc", "--engine", "twin")  # compiles it
    print_table(["Replications", "Ciw", "The twin (times as fast)", "SimPy"], [beside_ciw(*size) for size in SIZES])

    flags = "--policy", "atc", "--replications", 1000, "--workers", 1, "--engine"
    twin, simpy = (study(ORDER_BOOK, *flags, engine) for engine in ("auto", "simpy"))
    assert twin.output["results"] == simpy.output["results"] and twin.output["orders"] == simpy.output["orders"]
    print_table(["1,000 of order-book: the twin, s", "SimPy, s"], [[f"{twin.seconds:.1f}", f"{simpy.seconds:.1f}"]])

    rows = []
    for engine, replications in (("simpy", 340), ("twin", 5000)):
        flags = "--policy", "fifo", "atc", "--replications", replications, "--engine", engine, "--workers"
        one, two = (study(NOISY, *flags, workers) for workers in (1, 2))
        assert one.output["results"] == two.output["results"]
        rows.append([engine, 2 * replications, *(f"{own.seconds:.0f} s, {own.megabytes:.0f} MB" for own in (one, two))])
    print_table(["Engine", "Runs", "1 worker", "2 workers"], rows)


if __name__ == "__main__":
    study_in_ciw(*map(int, sys.argv[1:])) if sys.argv[1:] else main()
