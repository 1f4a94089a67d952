"""Ipopt's options, and one run of it."""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import count
from pathlib import Path
from typing import IO, Any

import cyipopt
import numpy as np

from oaopf.errors import InputError
from oaopf.ipopt_options import Options, effect

SOLVED, ACCEPTABLE, STOPPED = 0, 1, 5

BASE: Options = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # a stray ipopt.opt in the working folder must not change results
    "tol": 1e-7,
    "constr_viol_tol": 1e-7,
    "compl_inf_tol": 1e-6,
    "acceptable_tol": 1e-5,
    "acceptable_constr_viol_tol": 1e-6,
    "acceptable_compl_inf_tol": 1e-5,
    "acceptable_iter": 8,
    "bound_relax_factor": 1e-9,
}
FAST: Options = {
    "mumps_pivot_order": 0,
    "mumps_mem_percent": 100,
    "fast_step_computation": "yes",
    "mu_init": 1e-2,
    "constr_mult_init_max": 0.0,
    "max_iter": 250,
}
# For a plain OPF from a cold start, and for a node of AC branch and bound from its parent: a third
# fewer iterations where many limits bind.
ADAPTIVE: Options = {**FAST, "mu_strategy": "adaptive"}
CAREFUL: Options = {"mu_strategy": "adaptive", "mumps_pivtol": 1e-4, "max_iter": 500}
# With dear slack on every balance the multipliers are the slack's price, not the units'.
DEAR_SLACK: Options = {"obj_scaling_factor": 0.01, "compl_inf_tol": 1e-7, "max_iter": 600}


def warm(barrier: float, push: float) -> Options:
    """Start from given multipliers, at this barrier parameter and distance from the bounds."""
    pushes = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push")
    distances = {f"warm_start_{name}": push for name in pushes}
    return {"warm_start_init_point": "yes", "mu_init": barrier, **distances}


def configure(solver: cyipopt.Problem, options: Options) -> None:
    for name, value in options.items():
        solver.add_option(name, value)


def typed(options: Options) -> Options:
    """A user's options in the types that Ipopt wants. This acts on none of them."""
    if not options:
        return {}
    solver = cyipopt.Problem(1, 0, _Parabola(), [-1.0], [1.0])
    with _captured():
        return {name: _accepted(solver, name, value) for name, value in options.items()}


def try_out(options: Options) -> None:
    """Raise `InputError` if Ipopt cannot solve a one-variable problem with these options."""
    tried = {name: value for name, value in typed(options).items() if effect(name, value) != "log"}
    if not tried:
        return
    solver = cyipopt.Problem(1, 0, _Parabola(), [-1.0], [1.0])
    with _captured() as said:
        configure(solver, {**BASE, **tried, "print_level": 1})
        if solver.solve(np.array([0.5]))[1]["status"] < -9:
            said.seek(0)
            text = " ".join(said.read().decode(errors="replace").split())
            reason = text.rpartition("Exception message:")[2].partition("EXIT:")[0].strip()[-300:]
            raise InputError(f"Ipopt cannot run with the options {dict(options)}: {reason}")


def checked(options: Options) -> Options:
    """A user's options as the subproblems take them."""
    try_out(options)
    return {
        name: _own_file(Path(str(value)).absolute()) if effect(name, value) == "log" else value
        for name, value in typed(options).items()
    }


@cache
def _own_file(wanted: Path) -> str:
    """Ipopt empties its log at every run, so it gets a file that this process has made."""
    for number in count():
        path = wanted.with_stem(f"{wanted.stem}-{number}") if number else wanted
        try:
            path.touch(exist_ok=False)
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(f"Ipopt's log {path} cannot be written: {error.strerror}") from None
        break
    return str(path)


def _accepted(solver: cyipopt.Problem, name: str, value: Any) -> str | int | float:
    if isinstance(value, bool):
        value = "yes" if value else "no"
    forms = [value]
    if isinstance(value, int | float) and np.isfinite(value) and value == int(value):
        forms = [int(value), float(value)]
    for form in forms:
        try:
            solver.add_option(name, form)
        except (TypeError, OverflowError, ValueError):
            continue
        return form
    raise InputError(f"Ipopt has no option '{name}' that takes the value {value!r}")


@contextmanager
def _captured() -> Iterator[IO[bytes]]:
    """Keep what native code prints off standard output."""
    sys.stdout.flush()
    saved = os.dup(1)
    with tempfile.TemporaryFile() as sink:
        os.dup2(sink.fileno(), 1)
        try:
            yield sink
        finally:
            os.dup2(saved, 1)
            os.close(saved)


class _Parabola:
    def objective(self, x: Any) -> float:
        return float(x[0] ** 2)

    def gradient(self, x: Any) -> Any:
        return 2 * x
