"""A real machine shop through the whole loop: python benchmarks/machining.py

Every run is the whole `shopsim run` command in a process of its own, over OPC UA. It can be interrupted and resumed.
"""

from pathlib import Path
from statistics import mean

from harness import Ledger, data_folder, measure, print_table

SEEDS = range(5)
DEMO = Path(__file__).parent.parent / "scenarios" / "demo.yaml"


def ran(ledger: Ledger, policy: str, seed: int) -> dict[str, float]:
    def run() -> dict[str, float]:
        shop = data_folder() / "machining" / "shop.yaml"
        result = measure("-m", "shopsim", "run", shop, "--policy", policy, "--seed", seed, "--json")
        figures = {"flow_time": result.output["kpis"]["mean_flow_time"], **result.output["solver"]}
        return figures | {"seconds": round(result.seconds), "megabytes": round(result.megabytes)}

    return ledger.get(f"{policy} {seed}", run)


def main() -> None:
    ledger, rows = Ledger("machining"), []
    measure("-m", "shopsim", "run", DEMO, "--link", "direct", "--json")  # compile first
    runs = {policy: [ran(ledger, policy, seed) for seed in SEEDS] for policy in ("fifo", "spt", "rolling")}
    spt = mean(run["flow_time"] for run in runs["spt"])
    for policy, own in runs.items():
        flow_time, solves = (mean(run[key] for run in own) for key in ("flow_time", "cp_solves"))
        most = (max(run[key] for run in own) for key in ("seconds", "megabytes"))
        rows.append([policy, f"{flow_time:,.0f}", f"{flow_time / spt:.3f}", f"{solves:,.0f}", *most])
    print_table(["Policy", "Mean flow time", "Over spt", "CP-SAT solves", "Longest run, s", "Most MB"], rows)


if __name__ == "__main__":
    main()
