"""How often the dates of `promise` hold on seeds that it has not seen: python benchmarks/promises.py"""

import shutil
import tempfile
import warnings
from pathlib import Path

import yaml
from harness import print_table

import shopsim

SCENARIOS = Path(__file__).parent.parent / "scenarios"
FRESH_SEEDS = range(10_000, 10_400)
ORDERS = {
    "erp-export": ("atc", {"id": "rush", "product": "SHAFT-20", "quantity": 200, "due": "2026-03-04"}),
    "demo": ("edd", {"id": "new", "product": "gear", "release": 300, "due": 520}),
    "machining": ("fifo", {"id": "new", "product": "flange", "release": "2026-04-07 08:00"}),
}


def with_the_order(name: str, order: dict, folder: Path) -> shopsim.Scenario:
    """Entered as a user would, so that nothing of `promise` takes part in the check."""
    if name != "erp-export":
        document = yaml.load((SCENARIOS / f"{name}.yaml").read_text(), yaml.BaseLoader)
        return shopsim.load_scenario(document | {"jobs": [*document.get("jobs", ()), order]})
    for path in SCENARIOS.glob("erp-export*"):
        shutil.copy(path, folder)
    with (folder / "erp-export-orders.csv").open("a") as book:
        book.write("{id};;{product};{quantity};{due};;;;\n".format(**order))
    return shopsim.load_scenario(folder / "erp-export.yaml")


def row(name: str, policy: str, order: dict) -> list[str]:
    dates = shopsim.promise(SCENARIOS / f"{name}.yaml", order, policy).completion
    with tempfile.TemporaryDirectory() as folder:
        scenario = with_the_order(name, order, Path(folder))
    runs = (shopsim.run(scenario, policy, seed=seed, link="direct") for seed in FRESH_SEEDS)
    ends = [run.jobs.set_index("job").completion[order["id"]] for run in runs]
    return [
        f"`{name}`",
        f"`{policy}`",
        *(f"{sum(end <= date for end in ends) / len(ends):.1%}" for date in dates.values()),
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", shopsim.InputWarning)
    print_table(
        ["Shop", "Policy", "50% date", "80% date", "95% date"], [row(name, *own) for name, own in ORDERS.items()]
    )
