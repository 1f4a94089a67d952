"""``oaopf report``: one HTML page about a study."""

from typing import Annotated

import typer

from runner.cli import answers, output
from runner.cli.output import Folder


def command(
    folder: Folder,
    where: answers.Where = None,
    voll: answers.Voll = None,
    hours_per_year: answers.HoursPerYear = None,
    currency: Annotated[
        str | None, typer.Option(metavar="NAME", help="The case's currency. Default: the study's.")
    ] = None,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write here, not to DIR/report.html.")
    ] = None,
) -> None:
    """Write DIR/report.html: charts, maps and tables in one file that opens offline."""
    from runner.reporting import report

    wanted = answers.filters(where)
    output.say(
        report(
            folder, out, where=wanted, voll=voll, hours_per_year=hours_per_year, currency=currency
        )
    )
