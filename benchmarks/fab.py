"""A wafer fab with batches and setups, beside the jasima simulator: python benchmarks/fab.py

The shop is jasima's fab4r.txt, with the orders and the rule of its tests. It can be interrupted and resumed.
"""

import warnings
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import shopsim
from shopsim import Dispatch, JobView, MachineView, ShopView

DAY, YEAR = 1440, 365 * 1440
LOTS_A_DAY = {"A": 4.5, "B": 10.5}
YEARS, SEEDS = 6, range(20)
JASIMA = {"mean flow time": 10_070, "mean weighted tardiness": 3_678}


def fab(path: Path, years: float = YEARS) -> dict[str, Any]:
    """The file as a scenario. A step's family is its batch id, or else its setup state."""
    lines = (line.split() for line in path.read_text().splitlines() if line.strip() and not line.startswith("#"))
    groups, routes = (int(next(lines)[0]) for _ in range(2))
    visits, times = list(islice(lines, routes)), list(islice(lines, routes))
    stages = _stages(lines)
    assert len(stages) == groups
    products = []
    for name, own_visits, own_times in zip(LOTS_A_DAY, visits, times, strict=True):
        route = []
        for visit, work in zip(own_visits, own_times, strict=True):
            (group, *state), (time, *batch) = visit.split(";"), work.split(";")
            stage, size = stages[int(group) - 1], int(batch[1]) if batch else 1
            assert stage.setdefault("batch", size) == size
            route.append(
                {"stage": stage["name"], "time": time, **({"family": (batch or state)[0]} if batch or state else {})}
            )
        products.append({"name": name, "share": LOTS_A_DAY[name], "route": route})
    rate = sum(LOTS_A_DAY.values()) / DAY
    arrivals = {
        "count": round(years * YEAR * rate),
        "between": {"dist": "exponential", "mean": 1 / rate},
        "weight": {"dist": "choice", "values": list(range(1, 11))},
        "due_factor": {"dist": "uniform", "low": 2, "high": 5},
    }
    return {"name": "fab4r", "stages": stages, "products": products, "arrivals": arrivals}


def _stages(lines: Iterator[list[str]]) -> list[dict[str, Any]]:
    """The first row of a setup matrix is the state in which the machines begin."""
    stages: list[dict[str, Any]] = []
    for key, *_ in lines:
        if key == "machineName":
            stages.append({"name": next(lines)[0]})
        elif key == "numInGroup":
            stages[-1]["machines"] = [{"name": f"{stages[-1]['name']}/{k + 1}"} for k in range(int(next(lines)[0]))]
        elif key == "setup":
            rows = {state: times for state, *times in islice(lines, int(next(lines)[0]))}
            stages[-1]["setup"] = {
                old: {new: time for new, time in zip(rows, times, strict=True) if new != old}
                for old, times in rows.items()
            }
            for machine in stages[-1]["machines"]:
                machine["set_up_for"] = next(iter(rows))
    return stages


class FullestBatch:
    """A machine takes the fullest batch. Ties and single jobs go by shortest setup, then weight, then arrival."""

    def decide(self, view: ShopView) -> Iterator[Dispatch]:
        for stage, waiting in view.waiting.items():
            if waiting:
                jobs = list(waiting.values())
                for machine in (own for own in view.stages[stage] if own.idle and jobs):
                    batch = self._batch(jobs, machine)
                    yield from (Dispatch(job.job.id, stage, machine.name, join=job is not batch[0]) for job in batch)
                    jobs = [job for job in jobs if job not in batch]

    def _batch(self, jobs: list[JobView], machine: MachineView) -> list[JobView]:
        stage = machine.stage

        def rank(job: JobView) -> tuple[int, float, int, int]:
            setup = stage.setup and stage.setup_time(machine.family, job.family)
            return setup, -job.job.weight, job.ready_at, job.number

        if stage.batch == 1:
            return [min(jobs, key=rank)]
        jobs = sorted(jobs, key=rank)
        counts = Counter(job.family for job in jobs)
        fullest = max(counts, key=lambda family: min(counts[family], stage.batch))
        return [job for job in jobs if job.family == fullest][: stage.batch]


def replicate(document: dict[str, Any], seed: int) -> dict[str, float]:
    """Of the jobs that are completed after the first year, while orders still come."""
    with warnings.catch_warnings(action="ignore", category=shopsim.InputWarning):
        jobs = shopsim.run(document, FullestBatch(), seed=seed, link="direct").jobs
    jobs = jobs[jobs.completion.between(YEAR, jobs.release.max())]
    return dict(zip(JASIMA, (jobs.flow_time.mean(), (jobs.weight * jobs.tardiness).mean()), strict=True))


if __name__ == "__main__":
    from harness import Ledger, data_folder, print_table

    ledger, scenario = Ledger("fab"), fab(data_folder() / "jasima" / "fab4r.txt")
    missing = [seed for seed in SEEDS if str(seed) not in ledger.known]
    with ProcessPoolExecutor(2, max_tasks_per_child=1) as pool:
        for seed, figures in zip(missing, pool.map(replicate, [scenario] * len(missing), missing), strict=True):
            ledger.put(str(seed), figures)
    rows = []
    for name, theirs in JASIMA.items():
        ours = [ledger.known[str(seed)][name] for seed in SEEDS]
        low, high = stats.ttest_1samp(ours, 0).confidence_interval(0.95)
        rows.append(
            [
                name,
                f"{np.mean(ours):,.0f}",
                f"{low:,.0f} to {high:,.0f}",
                f"{theirs:,}",
                f"{np.mean(ours) / theirs:.3f}",
            ]
        )
    print_table(["Minutes", "shopsim", "95% interval", "jasima", "Ratio"], rows)
