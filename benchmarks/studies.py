"""How a study scales with workers and with replications: python benchmarks/studies.py"""

import tempfile
from pathlib import Path

from harness import Measured, measure, print_table

SHOP = Path(__file__).with_name("shops") / "identical-noisy.yaml"


def study(*flags: object) -> Measured:
    with tempfile.TemporaryDirectory() as out:
        result = measure("-m", "shopsim", "compare", SHOP, "--policy", "fifo", "atc", *flags, "--out", out, "--json")
    assert result.output, "the study failed"
    return result


if __name__ == "__main__":
    one, two = (study("--replications", 340, "--workers", workers) for workers in (1, 2))
    assert one.output["results"] == two.output["results"]
    print_table(
        ["1 worker, s", "2 workers, s", "Speed-up"],
        [[f"{one.seconds:.0f}", f"{two.seconds:.0f}", f"{one.seconds / two.seconds:.2f}"]],
    )
    sizes = {count: study("--replications", count, "--set", "arrivals.count=5").megabytes for count in (20, 1000)}
    print_table(
        ["Replications", "Peak MB of the largest process"], [[count, f"{size:.0f}"] for count, size in sizes.items()]
    )
