"""Whether each stored scenario is there once and whole. It reads only heads and footers.

Folders get copied in part, or on top of each other. An analysis refuses such a folder, and a run
mends it. `audit.py` goes on to check the numbers.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import pyarrow as pa

from oaopf.case.data import ISOLATED
from oaopf.errors import InputError
from runner.store import batches, rows
from runner.store.catalog import Catalog
from runner.store.location import Location, is_damage
from runner.store.record import Key
from runner.store.schema import COMMITMENT_FROM, ID

HEAD_COLUMNS = [ID.name, COMMITMENT_FROM.name, "status", "objective", "iterations"]
HEAD_COLUMNS += ["contingency_rows", "alternatives"]


def check_whole(location: Location, catalog: Catalog, heads: dict[str, list[str]]) -> None:
    mend = f"`oaopf run {location.address} --out {location.address}` mends the folder"
    seen: set[Key] = set()
    for head, names in heads.items():
        for batch in names:
            stored = batches.read_file(location, f"{head}/{batch}", HEAD_COLUMNS)
            for fault in _faults(location, catalog, head, batch, stored, seen):
                raise InputError(f"{fault}; {mend}")


def damage(location: Location, catalog: Catalog, head: str, batch: str, stored: pa.Table) -> str:
    """What is wrong with the files of one batch, whose head is `stored`; empty if nothing is."""
    if max(Counter(rows.keys_of(stored)).values(), default=1) > 1:
        return f"{location.shown(f'{head}/{batch}')} repeats a row"
    for table, wanted in _row_counts(catalog, head, stored).items():
        name = f"{table}/{batch}"
        try:
            found = location.footer(name).num_rows
        except FileNotFoundError:
            found = 0
            if wanted:
                return f"{location.shown(name)} is missing"
        except (pa.ArrowException, OSError) as error:
            if not is_damage(error):
                raise
            return f"{location.shown(name)} is damaged"
        if found != wanted:
            return f"{location.shown(name)} has {found:,} rows, and should have {wanted:,}"
    return ""


def _faults(
    location: Location,
    catalog: Catalog,
    head: str,
    batch: str,
    stored: pa.Table,
    seen: set[Key],
) -> Iterator[str]:
    shown = location.shown(f"{head}/{batch}")
    if not {ID.name, "status"} <= set(stored.column_names):
        raise InputError(batches.damaged(location, f"{head}/{batch}"))
    keys = rows.keys_of(stored)
    if not all(id in catalog for id, _ in keys):
        yield f"{shown} is from a run that oaopf.json does not list, as when folders are joined"
    for scenario in (catalog.scenario(id) for id, _ in keys[:1] + keys[-1:]):
        if (scenario.case, scenario.project) != batches.partition_of(batch):
            yield f"{shown} lies under a name that its scenarios no longer have"
    for id, _ in seen.intersection(keys):
        yield f"scenario {id} is stored twice, as when folders are joined"
    seen.update(keys)
    if fault := damage(location, catalog, head, batch, stored):
        yield fault


def _row_counts(catalog: Catalog, head: str, stored: pa.Table) -> dict[str, int]:
    """A batch is of one case and one project, so its scenarios' tables are all of one size."""
    solved = [row for row in stored.to_pylist() if row["status"] != "failed"]
    if not solved:
        return {}
    id = solved[0][ID.name]
    case = catalog.study_of(id).build(catalog.scenario(id))[0]
    kept, at_units = case.buses.kind != ISOLATED, case.buses.rows(case.generators.bus)
    areas = len({*case.buses.area[kept], *case.buses.area[at_units]})
    if head == "trials":
        return {"trial_areas": areas * len(solved)}
    each = {
        "buses": int(kept.sum()),
        "generators": len(case.generators),
        "branches": len(case.branches),
        "interfaces": len(case.interfaces),
        "dclines": len(case.dclines),
        "reserves": len(case.reserves),
        "areas": areas,
    }
    counts = {table: count * len(solved) for table, count in each.items()}
    counts["contingencies"] = sum(row.get("contingency_rows") or 0 for row in solved)
    counts["alternatives"] = areas * sum(row.get("alternatives") or 0 for row in solved)
    return counts | {"iterations": sum(row["iterations"] or 0 for row in solved)}
