"""From a data set that is laid out as RTS-GMLC to a study and plain tables."""

from __future__ import annotations

import json
import math
from pathlib import Path

import numpy as np

from runner.starter.gmlc.grid import case_text
from runner.starter.gmlc.series import Hourly
from runner.starter.gmlc.source import Source, csv_text, listed, names, optional
from runner.study.syntax.tables import some
from runner.study.syntax.value import folded

STUDY = "study.toml"
FIRST_DAYS = 7


def convert(folder: Path) -> tuple[dict[str, bytes], list[str]]:
    """The files by name, and what the data set has that they leave out."""
    source = Source(folder)
    hourly, units = Hourly(source), source.units
    name, kind = (
        np.array(names(units, "gen_uid")),
        np.array([folded(x).upper() for x in units.texts("unit_type")]),
    )
    is_idle = np.isin(kind, ("CSP", "STORAGE"))
    if (kind == "CSP").any():
        source.notices.append(f"solar thermal plant is not modelled: {some(name[kind == 'CSP'])}")
    files = {
        "grid.m": case_text(source, kind != "STORAGE", ~is_idle),
        "units.csv": _units(source, ~is_idle & ~np.isin(name, list(hourly.most))),
        "storage.csv": _storage(source, kind == "STORAGE"),
        "coordinates.csv": _coordinates(source),
        **hourly.tables(),
    }
    files = {file: text for file, text in files.items() if text}

    def key(word: str, file: str) -> list[str]:
        return [f'{word} = "{file}"'] * (file in files)

    days = hourly.days[:FIRST_DAYS]
    must_run = sorted({*hourly.least, *name[kind == "SYNC_COND"].tolist()})
    lines = [
        f"# Run this with:  oaopf run {STUDY} --out results\n",
        'case = "grid.m"  # rates A, B and C are the continuous, LTE and STE ratings',
        *key("coordinates", "coordinates.csv"),
        "\n[grid]",
        *key("profile", "load.csv"),
        *key("max_mw", "max_mw.csv"),
        *key("min_mw", "min_mw.csv"),
        f'only_days = "{days[0]}..{days[-1]}"  # the tables go on to {hourly.days[-1]}',
        "\n[schedule]",
        *key("units", "units.csv"),
        *key("storage", "storage.csv"),
        "\n# [security]\n# n_1 = true",
        *["\n[limits]  # condensers, and units whose output cannot be curtailed"] * bool(must_run),
        *[f"must_run = {_list(must_run)}"] * bool(must_run),
        *_reserves(source, hourly, ~is_idle),
    ]
    files = {STUDY: "\n".join(lines) + "\n", **files}
    return {file: text.encode() for file, text in files.items()}, source.notices


def _list(texts: list[str]) -> str:
    quoted = [json.dumps(text, ensure_ascii=False) for text in texts]
    rows = (", ".join(quoted[at : at + 5]) for at in range(0, len(quoted), 5))
    return "[\n" + "".join(f"    {row},\n" for row in rows) + "]"


def _units(source: Source, rows: np.ndarray) -> str:
    """A start is a cold one. A ramp of 0 is none."""
    units = source.units
    heat = optional(units, "start_heat_cold_mbtu") * optional(units, "fuel_price_mmbtu")
    ramp = 60 * optional(units, "ramp_rate_mw_min")
    columns = {
        "unit": np.array(units.texts("gen_uid")),
        "start_cost": heat + optional(units, "non_fuel_start_cost"),
        "stop_cost": optional(units, "non_fuel_shutdown_cost"),
        "min_up_h": optional(units, "min_up_time_hr"),
        "min_down_h": optional(units, "min_down_time_hr"),
        "ramp_mw_per_h": np.where(ramp > 0, ramp, np.nan),
        "initial_h": np.full(len(units), np.nan),
        "initial_mw": np.full(len(units), np.nan),
    }
    return csv_text({heading: values[rows].tolist() for heading, values in columns.items()})


def _storage(source: Source, is_store: np.ndarray) -> str:
    """The loss of a round trip is shared evenly between charge and discharge."""
    units, found = source.units, []
    volumes = source.table("storage", "gen_uid", "max_volume_gwh", "initial_volume_gwh", "position")
    heads = {}
    if volumes:
        sizes = zip(
            *(optional(volumes, f"{x}_volume_gwh") for x in ("max", "initial")), strict=True
        )
        rows = zip(volumes.texts("gen_uid"), volumes.texts("position"), sizes, strict=True)
        heads = {name: size for name, position, size in rows if position.lower() == "head"}
    for row in np.flatnonzero(is_store).tolist():
        if (name := units.texts("gen_uid")[row]) not in heads:
            units.fail(row, "gen_uid", f"the store {name} has no head row in storage.csv")
        way = math.sqrt((optional(units, "storage_roundtrip_efficiency")[row] or 100) / 100)
        energy, initial = (1000 * gwh for gwh in heads.pop(name))
        place = units.integers("bus_id")[row], units.numbers("pmax_mw")[row]
        found.append((name, *place, energy, way, way, initial))
    if heads:
        source.notices.append(f"reservoirs are not used, but units' series are: {some(heads)}")
    headings = "name bus power_mw energy_mwh charge_efficiency discharge_efficiency initial_mwh"
    return csv_text(dict(zip(headings.split(), zip(*found, strict=True), strict=False)))


def _coordinates(source: Source) -> str:
    buses = source.buses
    if not (buses.has("lat") and buses.has("lng")):
        return ""
    places = {"latitude": buses.numbers("lat", np.nan), "longitude": buses.numbers("lng", np.nan)}
    return csv_text({"bus": buses.integers("bus_id"), **places})


def _reserves(source: Source, hourly: Hourly, may_run: np.ndarray) -> list[str]:
    wanted = ("reserve_product", "timeframe_sec", "requirement_mw", "eligible_regions", "direction")
    if not (table := source.table("reserves", *wanted, "eligible_device_subcategories")):
        return []
    units, buses, lines, dropped = source.units, source.buses, [], []
    area_of = dict(zip(buses.integers("bus_id").tolist(), buses.texts("area"), strict=True))
    areas = [folded(area_of[bus]) for bus in units.integers("bus_id").tolist()]
    categories = list(map(folded, units.texts("category")))
    groups: dict[tuple[str, ...], str] = {}
    for row, name in enumerate(names(table, "reserve_product")):
        if (direction := folded(table.texts("direction")[row])) not in ("up", "down"):
            table.fail(row, "direction", f"must be Up or Down, not '{direction}'")
        if direction == "down":
            dropped.append(name)
            continue
        kinds, regions = (
            listed(folded(table.texts(f"eligible_{what}")[row]))
            for what in ("device_subcategories", "regions")
        )
        holds = may_run & np.isin(categories, kinds) & np.isin(areas, regions)
        if not (holders := tuple(np.array(units.texts("gen_uid"))[holds].tolist())):
            table.fail(row, "reserve_product", f"no unit is eligible for {name}")
        group = groups.setdefault(holders, f"holders-{len(groups) + 1}")
        mw = '"reserves.csv"' if name in hourly.reserves else table.numbers("requirement_mw")[row]
        lines += [
            f"\n[[reserve]]\nname = {json.dumps(name, ensure_ascii=False)}\nmw = {mw}",
            f'minutes = {table.numbers("timeframe_sec")[row] / 60:g}\nunits = "{group}"',
        ]
    if dropped:
        source.notices.append(f"downward reserves are not modelled: {some(dropped)}")
    if sum(map(len, groups)) > len({name for holders in groups for name in holders}):
        source.notices.append(
            "a MW of reserve counts towards every requirement that its unit serves; where "
            "products must be held apart, add them up in reserves.csv"
        )
    for holders, group in groups.items():
        lines.append(f'\n[[group]]\nname = "{group}"\nunits = {_list(list(holders))}')
    return lines
