"""The simulator against queueing theory and against Ciw: python benchmarks/validation.py

The tests run the same checks on fewer jobs.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import ciw
import numpy as np
from scipy import stats

import shopsim

STATIONS = [(0.7, 1), (1.5, 2), (2.4, 3)]  # mean time and machines
WARM_UP = 0.1  # the share of the jobs left out at each end
# Fixed before any run. A check holds if the whole 95% interval of its difference lies within the tolerance.
JOBS, SEEDS, TOLERANCE = 6000, range(1000, 1300), 0.02


class Check(NamedTuple):
    name: str
    ours: list[float]  # one value per replication
    reference: float | list[float]

    def interval(self, confidence: float) -> tuple[float, float]:
        """Of our mean minus the reference, as a share of the reference."""
        if isinstance(self.reference, list):
            test = stats.ttest_ind(self.ours, self.reference, equal_var=False)
        else:
            test = stats.ttest_1samp(np.subtract(self.ours, self.reference), 0)
        low, high = np.divide(test.confidence_interval(confidence), np.mean(self.reference))
        return low, high

    def holds(self, tolerance: float) -> bool:
        return max(map(abs, self.interval(0.95))) <= tolerance


def exponential(mean: float) -> dict[str, Any]:
    return {"dist": "exponential", "mean": mean}


def line(stages: list[tuple[Any, dict[str, Any]]], between: float, jobs: int) -> dict[str, Any]:
    """Poisson arrivals at stages given by their time and settings."""
    return {
        "resolution": 0.001,
        "stages": [{"name": f"S{k}", **settings} for k, (_, settings) in enumerate(stages)],
        "products": [{"name": "part", "times": {f"S{k}": time for k, (time, _) in enumerate(stages)}}],
        "arrivals": {"count": jobs, "between": exponential(between)},
    }


def ciw_line(stages: list[tuple[float, int, float]], between: float, seed: int) -> ciw.Simulation:
    """Stages of exponential servers: mean time, machines and buffer."""
    ciw.seed(seed)
    count = len(stages)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(1 / between)] + [None] * (count - 1),
        service_distributions=[ciw.dists.Exponential(1 / mean) for mean, _, _ in stages],
        number_of_servers=[machines for _, machines, _ in stages],
        queue_capacities=[places for _, _, places in stages],
        routing=[[float(to == at + 1) for to in range(count)] for at in range(count)],
    )
    return ciw.Simulation(network)


def erlang_c_time(mean: float, machines: int, between: float) -> float:
    """The mean time in an M/M/c system."""
    load = mean / between
    queued = load**machines / math.factorial(machines) / (1 - load / machines)
    waits = queued / (sum(load**k / math.factorial(k) for k in range(machines)) + queued)
    return mean + waits * mean / (machines - load)


def middle(values: Any) -> Any:
    cut = int(WARM_UP * len(values))
    return np.asarray(values)[cut:-cut]


def checks(jobs: int, seeds: range) -> Iterator[Check]:
    def runs(document: dict[str, Any]) -> Iterator[shopsim.RunResult]:
        return (shopsim.run(document, "fifo", seed=seed, link="direct") for seed in seeds)

    def flow_times(document: dict[str, Any]) -> list[float]:
        return [middle(result.jobs.flow_time).mean() for result in runs(document)]

    flows, in_system = [], []
    for result in runs(line([(exponential(mean), {"machines": c}) for mean, c in STATIONS], 1, jobs)):
        flows.append(middle(result.jobs.flow_time).mean())
        moments = middle(np.linspace(0, result.jobs.release.max(), jobs))
        counts = (np.searchsorted(np.sort(result.jobs[column]), moments) for column in ("release", "completion"))
        in_system.append(np.subtract(*counts).mean() / flows[-1])
    yield Check(
        "Erlang C: flow time of M/M/1, M/M/2, M/M/3 in series", flows, sum(erlang_c_time(*s, 1) for s in STATIONS)
    )
    yield Check("Little: jobs in that shop over flow time = arrival rate", in_system, 1)

    for name, time, settings, second_moment in [
        ("uniform times", {"dist": "uniform", "low": 0.2, "high": 1.2}, {}, 0.7**2 + 1 / 12),
        ("constant times with noise cv 0.8", 0.7, {"noise": {"cv": 0.8}}, 0.7**2 * 1.64),
    ]:
        expected = 0.7 + second_moment / (2 * (1 - 0.7))
        yield Check(f"Pollaczek-Khinchine: flow time, {name}", flow_times(line([(time, settings)], 1, jobs)), expected)

    failing = {"breakdowns": {"between": exponential(18), "repair": {"dist": "lognormal", "mean": 2, "cv": 0.5}}}
    shares = []
    for result in runs(line([(0.3, failing)], 1, jobs)):
        down, up = (
            result.events.time[result.events.kind == kind].to_numpy() for kind in ("machine_down", "machine_up")
        )
        shares.append(1 - (up - down[: len(up)]).sum() / up[-1])
    yield Check("MTBF / (MTBF + MTTR): share of time up", shares, 0.9)

    crewed = line([(exponential(2.1), {"machines": 12, "crew": "people"})], 1, jobs)
    crewed["crews"] = [{"name": "people", "size": 3}]
    yield Check("Erlang C: flow time of a crew of 3 on 12 machines", flow_times(crewed), erlang_c_time(2.1, 3, 1))

    chance, loop = 0.25, [(0.45, 1), (0.9, 2)]
    reworked = line([(exponential(mean), {"machines": c}) for mean, c in loop], 1, jobs)
    route = [{"stage": stage, "time": time} for stage, time in reworked["products"][0].pop("times").items()]
    reworked["products"][0]["route"] = [route[0], route[1] | {"rework": {"chance": chance, "from": 1}}]
    flows, passes = [], []
    for result in runs(reworked):
        flows.append(middle(result.jobs.flow_time).mean())
        passes.append((result.operations.stage == "S0").sum() / jobs)
    yield Check("1 / (1 - p): passes with rework of 25%", passes, 1 / (1 - chance))
    expected = sum(erlang_c_time(*station, 1 - chance) for station in loop) / (1 - chance)
    yield Check("Jackson: flow time of M/M/1 and M/M/2 in that loop", flows, expected)

    tight = [(1.0, 2, math.inf), (0.5, 1, 1), (1.1, 2, 0)]
    stages = [(exponential(t), {"machines": c} | ({} if b == math.inf else {"buffer": b})) for t, c, b in tight]
    theirs = []
    for seed in seeds:
        simulation = ciw_line(tight, 1, seed)
        simulation.simulate_until_max_customers(jobs, method="Finish")
        done = sorted(simulation.nodes[-1].all_individuals, key=lambda job: job.id_number)
        theirs.append(
            middle([job.data_records[-1].exit_date - job.data_records[0].arrival_date for job in done]).mean()
        )
    yield Check("Ciw: flow time of a line with buffers of 1 and 0", flow_times(line(stages, 1, jobs)), theirs)


def listed(seeds: range) -> list[Check]:
    return list(checks(JOBS, seeds))


def joined(first: Check, second: Check) -> Check:
    reference = first.reference + second.reference if isinstance(first.reference, list) else first.reference
    return Check(first.name, first.ours + second.ours, reference)


if __name__ == "__main__":
    from harness import print_table

    with ProcessPoolExecutor(2) as pool:
        halves = list(pool.map(listed, (SEEDS[::2], SEEDS[1::2])))
    print_table(
        ["Check", "shopsim", "Reference", "95% interval of the difference", f"Within {TOLERANCE:.0%}"],
        (
            [
                c.name,
                f"{np.mean(c.ours):.4f}",
                f"{np.mean(c.reference):.4f}",
                "{:+.2%} to {:+.2%}".format(*c.interval(0.95)),
                "yes" if c.holds(TOLERANCE) else "no",
            ]
            for c in map(joined, *halves)
        ),
    )
