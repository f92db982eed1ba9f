"""What CP-SAT, the search and the futures each bring at equal CPU time: python benchmarks/ablation.py

Each variant gets the `effort` at which it takes as long as `rolling`, on seeds that are not reported. Those without
futures replan on `deviation`, as a window at every event would use up their time.
"""

from harness import print_table
from references import reference
from replications import REPORT_SEEDS, Runner, geometric_mean, ratio

SHOPS = ("identical-calm", "unrelated", "setups")
VARIANTS = {
    "All three": "rolling:",
    "Without CP-SAT": "rolling:budget=0,",
    "Without the search": "rolling:moves=0,",
    "Without futures": "rolling:futures=0,trigger=deviation,",
    "The search alone": "rolling:futures=0,trigger=deviation,budget=0,",
    "Fewer and larger solves": "rolling:cp_operations=24,budget=0.02,",
    "CP-SAT alone": "ipmmpo:freeze=0,trigger=deviation,",
}
_TRIAL_SEEDS, _TRIALS, _CLOSE_ENOUGH = range(2), 5, 0.08


def at_equal_cost(runner: Runner, shop: str, variant: str) -> str:
    """The variant's spec. Part of the time does not depend on the effort, so a step goes further than the ratio."""

    def seconds(spec: str) -> float:
        return runner.run(shop, [spec], _TRIAL_SEEDS)[spec].seconds.mean()

    effort, wanted = 1.0, seconds("rolling:effort=1")
    for _ in range(_TRIALS):
        share = seconds(f"{variant}effort={effort:.2g}") / wanted
        if abs(share - 1) < _CLOSE_ENOUGH:
            break
        effort = max(0.01, effort / share**1.4)
    return f"{variant}effort={effort:.2g}"


def main() -> None:
    runner, rows = Runner("policies"), []
    for name, variant in VARIANTS.items():
        ratios, found = [], []
        for shop in SHOPS:
            specs = [reference(shop), at_equal_cost(runner, shop, variant)]
            base, own = runner.run(shop, specs, REPORT_SEEDS).values()
            ratios.append(ratio(own.objective, base.objective))
            found.append(own)
        seconds, in_cp = (sum(getattr(own, key).mean() for own in found) for key in ("seconds", "cp_seconds"))
        costs = f"{seconds / len(SHOPS):.1f}", f"{in_cp / seconds:.0%}"
        rows.append([name, f"`{variant.rstrip(':,')}`", *ratios, geometric_mean(ratios), *costs])
    print_table(["Variant", "Spec", *SHOPS, "Geometric mean", "CPU seconds", "CP-SAT's share"], rows)


if __name__ == "__main__":
    main()
