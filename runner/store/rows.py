"""From solutions to Arrow tables, and back."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from oaopf.areas import area_sums
from oaopf.solution import Columns, Solution
from runner.store.record import Key
from runner.store.schema import (
    COMMITMENT_FROM,
    DETAILS,
    HOURS,
    ID,
    TABLES,
    TYPES,
    Axes,
    file_schema,
    labels,
)
from runner.study import Scenario

Tables = dict[str, pa.Table]


def to_tables(solves: Sequence[tuple[Key, Solution]]) -> Tables:
    """The solves' tables, keyed by id alone. `labelled` adds the axes and the weights."""
    tables = {}
    for head, names in DETAILS.items():
        if mine := [one for one in solves if (one[0][1] is None) == (head == "scenarios")]:
            keys = {ID.name: pa.array([id for (id, _), _ in mine])}
            if head == "trials":
                keys[COMMITMENT_FROM.name] = pa.array([source for (_, source), _ in mine])
            summaries = [solution.summary for _, solution in mine]
            tables[head] = pa.table(
                keys
                | {
                    name: pa.array([s.get(name) for s in summaries], TYPES[kind], from_pandas=True)
                    for name, kind, *_ in TABLES[head]
                    if name not in (*keys, HOURS.name)
                }
            )
            details = [_details(solution) for _, solution in mine]
            for name in names:
                own = name.removeprefix("trial_")
                if parts := {at: one[own] for at, one in enumerate(details) if own in one}:
                    tables[name] = _detail(name, parts, keys)
    return tables


def _details(solution: Solution) -> Mapping[str, Columns]:
    has_areas = "buses" in solution.columns
    return {**solution.columns, "areas": area_sums(solution)} if has_areas else solution.columns


def _detail(table: str, parts: Mapping[int, Columns], keys: Mapping[str, pa.Array]) -> pa.Table:
    owners = np.repeat(list(parts), [len(next(iter(part.values()))) for part in parts.values()])
    columns = {name: values.take(owners) for name, values in keys.items()}
    for name, kind, *_ in TABLES[table]:
        if name not in keys:
            values = np.concatenate([part[name] for part in parts.values()])
            columns[name] = pa.array(values, TYPES[kind], from_pandas=True)
    return pa.table(columns)


def label_columns(name: str, scenarios: Sequence[Scenario], axes: Axes) -> dict[str, pa.Array]:
    """A table's columns that come from the study, with one row for each scenario."""
    columns = {
        axis: pa.array([one.axes[axis] for one in scenarios], TYPES[kind])
        for axis, kind in labels(name, axes).items()
    }
    if name in DETAILS:
        columns[HOURS.name] = pa.array([one.hours for one in scenarios], pa.float64())
    return columns


def labelled(name: str, table: pa.Table, scenarios: Sequence[Scenario], axes: Axes) -> pa.Table:
    """The rows of these scenarios, with the columns and the labels that their file must have."""
    owners = pc.index_in(table[ID.name], pa.array([one.id for one in scenarios], pa.string()))
    if owners.null_count:
        table, owners = table.filter(owners.is_valid()), owners.drop_null()
    columns = dict(zip(table.column_names, table.columns, strict=True))
    for axis, values in label_columns(name, scenarios, axes).items():
        columns[axis] = values.take(owners)
    schema = file_schema(name, axes)
    absent = pa.nulls(len(table))  # a column that a later release added
    return pa.table([columns.get(one.name, absent).cast(one.type) for one in schema], schema=schema)


def keys_of(table: pa.Table) -> list[Key]:
    ids = table[ID.name].to_pylist()
    if COMMITMENT_FROM.name not in table.column_names:
        return [(id, None) for id in ids]
    return list(zip(ids, table[COMMITMENT_FROM.name].to_pylist(), strict=True))


def without(tables: Tables, head: str, unwanted: set[Key]) -> Tables:
    """The tables under one head, less the rows of some solves. Those left empty are dropped."""
    kept = {name: tables[name] for name in (head, *DETAILS[head]) if name in tables}
    if head in kept and (unwanted := unwanted.intersection(keys_of(kept[head]))):
        texts = pa.array([id + (other or "") for id, other in unwanted])
        kept = {
            name: table.filter(pc.invert(pc.is_in(_key_texts(table), texts)))
            for name, table in kept.items()
        }
    return {name: table for name, table in kept.items() if len(table)}


def _key_texts(table: pa.Table) -> pa.ChunkedArray:
    names = [name for name in (ID.name, COMMITMENT_FROM.name) if name in table.column_names]
    return pc.binary_join_element_wise(*(table[name].cast(pa.string()) for name in names), "")


def by_scenario(table: pa.Table, columns: Sequence[str]) -> Iterator[tuple[str, Columns]]:
    """Each scenario's rows as arrays, with NaN for null."""
    ids = table[ID.name].cast(pa.string()).combine_chunks().dictionary_encode("encode")
    codes = ids.indices.to_numpy()
    order = np.argsort(codes, kind="stable")
    arrays = {name: table[name].to_numpy() for name in columns if name in table.column_names}
    groups = np.split(order, np.cumsum(np.bincount(codes))[:-1]) if len(codes) else []
    for id, rows in zip(ids.dictionary.to_pylist(), groups, strict=True):
        yield id, {name: values[rows] for name, values in arrays.items()}


def key_columns(scenario: Scenario) -> dict[str, Any]:
    """What the `scenarios` row says of a scenario before it is solved."""
    names = {"case": scenario.case, "project": scenario.project, ID.name: scenario.id}
    return {**names, **scenario.axes, HOURS.name: scenario.hours}
