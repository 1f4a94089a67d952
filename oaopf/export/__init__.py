"""The whole MINLP in Pyomo, for other solvers. It shares no code with the solver's own models."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyomo.environ as pyo

from oaopf.case.data import Case
from oaopf.errors import InputError
from oaopf.export.costs import add_objective
from oaopf.export.horizon import link_hours
from oaopf.export.network import add_balance, add_branches, add_buses, add_interfaces
from oaopf.export.reserves import add_reserves
from oaopf.export.sets import add_sets
from oaopf.export.supply import add_dclines, add_slack, add_units
from oaopf.settings import Settings
from oaopf.ties import has_ties, merge

__all__ = ["build_minlp", "export"]

_WRITERS = {".nl": "nl", ".gms": "gams"}
_NL_HEADER_LINES = 10


def build_minlp(case: Case, settings: Settings) -> pyo.ConcreteModel:
    """The problem that `oaopf.solve` solves, with slack only if `penalty` or `voll` is set.

    With `voll`, slack is load that is shed. Where shedding cannot make the grid work, this problem
    is infeasible, while `oaopf.solve` goes on to free the slack, as `penalty` alone does here.
    A free slack always takes LMP / (2 · penalty), where `oaopf.solve` uses none unless it must.

    Powers are per unit, angles are radians, and the objective is money an hour. Buses are indexed
    by their numbers, and everything else by its 1-based row. Buses that ties join are one bus,
    under the number of one of them, and a tie with a rating is a line of very small reactance.
    """
    if case.p_costs is None:
        raise InputError(f"{case.name} has no costs: give a cost table with --costs")
    if case.security:
        raise InputError(
            f"{case.name}: security is not exported, as it would take a copy of the grid for each "
            "outage; add --no-n-1 to export the rest"
        )
    if has_ties(case):
        case = merge(case, np.isfinite(case.branches.rating_mva)).case
    m = pyo.ConcreteModel(name="oaopf")
    add_sets(m, case, settings)
    add_buses(m, case)
    add_units(m, case, settings)
    add_dclines(m, case)
    add_slack(m, case, settings)
    add_branches(m, case, settings)
    add_balance(m, case, settings)
    add_interfaces(m, case)
    add_objective(m, case, settings, add_reserves(m, case) if case.reserves else 0)
    return m


def build_horizon(cases: Sequence[Case], settings: Settings) -> pyo.ConcreteModel:
    """Linked hours, of which the first holds the state before them."""
    return link_hours(cases, [build_minlp(case, settings) for case in cases])


def export(
    case: Case | Sequence[Case], settings: Settings, path: str | PathLike[str]
) -> pyo.ConcreteModel:
    """Write the MINLP for AMPL solvers (``.nl``) or GAMS (``.gms``), and return its model.

    An ``.nl`` file holds no names, so ``.col`` and ``.row`` files beside it list them. A list
    of cases is linked hours.
    """
    path = Path(path)
    writer = _WRITERS.get(path.suffix.lower())
    if writer is None:
        raise InputError(f"{path}: the name must end in .nl (AMPL) or .gms (GAMS)")
    if path.is_dir():
        raise InputError(f"{path} is a folder: give the name of a file to write")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")
    model = build_minlp(case, settings) if isinstance(case, Case) else build_horizon(case, settings)
    try:
        # Staged, so that a write that fails leaves an older file whole.
        with TemporaryDirectory(dir=path.parent, prefix=".oaopf-") as folder:
            staged = Path(folder, path.name)
            model.write(str(staged), format=writer, io_options={"symbolic_solver_labels": True})
            if writer == "nl":
                _drop_comments(staged)
            for written in list(Path(folder).iterdir()):
                written.replace(path.with_name(written.name))
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}") from error
    return model


def _drop_comments(path: Path) -> None:
    """Pyomo writes names as comments too, which some readers, such as CasADi's, refuse."""
    lines = path.read_bytes().splitlines()
    body = [line.partition(b"#")[0].rstrip() for line in lines[_NL_HEADER_LINES:]]
    path.write_bytes(b"\n".join([*lines[:_NL_HEADER_LINES], *body, b""]))
