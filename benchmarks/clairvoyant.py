"""What knowing the future is worth: python benchmarks/clairvoyant.py

`lookahead` runs the 300 jobs of `identical-calm` as they come. `shopsim solve` then gets the same jobs at once, with
the times that they really took, for 30 s on 2 workers. It can be interrupted and resumed.
"""

import json
from pathlib import Path
from statistics import mean

from harness import RESULTS, Ledger, measure, print_table

import shopsim

SHOP = Path(__file__).with_name("shops") / "identical-calm.yaml"
SEEDS = range(1000, 1010)


def in_hindsight(result: shopsim.RunResult) -> dict:
    """The run as a static scenario."""
    operations = result.operations.assign(time=lambda table: table.end - table.start)
    times = {job: dict(zip(own.stage, own.time, strict=True)) for job, own in operations.groupby("job")}
    jobs = [
        {"id": job.job, "release": job.release, "due": job.due, "weight": job.weight, "times": times[job.job]}
        for job in result.jobs.itertuples()
    ]
    stages = [{"name": stage, "machines": len(own)} for stage, own in result.machines.groupby("stage", sort=False)]
    return {"resolution": 1, "objective": "weighted-tardiness", "stages": stages, "jobs": jobs}


def both(seed: int) -> list[float]:
    """The mean weighted tardiness of each."""
    result, path = shopsim.run(SHOP, "lookahead", seed=seed, link="direct"), RESULTS / "hindsight.json"
    path.write_text(json.dumps(in_hindsight(result)))
    solved = measure("-m", "shopsim", "solve", path, "--time-limit", 30, "--workers", 2, "--json").output
    return [result.kpis["mean_weighted_tardiness"], solved["objective"] / len(result.jobs)]


if __name__ == "__main__":
    ledger = Ledger("clairvoyant")
    found = {str(seed): ledger.get(str(seed), lambda seed=seed: both(seed)) for seed in SEEDS}
    found["Mean"] = [mean(column) for column in zip(*found.values(), strict=True)]
    rows = [[seed, f"{online:.1f}", f"{ours:.1f}", f"{ours / online:.2f}"] for seed, (online, ours) in found.items()]
    print_table(["Seed", "`lookahead`", "`solve`", "Ratio"], rows)
