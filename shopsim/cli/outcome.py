"""Saving and showing the result of a run, for every command that ends in one."""

from pathlib import Path
from typing import TYPE_CHECKING

from shopsim.cli import console
from shopsim.report.labels import HEADLINE, kpi_rows

if TYPE_CHECKING:
    from shopsim.study.result import RunResult


def claim_run_folder(out: Path | None) -> None:
    from shopsim.study.folder import claim
    from shopsim.study.result import RUN_FILES

    if out:
        claim(out, "run", RUN_FILES)


def present(result: "RunResult", out: Path | None, as_json: bool, xlsx: bool = False) -> None:
    if out:
        result.save(out, xlsx=xlsx)
    summary = result.summary
    if as_json:
        console.print_json(summary)
        return
    seed = "" if summary["seed"] is None else f", seed {summary['seed']}"
    console.say(f"{summary['scenario']} under {summary['policy']}{seed}, {summary['link']} link")
    rows = kpi_rows(summary["kpis"], summary["time_unit"], HEADLINE)
    if (solver := summary["solver"])["replans"]:
        rows.append(("Replans / CP solves / fallbacks", "{replans} / {cp_solves} / {fallbacks}".format(**solver)))
    console.table(rows)
    console.say(f"Trace hash: {summary['trace_hash']}")
    console.say(f"Report: {out / 'report.html'}" if out else "Add --out DIR for the tables and the report.")
