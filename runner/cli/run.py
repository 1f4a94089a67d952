"""``oaopf run``: solve a study on Ray, into a result folder."""

import time
from functools import partial
from typing import Annotated, Any

import typer

from oaopf.errors import InputError
from runner.cli import output
from runner.cli.options import READ, SCENARIO, SCHEDULE, SECURITY, SOLVER, SWEEP, with_options


@with_options(READ, SCENARIO, SWEEP, SCHEDULE, SECURITY, SOLVER)
def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="STUDY", help="A study file, a case, or a result folder for its saved study."
        ),
    ],
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="The result folder, or an s3:// address.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Solves at once. Default: one a CPU.")
    ] = None,
    address: Annotated[
        str | None,
        typer.Option(metavar="ADDR", help="A running Ray cluster: auto, HOST:PORT or ray://..."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the study, show its scenarios, and stop.")
    ] = False,
    redo: Annotated[
        bool, typer.Option("--redo", help="Also solve again rows that are old, or lack ranges.")
    ] = False,
    as_json: output.Json = False,
    *,
    overrides: dict[str, Any],
) -> None:
    """Solve every scenario of a study, in parallel.

    --load, --line-limit, --penalty and --voll take lists, such as 1,0.9,0.8. Running again into
    the same folder solves only what is missing or failed, or would gain from a longer --time-limit
    or a tighter --gap.
    """
    if out is None and not dry_run:
        raise InputError("say where the results go: --out DIR")
    from runner.cli import overview
    from runner.execution import run_on_ray
    from runner.execution.single import find_study
    from runner.rounds import run_in_rounds

    started = time.monotonic()
    study = find_study(source, overrides)
    output.notices(study.notices)
    if out is None or dry_run:
        overview.print_plan(study, out, as_json, redo)
        return
    run = partial(
        run_on_ray,
        out=out,
        workers=workers,
        address=address,
        redo=redo,
        progress=not output.is_quiet(),
    )
    try:
        with output.results_only():
            results, solved = run_in_rounds(study, run)
    except KeyboardInterrupt:
        output.note(f"Interrupted. Finished work is in {out}: the same command goes on from there.")
        raise
    except OSError as error:
        raise OSError(f"{error}. What is stored is kept: the same command goes on") from error
    seconds = time.monotonic() - started
    state = overview.state(results)
    output.notices(results.notices)
    if as_json:
        output.print_json(state | {"solved": solved, "seconds": seconds})
    elif not output.is_quiet() or state["failures"]:
        overview.print_closing(results, state, solved, seconds)
    if state["failures"]:
        raise typer.Exit(1)
