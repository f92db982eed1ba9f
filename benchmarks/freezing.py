"""What a frozen part costs: python benchmarks/freezing.py writes docs/freezing.png."""

from pathlib import Path

import matplotlib.pyplot as plt
from references import reference
from replications import REPORT_SEEDS, Runner

SHOP, FREEZES, SEEDS = "identical-calm", (0, 16, 32, 64), REPORT_SEEDS[:8]


def main() -> None:
    runner, rule = Runner("policies"), reference(SHOP)
    lines = {"the best rule": f"{rule},", "rolling": "rolling:", "rolling:bind=order": "rolling:bind=order,"}
    base = runner.run(SHOP, [rule], SEEDS)[rule].objective.mean()
    figure, axes = plt.subplots(figsize=(6, 3.4), layout="constrained")
    for label, spec in lines.items():
        found = runner.run(SHOP, [f"{spec}freeze={freeze}" for freeze in FREEZES], SEEDS)
        axes.plot(FREEZES, [own.objective.mean() / base for own in found.values()], "o-", label=label)
    axes.set(xlabel="freeze, minutes", ylabel="tardiness over the unfrozen rule's", xticks=FREEZES, ylim=0)
    axes.legend()
    figure.savefig(Path(__file__).parent.parent / "docs" / "freezing.png", dpi=110)


if __name__ == "__main__":
    main()
