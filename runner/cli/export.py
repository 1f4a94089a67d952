"""``oaopf export``: write the whole MINLP for another solver, or a solved hour as a case."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from oaopf.errors import InputError
from runner.cli import output
from runner.cli.options import READ, SCENARIO, SECURITY, SOLVER, with_options

if TYPE_CHECKING:
    from runner.study import Study

# The other solver flags steer the search, and are no part of the problem.
_PROBLEM = SOLVER._replace(flags=tuple(f for f in SOLVER.flags if f.name in ("model", "commit")))


@with_options(READ, SCENARIO, SECURITY, _PROBLEM)
def command(
    case: Annotated[
        str,
        typer.Argument(
            metavar="CASE",
            help="A case, a study of one scenario or horizon, or for a .m file a result folder.",
        ),
    ],
    file: Annotated[
        str,
        typer.Argument(metavar="FILE", help="Ends in .nl (AMPL), .gms (GAMS) or .m (MATPOWER)."),
    ],
    scenario: Annotated[
        str | None, typer.Option(metavar="ID", help="Which scenario of a folder, for a .m file.")
    ] = None,
    *,
    overrides: dict[str, Any],
) -> None:
    """Write a solved hour as a MATPOWER case, or the whole MINLP for a solver of your own.

    The MINLP has no slack by default. --voll lets each bus shed its active load, and
    --penalty alone gives every balance a free slack, which always takes a little, unlike in
    `oaopf solve`. Powers are per unit, angles are radians, and the objective is money an hour.
    Beside an .nl file, .col and .row name its variables and rows.
    """
    if file.strip().lower().endswith(".m"):
        _solved_hour(case, file, scenario, overrides)
        return
    if scenario is not None:
        raise InputError("--scenario is for a solved hour, whose file ends in .m")
    from pathlib import Path

    from oaopf.export import export
    from oaopf.text.paths import user_path
    from runner.study import load_study

    study = load_study(case, overrides)
    built = [study.build(study.scenario(at)) for at in _one_problem(study)]
    output.notices(study.notices)
    cases, settings = [grid for grid, _ in built], built[0][1]
    path = user_path(file, Path())
    model = export(cases if study.calendar else cases[0], settings, path)
    hours = [block for block in model.block_data_objects() if hasattr(block, "buses")]
    if stand_ins := {unit for hour in hours for unit in hour.stand_ins}:
        output.notices(
            [
                f"infinite limits of {len(stand_ins)} units that can be off are written "
                f"as {hours[0].big_m.value:,.0f} MW or Mvar"
            ]
        )
    free = sum(not on.fixed for hour in hours for on in hour.on.values())
    linked = f"{len(hours):,} linked hours of " if study.calendar else ""
    output.say(
        f"Wrote {path}: {settings.model} model, {linked}{len(hours[0].buses):,} buses, "
        f"{free:,} on/off decisions, {model.nconstraints():,} constraints"
    )


def _solved_hour(folder: str, file: str, scenario: str | None, overrides: dict[str, Any]) -> None:
    from runner.snapshot import export

    for key in overrides:
        raise InputError(f"a solved hour goes out as it was stored, so {key} cannot be changed")
    output.say(f"Wrote {export(folder, file, scenario=scenario)}")


def _one_problem(study: "Study") -> list[int]:
    """The study's scenarios in order of time, if they are one hour or one span of linked ones."""
    if study.calendar is None:
        if len(study) != 1:
            raise InputError(
                f"export writes one scenario, and this is {len(study):,}: give one value"
            )
        return [0]
    if (count := len(study) // len(study.calendar.order) * len(study.calendar.spans)) != 1:
        raise InputError(
            f"export writes one horizon, and this is {count:,}: give one value for each axis, no "
            "project, and days that follow each other"
        )
    return list(study.calendar.order.tolist())
