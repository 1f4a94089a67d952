"""``oaopf init``"""

import shlex
from typing import Annotated

import typer

from oaopf.text.paths import user_path
from runner.cli import output
from runner.starter import FILES, starter_files, write_starter


def command(
    folder: Annotated[
        str,
        typer.Argument(metavar="[DIR]", help="Where to write. Default: here.", show_default=False),
    ] = ".",
    source: Annotated[
        str | None,
        typer.Option("--from", metavar="FOLDER", help="Convert a data set laid out as RTS-GMLC."),
    ] = None,
) -> None:
    """Write a starter study.toml and its case, ready to run. No file is overwritten."""
    place = user_path(folder)
    if source is None:
        files = starter_files()
    else:
        from runner.starter.gmlc import convert

        files, notices = convert(user_path(source))
        output.notices(dict.fromkeys(notices))
    written = write_starter(place, files)
    for path in (place / name for name in files):
        output.say(f"{'Wrote' if path in written else 'Kept'} {path}")
    study, results = (shlex.quote((place / name).as_posix()) for name in (FILES[0], "results"))
    output.say(f"Next: oaopf run {study} --out {results}")
