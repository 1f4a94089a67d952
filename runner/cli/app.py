"""The command line's parser, and the exit status for each kind of error."""

import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer

from oaopf import __version__
from oaopf.errors import InputError
from runner.cli import BAD_INPUT, COMMANDS, FAILED, output


def dispatch(args: Sequence[str] | None) -> None:
    """Run a command and exit with its status."""
    output.start()
    try:
        _group()(args, prog_name="oaopf")
    except InputError as error:
        output.error(str(error))
        sys.exit(BAD_INPUT)
    except OSError as error:  # a full disk, a store out of reach, a cluster that went away
        output.error(str(error))
        sys.exit(FAILED)


def _version(asked: bool) -> None:
    if asked:
        print(f"oaopf {__version__}")
        raise typer.Exit


def _quiet(asked: bool) -> None:
    if asked:
        output.set_level(output.QUIET)


def _verbose(asked: bool) -> None:
    if asked:
        output.set_level(output.VERBOSE)


def _flag(*names: str, callback: Any, help: str) -> Any:
    return typer.Option(*names, callback=callback, help=help, expose_value=False, is_eager=True)


def _root(
    version: Annotated[
        bool, _flag("--version", callback=_version, help="Show the version.")
    ] = False,
    quiet: Annotated[
        bool, _flag("--quiet", "-q", callback=_quiet, help="No progress and no notices.")
    ] = False,
    verbose: Annotated[
        bool, _flag("--verbose", "-v", callback=_verbose, help="Log each step.")
    ] = False,
) -> None:
    """Mixed-integer AC optimal power flow, for one scenario or for thousands.

    Exit status: 0 done, 1 a scenario failed or verify found a fault, 2 bad input,
    130 interrupted.
    """


def _group() -> Any:
    app = typer.Typer(
        rich_markup_mode=None,
        no_args_is_help=True,
        context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
    )
    app.callback()(_root)
    for name in COMMANDS:
        app.command(name)(import_module(f"runner.cli.{name}").command)
    group: Any = typer.main.get_command(app)
    for command in group.commands.values():  # these two may also follow the command's name
        command.params += [option for option in group.params if option.name in ("quiet", "verbose")]
    return group
