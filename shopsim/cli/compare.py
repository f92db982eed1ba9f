"""shopsim compare"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shopsim.cli import console, options, outcome
from shopsim.domain.errors import InputError
from shopsim.domain.garbage import rare_collections
from shopsim.report.words import ENGINES

if TYPE_CHECKING:
    from shopsim.study.result import Study


@rare_collections()
def compare(
    scenario: Annotated[Path, typer.Argument(metavar="SCENARIO", help="A scenario, benchmark or study file.")],
    more_policies: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    policy: Annotated[list[str] | None, typer.Option(metavar="SPEC...", help="The first is the baseline.")] = None,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="PATH=V1,V2", help="A scenario value, or policy.OPTION.")
    ] = None,
    variant: Annotated[
        list[str] | None, typer.Option(metavar="NAME:PATH=V,...", help="Several changes under one name.")
    ] = None,
    one_more: Annotated[
        bool, typer.Option("--one-more", help="Try one more machine at each stage, and one more person in each crew.")
    ] = False,
    replications: Annotated[int | None, typer.Option(metavar="N", help="Default: 20.")] = None,
    precision: Annotated[str | None, typer.Option(metavar="X", help="Go on until means are within X, or X%.")] = None,
    max_replications: Annotated[int | None, typer.Option(metavar="N", help="For --precision. Default: 1000.")] = None,
    warmup: Annotated[float | None, typer.Option(metavar="T", help="Leave out the time before T.")] = None,
    confidence: Annotated[float | None, typer.Option(metavar="P", help="Default: 0.95.")] = None,
    kpi: Annotated[str | None, typer.Option(metavar="NAME", help="What decides. Default: the objective.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Of the first replication. Default: 0.")] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Local processes. Default: all cores.")] = None,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler.")] = None,
    engine: options.Engine = "auto",
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
) -> None:
    """Compare policies and variants on paired replications. With --out, the same command resumes."""
    from shopsim.study.compare import compare

    if more_policies and not policy:
        raise InputError(f'"{more_policies[0]}" is one argument too many; policies follow --policy')
    try:
        with console.progress_bar("replications") as progress:
            study = compare(
                scenario, [*(policy or ()), *(more_policies or ())] or None,
                vary=dict(map(_factor, vary)) if vary else None,
                variants=dict(map(_variant, variant)) if variant else None, one_more=one_more or None,
                overrides=options.overrides(settings), replications=replications, precision=precision,
                max_replications=max_replications, seed=seed, warmup=warmup, confidence=confidence, kpi=kpi,
                workers=workers, cluster=cluster, engine=engine, out=out, progress=progress,
            )  # fmt: skip
    except KeyboardInterrupt:
        console.note(
            "Stopped. The same command goes on from here." if out else "Stopped. --out would keep the results."
        )
        raise
    outcome.skip_collections_at_exit()
    if as_json:
        console.print_json(study.summary)
    else:
        _show(study, out)
    outcome.show_failures(study.failures)
    for warning in study._notes:
        console.note(f"warning: {warning}", "yellow")
    if study.failures:
        raise typer.Exit(1)


def _show(study: "Study", out: Path | None) -> None:
    from shopsim.report.study_page import replications_in_words

    summary = study.summary
    headings, *rows = study._overview()
    console.say(f"{summary['scenario']}, {replications_in_words(summary)}, on {ENGINES[summary['engine']]}")
    console.table(rows, headings)
    console.say("\n" + "\n  ".join(summary["verdict"]))
    outcome.show_files(out)


def _factor(text: str) -> tuple[str, list[Any]]:
    path, _, values = text.partition("=")
    if not values.strip():
        raise InputError(f"--vary {text}: must be PATH=V1,V2, as in stages.lathe.machines=3,4")
    return path.strip(), [options.overrides([f"{path}={value}"])[path.strip()] for value in _split(values)]


def _variant(text: str) -> tuple[str, dict[str, Any]]:
    name, colon, changes = text.partition(":")
    if not colon or not name.strip() or "=" not in changes:
        raise InputError(f"--variant {text}: must be NAME:PATH=VALUE,..., as in bigger:stages.lathe.machines=4")
    return name.strip(), options.overrides(_split(changes))


def _split(text: str) -> list[str]:
    """At the commas outside brackets and double quotes."""
    parts, depth, quoted = [""], 0, False
    for character in text:
        quoted ^= character == '"' and (quoted or text.count('"') % 2 == 0)
        depth += 0 if quoted else (character in "[{") - (character in "]}")
        if character == "," and not depth and not quoted:
            parts.append("")
        else:
            parts[-1] += character
    return parts
