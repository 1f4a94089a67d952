"""``oaopf solve``: one scenario, in this process."""

from typing import Annotated, Any

import typer

from oaopf.errors import InputError
from runner.cli import output
from runner.cli.options import READ, SCENARIO, SECURITY, SOLVER, with_options


@with_options(READ, SCENARIO, SECURITY, SOLVER)
def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="CASE",
            help="A case file, pglib:NAME or matpower:NAME; or a study file or a result folder.",
        ),
    ],
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="Also store the tables in this folder.")
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="ID", help="Which scenario of a study or a folder.")
    ] = None,
    as_json: output.Json = False,
    *,
    overrides: dict[str, Any],
) -> None:
    """Solve one scenario here, without Ray, and summarise it."""
    if scenario is not None and out is not None:
        raise InputError("--scenario stores nothing: use run to fill in a study's folder")
    from runner.cli.summary import print_summary
    from runner.execution.single import find_scenario, find_study, solve_one
    from runner.execution.work import Solver, Task, try_options
    from runner.store.rows import key_columns
    from runner.store.writer import look_ahead

    if scenario is None:
        study = find_study(source, overrides)
        if out is not None and len(study) == 1:
            study = look_ahead(study, out)[0]
        chosen = study.scenario(0)
    else:
        study, chosen = find_scenario(source, overrides, scenario)
    output.notices(study.notices)
    with output.results_only():
        if scenario is None:
            solution = solve_one(study, out)
        else:
            try_options(study)
            solution = Solver(study).solution(Task(chosen.index))
    if as_json:
        output.print_json({**key_columns(chosen), **solution.summary})
    else:
        print_summary(study, chosen, solution)
        if out is not None:
            output.say(f"\nThe tables are in {out}.")
    if solution.status == "failed":
        raise typer.Exit(1)
