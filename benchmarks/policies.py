"""The planning policies against the best tuned rule of each shop: python benchmarks/policies.py [PART ...]

The parts are `shops`, `generated`, `order-book` and `frozen`. It can be interrupted and resumed. Rules are tuned for
each shop on other seeds than those reported; the planning policies run with their defaults.
"""

import sys
from collections.abc import Mapping, Sequence

from harness import print_table
from references import reference
from replications import (
    FLOW_SHOPS,
    GENERATED_SHOPS,
    NINE_SHOPS,
    REPORT_SEEDS,
    Ratio,
    Runner,
    geometric_mean,
    mean_operation,
    ratio,
    scenario,
)

OURS = ("rolling", "lookahead")
WITHOUT_NO_WAIT = tuple(shop for shop in NINE_SHOPS if shop != "no-wait")


def against_the_rule(
    runner: Runner, groups: Mapping[str, Sequence[str]], policies: Sequence[str], frozen: bool = False
) -> dict[str, list[Ratio]]:
    """Prints a row for each shop, and the geometric mean of each group. Returns each shop's ratios."""
    rows, ratios = [], dict[str, list[Ratio]]()
    for shop in dict.fromkeys(shop for group in groups.values() for shop in group):
        freeze = mean_operation(shop) if frozen else 0
        rule, specs = reference(shop, freeze), [f"{name}:freeze={freeze}" if freeze else name for name in policies]
        base, *ours = runner.run(shop, [rule, *specs], REPORT_SEEDS).values()
        ratios[shop] = [ratio(own.objective, base.objective) for own in ours]
        seconds = " / ".join(f"{own.seconds.mean():.0f}" for own in ours)
        in_cp = " / ".join(f"{own.cp_seconds.sum() / own.seconds.sum():.0%}" for own in ours)
        rows.append([shop, f"`{rule}`", f"{base.objective.mean():,.1f}", *ratios[shop], seconds, in_cp])
    for name, group in groups.items():
        means = [geometric_mean(column) for column in zip(*(ratios[shop] for shop in group), strict=True)]
        rows.append([f"**{name}**", "", "", *means, "", ""])
    costs = ["CPU seconds", "CP-SAT's share"]
    print_table(["Shop", "Best rule", "Its objective", *(f"`{name}`" for name in policies), *costs], rows)
    return ratios


def shops(runner: Runner) -> None:
    groups = {"The first six": (*FLOW_SHOPS, "re-entrant"), "All but no-wait": WITHOUT_NO_WAIT, "All": NINE_SHOPS}
    against_the_rule(runner, groups, OURS)
    published, *ours = runner.run("job-shop-flow", ["hildebrandt", *OURS], REPORT_SEEDS).values()
    print("job-shop-flow over the untuned `hildebrandt`:", *(ratio(own.objective, published.objective) for own in ours))


def generated(runner: Runner) -> None:
    ratios = against_the_rule(runner, {"All": GENERATED_SHOPS}, OURS)
    kinds = {
        "Streams of orders": [shop for shop in ratios if scenario(shop).shop.demand],
        "Order books": [shop for shop in ratios if not scenario(shop).shop.demand],
        "Tardiness": [shop for shop in ratios if scenario(shop).shop.objective == "weighted-tardiness"],
        "Flow time": [shop for shop in ratios if scenario(shop).shop.objective == "flow-time"],
        "All": list(ratios),
    }
    rows = []
    for kind, group in kinds.items():
        for column, policy in enumerate(OURS):
            own = [ratios[shop][column] for shop in group]
            better, worse = sum(one.interval[1] < 1 for one in own), sum(one.interval[0] > 1 for one in own)
            worst = max(own, key=lambda one: one.value)
            rows.append([kind, len(own), f"`{policy}`", geometric_mean(own), better, worse, worst])
    print_table(["Shops", "Number", "Policy", "Geometric mean", "Clearly better", "Clearly worse", "Worst"], rows)


def order_book(runner: Runner) -> None:
    found = runner.run("order-book", [reference("order-book"), "atc", *OURS], range(1000, 1100))
    base = next(iter(found.values()))
    rows = [
        [f"`{spec}`", f"{own.objective.mean():.1f}", ratio(own.objective, base.objective), f"{own.on_time.mean():.1%}"]
        for spec, own in found.items()
    ]
    print_table(["Policy", "Mean weighted tardiness", "Over the best rule", "On time"], rows)


def frozen(runner: Runner) -> None:
    against_the_rule(runner, {"All but no-wait": WITHOUT_NO_WAIT, "All": NINE_SHOPS}, ("rolling", "ipmmpo"), True)


if __name__ == "__main__":
    parts, measuring = (
        {"shops": shops, "generated": generated, "order-book": order_book, "frozen": frozen},
        Runner("policies"),
    )
    for part in sys.argv[1:] or parts:
        parts[part](measuring)
