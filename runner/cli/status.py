"""``oaopf status``: how far a study has come, and what failed."""

import typer

from runner.cli import output


def command(folder: output.Folder, as_json: output.Json = False) -> None:
    """Show a study's progress and failures, also while it runs."""
    from runner.cli import overview
    from runner.store import open_results

    results = open_results(folder)
    state = overview.state(results)
    output.notices(results.notices)
    if as_json:
        output.print_json(state)
    else:
        overview.print_status(results, state)
    if state["failures"]:
        raise typer.Exit(1)
