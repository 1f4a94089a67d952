"""The days that are measured. Each function writes its tables to a folder and returns a study."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from oaopf import read_case
from runner.starter import write_starter
from runner.starter.gmlc import convert

Study = dict[str, Any]


def rts_day(data: Path, folder: Path) -> Study:
    """5 July 2020 on MATPOWER's copy of the grid, with cold starts and no reserves or stores."""
    write_starter(folder, convert(data)[0])
    tables = {key: str(folder / f"{key}.csv") for key in ("max_mw", "min_mw")}
    return {
        "case": "matpower:case_RTS_GMLC",
        "unit_names": str(data / "SourceData" / "gen.csv"),
        "grid": {"profile": str(folder / "load.csv"), **tables, "only_days": "2020-07-05"},
        "limits": {"must_run": ["*_HYDRO_*", "*_RTPV_*", "*_SYNC_COND_*"]},
        "schedule": {"units": str(folder / "units.csv")},
    }


def kpg_day(data: Path, folder: Path, day: int = 15) -> Study:
    """Each bus gets one unit for its sun, wind and water. Money is in thousands of won."""

    def find(pattern: str) -> Path:
        if not (found := sorted(data.rglob(pattern))):
            raise SystemExit(f"{data} has no {pattern}: give KPG 193's folder kpg193_v2_0")
        return found[0]

    source = find("KPG193*.m")
    text, thermal = source.read_text(encoding="utf-8"), len(read_case(source).generators)
    ratios = pd.read_csv(find(f"renewables_{day}.csv")).fillna(0)
    ratios["mw"] = 0.0
    for kind, column in (("solar", "pv"), ("wind", "wind"), ("hydro", "hydro")):
        sizes = pd.read_csv(find(f"{kind}_generators_*.csv"), index_col=0)["Pmax [MW]"]
        ratios["mw"] += ratios[f"{column}_profile_ratio"] * ratios.bus_id.map(sizes).fillna(0)
    mw = ratios.pivot(index="hour", columns="bus_id", values="mw")
    mw = mw.loc[:, mw.max() > 0]
    added = {
        "gen": [[bus, 0, 0, 0, 0, 1, 100, 1, most] for bus, most in mw.max().items()],
        "gencost": [[2, 0, 0, 3]] * mw.shape[1],
    }
    for name, rows in added.items():
        body = _matrix(text, name)
        width = len(_rows(body)[0])
        lines = (" ".join(map(str, [*row, *[0] * (width - len(row))])) for row in rows)
        text = text.replace(body, body + "".join(f"{line};\n" for line in lines))
    (folder / "kpg.m").write_text(text, encoding="utf-8")
    mw.columns = [f"{thermal + at + 1}" for at in range(mw.shape[1])]
    mw.reset_index().melt("hour", var_name="unit", value_name="max_mw").to_csv(
        folder / "renewables.csv", index=False
    )
    given = np.array(_rows(_matrix(text, "genthermal")), float)
    places = {"min_up_h": 1, "min_down_h": 2, "initial_h": 3, "initial_mw": 4}
    places |= {"ramp_mw_per_h": 5, "start_cost": 11}
    _write_units(folder, {name: given[:, at] for name, at in places.items()})
    return {
        "case": str(folder / "kpg.m"),
        "grid": {
            "profile": str(find(f"*demand_{day}.csv")),
            "availability": str(folder / "renewables.csv"),
        },
        "solver": {"commit": "all"},
        "schedule": {"units": str(folder / "units.csv")},
    }


def large_day(folder: Path, name: str = "pglib:case2000_goc") -> Study:
    """Made-up data: larger units start at a higher cost, stay longer and ramp more slowly."""
    pmax = read_case(name).generators.pmax_mw
    size = np.digitize(pmax, (100, 300))
    units = {"start_cost": pmax * np.array([20, 40, 60])[size]}
    units |= dict.fromkeys(("min_up_h", "min_down_h"), np.array([1, 4, 8])[size])
    _write_units(folder, units | {"ramp_mw_per_h": pmax * np.array([1, 0.5, 0.3])[size]})
    hours = np.arange(1, 25)
    factor = 0.85 - 0.15 * np.cos((hours - 4) * np.pi / 12)
    pd.DataFrame({"hour": hours, "factor": factor}).to_csv(folder / "day.csv", index=False)
    return {
        "case": name,
        "grid": {"profile": str(folder / "day.csv")},
        "schedule": {"units": str(folder / "units.csv")},
    }


def _matrix(text: str, name: str) -> str:
    return re.findall(rf"(?s)mpc\.{name} = \[(.*?)\];", text)[0]


def _rows(body: str) -> list[list[str]]:
    return [cells for line in body.splitlines() if (cells := re.split("[;%]", line)[0].split())]


def _write_units(folder: Path, columns: dict[str, Any]) -> None:
    frame = pd.DataFrame(columns)
    frame.set_axis(frame.index + 1).to_csv(folder / "units.csv", index_label="unit")
