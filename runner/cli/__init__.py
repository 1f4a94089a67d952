"""The ``oaopf`` command. Each of `COMMANDS` is a module here that imports little until it runs."""

from collections.abc import Sequence

from runner.cli.stopping import stoppable

COMMANDS = (
    "init",
    "info",
    "solve",
    "run",
    "status",
    "verify",
    "screen",
    "lmp",
    "uplift",
    "energy",
    "expansion",
    "portfolio",
    "report",
    "export",
)
FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(args: Sequence[str] | None = None) -> None:
    """Run a command and exit with its status."""
    with stoppable(INTERRUPTED):  # before the imports, which take a while
        from runner.cli.app import dispatch

        dispatch(args)
