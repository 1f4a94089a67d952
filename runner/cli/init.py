"""``oaopf init``"""

import shlex
from typing import Annotated

import typer

from oaopf.text.paths import user_path
from runner.cli import output
from runner.starter import FILES, write_starter


def command(
    folder: Annotated[
        str,
        typer.Argument(metavar="[DIR]", help="Where to write. Default: here.", show_default=False),
    ] = ".",
) -> None:
    """Write a starter study.toml and its case, ready to run. No file is overwritten."""
    place = user_path(folder)
    written = write_starter(place)
    for path in (place / name for name in FILES):
        output.say(f"{'Wrote' if path in written else 'Kept'} {path}")
    study, results = (shlex.quote((place / name).as_posix()) for name in (FILES[0], "results"))
    output.say(f"Next: oaopf run {study} --out {results}")
