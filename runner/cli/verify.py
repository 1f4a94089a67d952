"""``oaopf verify``: recheck stored results."""

import typer

from runner.cli import output

SHOWN, LISTED = 20, 1000  # faults, as text and as JSON; all are counted


def command(folder: output.Folder, as_json: output.Json = False) -> None:
    """Recheck stored results against the physics and every limit.

    It also finds rows that are missing or stored twice. The check shares no code with the models.
    """
    from runner.store import open_results
    from runner.store.audit import Audit

    audit = Audit(open_results(folder))
    faults, count = [], 0
    for count, fault in enumerate(audit.findings(), start=1):
        if count <= LISTED:
            faults.append(fault)
    if as_json:
        counts = ("checked", "failed", "missing", "relaxed", "ac_mismatch_mva")
        output.print_json(
            {"ok": not count, "fault_count": count}
            | {name: getattr(audit, name) for name in counts}
            | {"faults": [fault._asdict() for fault in faults]}
        )
    else:
        for fault in faults[:SHOWN]:
            output.say(str(fault))
        if count > SHOWN:
            output.say(f"... and {count - SHOWN:,} more")
        verdict = f"{output.count(audit.checked, 'scenario')} checked: "
        verdict += output.count(count, "fault") if count else "no faults"
        output.say(verdict, "red" if count else "green")
        if audit.failed or audit.missing:
            output.say(f"Not checked: {audit.failed:,} failed, {audit.missing:,} without a row")
        if audit.relaxed:
            output.say(
                f"{audit.relaxed:,} were checked against the relaxed model, and are not AC "
                f"solutions: under the AC equations a bus is out by up to "
                f"{output.cell(audit.ac_mismatch_mva)} MVA"
            )
    if count:
        raise typer.Exit(1)
