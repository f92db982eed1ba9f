"""`shopsim solve` against the best known values and two peers: python benchmarks/solver.py [SET ...]

It can be interrupted and resumed. Every solve is the whole command in a process of its own, with 2 workers.
"""

import csv
import json
import random
import sys
from collections.abc import Iterator
from fnmatch import fnmatch
from itertools import product
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

from harness import RESULTS, Ledger, data_folder, measure, print_table
from job_shops import job_shops

from shopsim.inputs.benchmark import read_benchmark

JOB_SHOPS = ("brandimarte", "dauzere", "hurink", "job-shop", "operators", "re-entrant")
GENERATED = ("unrelated", "job-shops")
SAMPLE = ("j15c5d4", "instancia_20_20_2", "instancia_120_10_2", "naderi 61", "naderi 631")
# By set, the files that the search may have been tuned on. For the other sets no record was kept.
TUNED_ON = {
    "fv-small": ("*_1",),
    "fv-large": ("*_1",),
    "brandimarte": ("mk02", "mk05", "mk06", "mk07", "mk10"),
    "dauzere": ("01a", "07a", "09a", "13a", "17a"),
    "hurink": ("abz7_rdata", "la27_edata"),
    "job-shop": ("la27", "ta01js", "ta11js", "ta21js", "ta31js", "ta41js"),
}


class Case(NamedTuple):
    name: str
    path: Path
    upper: int | None = None
    no_wait: bool = False
    seconds: int = 10


def public(folder: str, no_wait: bool = False, keep: Any = lambda name: True) -> Iterator[Case]:
    with (data_folder() / folder / f"best_known{'_no_wait' * no_wait}.csv").open() as file:
        for row in csv.DictReader(file):
            if keep(name := row["instance"]):
                label = f"{folder} {name}" if name.isdigit() else name
                path = data_folder() / folder / f"{name}.txt"
                yield Case(label + " no-wait" * no_wait, path, int(row["upper"]), no_wait)


def with_operators() -> Iterator[Case]:
    """Job shops in which each operation also needs one of so many people."""
    folder = data_folder() / "job-shop"
    with (folder / "with_operators.csv").open() as file:
        for row in csv.DictReader(file):
            document = read_benchmark((folder / f"{row['instance']}.txt").read_text(), row["instance"])
            document["crews"] = [{"name": "operators", "size": row["operators"]}]
            document["stages"] = [stage | {"crew": "operators"} for stage in document["stages"]]
            name = f"{row['instance']} with {row['operators']} operators"
            (path := RESULTS / f"{name}.json").write_text(json.dumps(document))
            yield Case(name, path, int(row["upper"]))


def unrelated() -> Iterator[Case]:
    """5 stages of 3 machines with times from 1 to 99, weights from 1 to 5, and due dates that most jobs miss."""
    for jobs, tardiness, no_wait in product((20, 50, 200), (False, True), (False, True)):
        r = random.Random(f"report {jobs} {tardiness} {no_wait}")
        listed = []
        for number in range(jobs):
            times = {f"S{k}": {"by_machine": {f"S{k}-{i}": r.randint(1, 99) for i in (1, 2, 3)}} for k in range(5)}
            terms = {"due": r.randint(100, 100 + 8 * jobs), "weight": r.randint(1, 5)} if tardiness else {}
            listed.append({"id": f"J{number}", "times": times, **terms})
        name = f"{jobs} jobs {'tardiness' if tardiness else 'makespan'}{' no-wait' * no_wait}"
        stages = [{"name": f"S{k}", "machines": 3} for k in range(5)]
        (path := RESULTS / f"{name}.json").write_text(json.dumps({"resolution": 1, "stages": stages, "jobs": listed}))
        yield Case(name, path, no_wait=no_wait)


def generated_job_shops() -> Iterator[Case]:
    for name, document in job_shops("report").items():
        (path := RESULTS / f"{name}.json").write_text(json.dumps(document))
        yield Case(name, path)


def large() -> Iterator[Case]:
    r = random.Random("report large")
    rows = [" ".join(str(r.randint(1, 99)) for _ in range(10)) for _ in range(2000)]
    (path := RESULTS / "large.txt").write_text("\n".join(["2000", "10", "3 " * 10, *rows]))
    yield Case("2000 jobs", path, seconds=30)


SETS = {
    "carlier-neron": lambda: public("carlier-neron", keep=lambda name: not name.startswith("j10c5")),
    "real": lambda: [*public("unrelated"), *public("unrelated", no_wait=True)],
    "oztop": lambda: public("oztop"),
    "taillard": lambda: public("taillard"),
    "taillard-no-wait": lambda: public("taillard", no_wait=True),
    "fv-small": lambda: public("fernandez-viagas", keep=lambda name: int(name.split("_")[1]) <= 35),
    "fv-large": lambda: public("fernandez-viagas", keep=lambda name: int(name.split("_")[1]) > 35),
    "naderi": lambda: public("naderi"),
    "brandimarte": lambda: public("brandimarte"),
    "dauzere": lambda: public("dauzere"),
    "hurink": lambda: public("hurink"),
    "job-shop": lambda: public("job-shop"),
    "operators": with_operators,
    "re-entrant": lambda: [case._replace(seconds=30) for case in public("re-entrant")],
    "unrelated": unrelated,
    "job-shops": generated_job_shops,
    "large": large,
}


def solved(ledger: Ledger, case: Case, method: str) -> dict[str, Any]:
    def run() -> dict[str, Any]:
        flags = ["--no-wait"] * case.no_wait
        if method == "pyjobshop":
            result = measure(Path(__file__).with_name("pyjobshop_peer.py"), case.path, case.seconds, *flags)
        else:
            flags += ["--method", method, "--time-limit", str(case.seconds), "--workers", "2", "--json"]
            result = measure("-m", "shopsim", "solve", case.path, *flags)
        kept = {key: (result.output or {}).get(key) for key in ("objective", "lower_bound", "status")}
        return kept | {"seconds": round(result.seconds, 2), "megabytes": round(result.megabytes)}

    return ledger.get(f"{case.name}, {method}", run)


def summarise(name: str, cases: list[Case], ledger: Ledger) -> list[object]:
    results = [solved(ledger, case, "auto") for case in cases]
    gaps = [r["objective"] / (case.upper or r["lower_bound"]) - 1 for case, r in zip(cases, results, strict=True)]
    return [
        name,
        len(cases),
        f"{mean(gaps):+.2%}",
        f"{max(gaps):+.2%}",
        f"{sum(gap < 0 for gap in gaps)} / {gaps.count(0)} / {sum(gap > 0 for gap in gaps)}",
        sum(r["status"] == "optimal" for r in results),
        max(r["seconds"] for r in results),
        max(r["megabytes"] for r in results),
        peer_gap(cases, ledger) if name in JOB_SHOPS else "",
        untuned_gap(cases, gaps, TUNED_ON[name]) if name in TUNED_ON else "",
    ]


def untuned_gap(cases: list[Case], gaps: list[float], tuned_on: tuple[str, ...]) -> str:
    """The mean gap on the files whose names match none of the patterns."""
    others = [gap for case, gap in zip(cases, gaps, strict=True) if not any(fnmatch(case.name, p) for p in tuned_on)]
    return f"{mean(others):+.2%} on {len(others)}"


def peer_gap(cases: list[Case], ledger: Ledger) -> str:
    """PyJobShop's mean gap, on the files for which it finds a schedule."""
    found = [(solved(ledger, case, "pyjobshop")["objective"], case.upper) for case in cases]
    gaps = [objective / upper - 1 for objective, upper in found if objective is not None]
    return f"{mean(gaps):+.2%} on {len(gaps)}" if gaps else "no schedule"


def beside(ledger: Ledger, case: Case, peer: str) -> str:
    ours, theirs = (solved(ledger, case, method)["objective"] for method in ("auto", peer))
    return "no schedule" if theirs is None else f"{theirs:g} ({ours / theirs:.3f})"


def main(names: list[str]) -> None:
    ledger = Ledger("solver")
    sets = {name: list(SETS[name]()) for name in names or SETS}
    rows = [summarise(name, cases, ledger) for name, cases in sets.items() if name not in GENERATED]
    quality = "Mean gap", "Worst", "Better / equal / worse", "Proved"
    print_table(["Set", "Files", *quality, "Longest, s", "Most MB", "PyJobShop", "Ours, not tuned on"], rows)
    rows = [
        [
            case.name,
            solved(ledger, case, "auto")["objective"],
            beside(ledger, case, "pyjobshop"),
            beside(ledger, case, "ipmmpo-cp") if case.name in SAMPLE else "",
        ]
        for name, cases in sets.items()
        for case in cases
        if case.name in SAMPLE or name in (*GENERATED, "operators")
    ]
    print_table(["Instance", "auto", "PyJobShop (auto over it)", "ipmmpo-cp (auto over it)"], rows)
    rows = [[case.name, case.upper, solved(ledger, case, "probe")["objective"]] for case in sets.get("real", ())]
    print_table(["Instance", "Best known", "probe"], rows)


if __name__ == "__main__":
    main(sys.argv[1:])
