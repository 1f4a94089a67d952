"""The column tables of docs/results.md. ``python -m runner.store.reference docs/results.md``."""

import sys
from collections.abc import Iterable
from pathlib import Path

from oaopf.schema import Column
from runner.store import schema

MARK = "<!-- The rest is generated: python -m runner.store.reference docs/results.md -->"

_ROWS = {
    "scenarios": "One row a scenario, whatever its status.",
    "buses": "One row a bus.",
    "generators": "One row a unit, running or not.",
    "branches": "One row a branch, in service or not.",
    "iterations": "One row an iteration of the search.",
    "interfaces": "One row an interface. The folder is absent if no scenario has one.",
    "dclines": "One row a DC line. The folder is absent if no scenario has one.",
    "reserves": "One row a reserve requirement. The folder is absent if no scenario has one.",
    "contingencies": "With [security](security.md): one row for each pair of an outage and a "
    "branch that binds or is overloaded, and one for each outage that is skipped or unsolved.",
    "alternatives": "One row an area, for each [commitment within the gap](prices.md#ranges) "
    "that was priced. The folder is absent if none was.",
    "areas": "One row an area: sums over `buses` and `generators`.",
    "trials": "One row a cross trial: the scenario solved again at the commitment of the other "
    "side of a project's pair. One that beats the scenario's own solve is also its row in "
    "every other table.",
    "trial_areas": "One row an area of a cross trial.",
    "trial_generators": "One row a unit of a cross trial, by which `verify` checks its cost.",
}
_LIKE = {"trials": "scenarios", "trial_areas": "areas"}


def updated(page: str) -> str:
    keys = (*schema.PARTITIONS, schema.ID, *schema.COMMON_AXES)
    parts = [page.partition(MARK)[0] + MARK, "### In every table", _table(keys)]
    for name, columns in schema.TABLES.items():
        text, shared = _ROWS[name], schema.TABLES.get(_LIKE.get(name, ""), ())
        if shared:
            text += f" It has the columns of `{_LIKE[name]}`, and:"
        parts += [f"### `{name}`", text, _table(one for one in columns if one not in shared)]
    return "\n\n".join(parts) + "\n"


def _table(columns: Iterable[Column]) -> str:
    lines = ["| Column | Type | Unit | Meaning |", "|---|---|---|---|"]
    lines += [f"| `{name}` | {kind} | {unit} | {text} |" for name, kind, unit, text in columns]
    return "\n".join(lines).replace("$", r"\$")  # two of them would start a formula


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(updated(path.read_text(encoding="utf-8")), encoding="utf-8")
