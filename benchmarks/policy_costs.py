"""What the planning policies cost, and who decides in them: python benchmarks/policy_costs.py [PART ...]

The parts are `runs`, `backlog` and `static`. It can be interrupted and resumed.
"""

import sys
import time
from functools import partial
from typing import Any

import numpy as np
from harness import Ledger, data_folder, measure, print_table
from replications import FLOW_SHOPS, REPORT_SEEDS, Runner, Runs, path_of, scenario

import shopsim
from shopsim.control.spec import make_policy

POLICIES = ("rolling", "lookahead", "ipmmpo")
LEDGER = Ledger("policy-costs")


def runs(runner: Runner) -> None:
    """Of the flow shops, with 300 jobs each."""
    rows = []
    for policy in POLICIES:
        by_shop = [runner.run(shop, [policy], REPORT_SEEDS[:4])[policy] for shop in FLOW_SHOPS]
        means = Runs(*np.mean(by_shop, axis=2).T)  # each by shop
        windows = means.replans.sum()
        rows.append(
            [
                f"`{policy}`",
                f"{means.seconds.min():.1f} to {means.seconds.max():.1f}",
                f"{means.slow_decision.max():.2f}",
                f"{(means.cp_seconds / means.seconds).max():.0%}",
                f"{means.replans.mean():.0f}",
                *(f"{own.sum() / windows:.0%}" for own in (means.cp_improved, means.cp_proved)),
                f"{means.plan_followed.mean():.0%}",
            ]
        )
    costs = ["CPU seconds a run", "95% of decisions within, s", "CP-SAT's share, at most"]
    print_table(["Policy", *costs, "Windows", "CP-SAT improved", "Proved", "Plan followed"], rows)


def slow_decision(shop: str, spec: str, backlog: int) -> float:
    """The 95th percentile of the first 150 decisions, in seconds."""
    jobs = [{"id": f"B{i}", "product": scenario(shop).products[0].name, "due": 200 + 11 * i} for i in range(backlog)]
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
    return round(float(np.quantile(times, 0.95)), 3)


def backlog(_: Runner) -> None:
    rows = []
    for spec in POLICIES:
        times = [LEDGER.get(f"backlog {shop} {spec}", partial(slow_decision, shop, spec, 500)) for shop in FLOW_SHOPS]
        rows.append([f"`{spec}`", max(times)])
    print_table(["Policy", "With 500 jobs waiting, 95% of decisions on the slowest shop within, s"], rows)


def static(_: Runner) -> None:
    """Against the results of benchmarks/solver.py where it has been run."""
    solver, rows = Ledger("solver"), []
    for name in ("31", "151", "301", "481", "631", "811", "961", "1111", "1381"):
        path = data_folder() / "naderi" / f"{name}.txt"
        solved = solver.known.get(f"naderi {name}, auto") or LEDGER.get(
            f"solve {name}", lambda path=path: measure("-m", "shopsim", "solve", path, "--json").output
        )
        row = [name, solved["objective"]]
        for spec in ("rolling", "rolling:effort=4"):
            ran = LEDGER.get(
                f"static {name} {spec}", lambda p=path, s=spec: shopsim.run(p, s, link="direct").kpis["makespan"]
            )
            row.append(f"{ran / solved['objective'] - 1:+.1%}")
        rows.append(row)
    print_table(["Naderi file", "shopsim solve", "rolling", "rolling:effort=4"], rows)


if __name__ == "__main__":
    parts, measuring = {"runs": runs, "backlog": backlog, "static": static}, Runner("policies")
    for part in sys.argv[1:] or parts:
        parts[part](measuring)
