"""`rolling` and `lookahead` against the best tuned rule on six shops: python benchmarks/policies.py [PART ...]

The parts are `quality`, `decisions`, `static` and `freezing`. It can be interrupted and resumed. Rules
are tuned for each shop on other seeds than those reported; our policies run with their defaults.
"""

import sys
import time
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from harness import Ledger, data_folder, measure, print_table
from scipy import stats

import shopsim
from shopsim.control.spec import make_policy

SHOPS = ("identical-calm", "identical-noisy", "tight-buffers", "unrelated", "setups", "no-wait")
OURS = ("rolling", "lookahead")
REPORT_SEEDS = range(1000, 1020)
TUNING_SEEDS = range(16)
FREEZES = (0, 10, 20, 40, 80)
LEDGER = Ledger("policies")


def path_of(shop: str) -> Path:
    return Path(__file__).with_name("shops") / f"{shop}.yaml"


def replicate(task: tuple[str, str, int]) -> list[float]:
    shop, policy, seed = task
    began = time.process_time()
    result = shopsim.run(path_of(shop), policy, seed=seed, link="direct")
    seconds = time.process_time() - began
    return [result.kpis["mean_weighted_tardiness"], round(seconds, 2), result.summary["planning"].get("start_shift", 0)]


def results(pool: ProcessPoolExecutor, shop: str, policies: Iterable[str], seeds: range) -> dict[str, Any]:
    """By policy, a row per seed of tardiness, CPU seconds and start shift."""
    tasks = {f"{shop} {policy} {seed}": (shop, policy, seed) for policy, seed in product(policies, seeds)}
    missing = [key for key in tasks if key not in LEDGER.known]
    for key, value in zip(missing, pool.map(replicate, [tasks[key] for key in missing]), strict=True):
        LEDGER.put(key, value)
    return {policy: np.array([LEDGER.known[f"{shop} {policy} {seed}"] for seed in seeds]) for policy in policies}


def grid(name: str, **options: Iterable[float]) -> list[str]:
    return [f"{name}:" + ",".join(map("{}={}".format, options, values)) for values in product(*options.values())]


def best_rule(pool: ProcessPoolExecutor, shop: str) -> str:
    """Every rule on a coarse grid; then the options of the best two move, one at a time, for as long as that helps."""
    waits = {"unrelated": (1, 2), "setups": (1, 2), "no-wait": (0, 2)}.get(shop, (1,))
    rules = [spec for name in ("fifo", "spt", "wspt", "edd", "cr", "2pt+winq+npt") for spec in grid(name, wait=waits)]
    rules += grid("slack", lead=(1.5,), wait=waits) + grid("mod", lead=(1, 2), wait=waits)
    rules += grid("atcs", k=(2,), lead=(1.5,), k2=(1,), wait=waits) if shop in ("setups", "no-wait") else []
    rules += grid("atc", k=(2,), lead=(1.5,), wait=waits)

    seeds = TUNING_SEEDS[: 4 if shop == "no-wait" else None]  # there, rules are slow and far behind

    def best(specs: list[str], seeds: range) -> list[str]:
        found = results(pool, shop, specs, seeds)
        return sorted(specs, key=lambda spec: found[spec][:, 0].mean())

    def refined(current: str) -> str:
        name, _, listed = current.partition(":")
        options = {key: float(value) for key, value in (item.split("=") for item in listed.split(","))}
        near = [current]
        for key, factor in product(sorted(options.keys() - ({"wait"} if len(waits) == 1 else set())), (1 / 1.5, 1.5)):
            near += grid(name, **{k: [f"{v * factor:.2g}" if k == key else f"{v:g}"] for k, v in options.items()})
        better = best(list(dict.fromkeys(near)), seeds)[0]
        return current if better == current else refined(better)

    leaders = {spec.partition(":")[0]: spec for spec in reversed(best(rules, seeds[:6]))}
    ranked = best(list(leaders.values()), seeds[:6])
    return best([refined(spec) for spec in ranked[:2]], seeds)[0]


def ratio(ours: Any, theirs: Any) -> str:
    """Of the means, with a 95% paired bootstrap interval."""
    boot = stats.bootstrap((ours, theirs), lambda a, b, axis: a.mean(axis) / b.mean(axis), paired=True, rng=0)
    return "{:.2f} ({:.2f} to {:.2f})".format(ours.mean() / theirs.mean(), *boot.confidence_interval)


def quality(pool: ProcessPoolExecutor) -> None:
    rows, ratios = [], []
    for shop in SHOPS:
        rule = best_rule(pool, shop)
        found = results(pool, shop, [rule, *OURS], REPORT_SEEDS)
        base = found[rule][:, 0]
        costs = " / ".join(f"{found[policy][:, 1].mean():.0f}" for policy in OURS)
        longest = max(found[policy][:, 1].max() for policy in OURS)
        rows.append(
            [
                shop,
                f"`{rule}`",
                f"{base.mean():.1f}",
                *(ratio(found[p][:, 0], base) for p in OURS),
                f"{costs} ({longest:.0f})",
            ]
        )
        ratios.append([found[policy][:, 0].mean() / base.mean() for policy in OURS])
    rows.append(["Geometric mean", "", "", *(f"{value:.2f}" for value in stats.gmean(ratios)), ""])
    print_table(["Shop", "Best rule", "Its tardiness", *OURS, "CPU s per run (longest)"], rows)


def decision_times(shop: str, spec: str, backlog: int) -> list[float]:
    """The 95th percentile and the longest of the first 150 decisions, in seconds."""
    product_name = shopsim.load_scenario(path_of(shop)).products[0].name
    jobs = [{"id": f"B{i}", "product": product_name, "due": 200 + 11 * i} for i in range(backlog)]
    policy, times = make_policy(spec), []

    class Timed:
        def decide(self, view: shopsim.ShopView) -> Any:
            if len(times) == 150:
                raise shopsim.RunError("enough")
            began = time.perf_counter()
            commands = policy.decide(view)
            times.append(time.perf_counter() - began)
            return commands

    try:
        shopsim.run(path_of(shop), Timed(), link="direct", overrides={"jobs": jobs})
    except shopsim.RunError as error:
        if str(error) != "enough":
            raise
    return [round(float(np.quantile(times, 0.95)), 3), round(max(times), 3)]


def decisions(_: ProcessPoolExecutor) -> None:
    rows = []
    for spec, backlog in product(OURS, (0, 500)):
        found = [
            LEDGER.get(f"decisions {s} {spec} {backlog}", lambda s=s, a=(spec, backlog): decision_times(s, *a))
            for s in SHOPS
        ]
        rows.append([spec, backlog, max(p95 for p95, _ in found)])
    print_table(["Policy", "Jobs waiting at the start", "95th percentile of a decision on the slowest shop, s"], rows)


def static(_: ProcessPoolExecutor) -> None:
    """Against the results of benchmarks/solver.py where it has been run."""
    solver, rows = Ledger("solver"), []
    for name in ("31", "151", "301", "481", "631", "811", "961", "1111", "1381"):
        path = data_folder() / "naderi" / f"{name}.txt"
        solved = solver.known.get(f"naderi {name}, auto") or LEDGER.get(
            f"solve {name}", lambda path=path: measure("-m", "shopsim", "solve", path, "--json").output
        )
        row = [name, solved["objective"]]
        for spec in ("rolling", "rolling:moves=20000"):
            ran = LEDGER.get(
                f"static {name} {spec}", lambda p=path, s=spec: shopsim.run(p, s, link="direct").kpis["makespan"]
            )
            row.append(f"{ran / solved['objective'] - 1:+.1%}")
        rows.append(row)
    print_table(["Naderi file", "shopsim solve", "rolling", "rolling:moves=20000"], rows)


def freezing(pool: ProcessPoolExecutor) -> None:
    """Writes docs/freezing.png."""
    import matplotlib.pyplot as plt

    seeds, shop = REPORT_SEEDS[:4], "identical-calm"
    rule = best_rule(pool, shop)
    base = results(pool, shop, [rule], seeds)[rule][:, 0].mean()
    figure, (costs, buys) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
    for bind in ("machine", "order"):
        specs = [f"rolling:freeze={freeze},bind={bind},moves=1500,budget=0" for freeze in FREEZES]
        means = np.array([rows.mean(axis=0) for rows in results(pool, shop, specs, seeds).values()])
        costs.plot(FREEZES, means[:, 0] / base, "o-", label=f"bind={bind}")
        buys.plot(FREEZES, means[:, 2], "o-")
    costs.axhline(1, color="grey", linestyle="--", label="best rule")
    costs.set(
        title="What freezing costs", xlabel="freeze, minutes", ylabel="weighted tardiness over the rule's", ylim=0
    )
    buys.set(title="What it buys", xlabel="freeze, minutes", ylabel="start shift per operation, minutes", ylim=0)
    costs.legend()
    figure.savefig(Path(__file__).parent.parent / "docs" / "freezing.png", dpi=110)


if __name__ == "__main__":
    for warm in (("unrelated", "lookahead"), ("no-wait", "fifo")):  # compile before anything is timed
        shopsim.run(path_of(warm[0]), warm[1], link="direct", overrides={"arrivals.count": 20})
    with ProcessPoolExecutor(2) as workers:
        for part in sys.argv[1:] or ("quality", "decisions", "static", "freezing"):
            {"quality": quality, "decisions": decisions, "static": static, "freezing": freezing}[part](workers)
