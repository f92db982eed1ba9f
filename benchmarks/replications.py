"""What the benchmarks of policies share: their shops, runs on two cores that are kept in a ledger, and ratios."""

import time
import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from generated_shops import generate
from harness import Ledger
from scipy import stats

import shopsim
from shopsim.control.policy import effort_of
from shopsim.control.spec import make_policy

FLOW_SHOPS = ("identical-calm", "identical-noisy", "tight-buffers", "unrelated", "setups")
NINE_SHOPS = (*FLOW_SHOPS, "re-entrant", "job-shop-flow", "job-shop-due", "no-wait")
GENERATED_SHOPS = tuple(f"generated-{number}" for number in range(100, 130))  # defaults were tuned on 0 to 23
REPORT_SEEDS = range(1000, 1020)
_KPI = {"weighted-tardiness": "mean_weighted_tardiness", "flow-time": "mean_flow_time", "makespan": "makespan"}
_RUNS_WITH_EVERY_KERNEL = {
    "tight-buffers": "rolling:effort=0.01",
    "re-entrant": "rolling:effort=0.01",
    "generated-6": "rolling:effort=0.01",  # buffers with setups
    "no-wait": "fifo",
}
_RESAMPLES = 9999


class Runs(NamedTuple):
    """Each is an array by seed, or the number of one run."""

    objective: Any
    on_time: Any
    seconds: Any  # of CPU time
    slow_decision: Any  # the 95th percentile, in seconds
    cp_seconds: Any
    replans: Any
    cp_improved: Any
    cp_proved: Any
    plan_followed: Any


def path_of(shop: str) -> Path:
    here = Path(__file__).parent
    return (here.parent / "scenarios" if shop == "order-book" else here / "shops") / f"{shop}.yaml"


@cache
def scenario(shop: str) -> shopsim.Scenario:
    with warnings.catch_warnings(action="ignore", category=shopsim.InputWarning):  # some books are overloaded
        if shop.startswith("generated-"):
            return shopsim.load_scenario(generate(int(shop.removeprefix("generated-"))))
        return shopsim.load_scenario(path_of(shop))


def mean_operation(shop: str) -> int:
    """The nominal time of one, in whole minutes."""
    return round(shopsim.run(scenario(shop), "fifo", link="direct").operations.nominal.mean())


class _Timed:
    def __init__(self, spec: str) -> None:
        self.policy = make_policy(spec)
        self.effort_spent = effort_of(self.policy)
        self.seconds: list[float] = []

    def decide(self, view: shopsim.ShopView) -> Any:
        began = time.perf_counter()
        commands = self.policy.decide(view)
        self.seconds.append(time.perf_counter() - began)
        return commands


def _replicate(task: tuple[str, str, int]) -> Runs:
    shop, spec, seed = task
    loaded, policy, began = scenario(shop), _Timed(spec), time.process_time()
    result = shopsim.run(loaded, policy, seed=seed, link="direct")
    seconds, solver = time.process_time() - began, result.summary["solver"]
    return Runs(
        result.kpis[_KPI[loaded.shop.objective]],
        result.kpis["on_time_share"],
        round(seconds, 2),
        round(float(np.quantile(policy.seconds, 0.95)), 4),
        round(policy.effort_spent.cp_seconds, 2),
        *(solver[key] or 0 for key in ("replans", "cp_improved", "cp_proved", "plan_followed")),
    )


class Runner:
    def __init__(self, name: str) -> None:
        """Kernels are compiled before anything is timed."""
        self._ledger = Ledger(name)
        for shop, spec in _RUNS_WITH_EVERY_KERNEL.items():
            shopsim.run(scenario(shop), spec, link="direct")
        self._pool = ProcessPoolExecutor(2)

    def run(self, shop: str, specs: Iterable[str], seeds: Sequence[int]) -> dict[str, Runs]:
        specs, known = list(specs), self._ledger.known
        tasks = {f"{shop} {spec} {seed}": (shop, spec, seed) for spec, seed in product(specs, seeds)}
        missing = [key for key in tasks if key not in known]
        for key, value in zip(missing, self._pool.map(_replicate, [tasks[key] for key in missing]), strict=True):
            self._ledger.put(key, value)
        return {spec: Runs(*np.array([known[f"{shop} {spec} {seed}"] for seed in seeds], float).T) for spec in specs}


class Ratio(NamedTuple):
    """Of two means, and the same on paired resamples of the seeds."""

    value: float
    resampled: Any

    @property
    def interval(self) -> tuple[float, float]:
        low, high = np.quantile(self.resampled, [0.025, 0.975], method="nearest")
        return low, high

    def __str__(self) -> str:
        return "{:.2f} ({:.2f} to {:.2f})".format(self.value, *self.interval)


def ratio(ours: Any, theirs: Any) -> Ratio:
    """Where both are 0, it is 1."""
    picks = np.random.default_rng(len(ours)).integers(len(ours), size=(_RESAMPLES, len(ours)))
    tiny = 1e-9
    return Ratio(
        (ours.mean() + tiny) / (theirs.mean() + tiny), (ours[picks].mean(1) + tiny) / (theirs[picks].mean(1) + tiny)
    )


def geometric_mean(ratios: Sequence[Ratio]) -> Ratio:
    """Its interval is for these shops on other seeds, and not for other shops."""
    return Ratio(stats.gmean([own.value for own in ratios]), stats.gmean([own.resampled for own in ratios]))
