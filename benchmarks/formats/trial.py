"""One comparison with a peer."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from oaopf import InputError, Settings, Solution, read_case, solve
from oaopf.verify import verify

VOLTAGE_PU, RELATIVE = 1e-5, 1e-4  # how closely voltages, and costs or slack power, must agree


@dataclass(frozen=True)
class Outcome:
    peer: str
    network: str
    compared: str  # "power flow" or "optimum"
    verdict: str  # "agrees", "refused", "peer failed" or "DIFFERS"
    detail: str = ""
    error: float = 0.0


def trial(
    path: Path,
    peer: str,
    compared: str,
    cost: float,
    voltages: Callable[[Solution], np.ndarray] | None = None,
    commit: str = "fixed",
) -> Outcome:
    """`voltages` gives a solution's errors in complex voltage, for a power flow."""
    name = path.stem.removesuffix("-flow")
    try:
        case = read_case(path)
    except InputError as error:
        kinds = ", ".join(re.findall(r"--ignore ([\w-]+)", str(error)))
        return Outcome(peer, name, compared, "refused", kinds or str(error).split(": ", 1)[1])
    solution = solve(case, Settings(commit=commit, gap=1e-6))
    faults = [str(fault) for fault in verify(case, solution)[:1]]
    faults += [notice for notice in case.notices if "does not balance" in notice]
    if solution.status != "converged" or faults:
        said = "; ".join([solution.status, solution.summary["message"], *faults])
        return Outcome(peer, name, compared, "DIFFERS", said)
    relative = abs(solution.cost - cost) / max(abs(cost), 1e-2 * solution.summary["load_mw"])
    worst = float(np.nanmax(abs(voltages(solution)))) if voltages else 0.0
    verdict = "agrees" if relative <= RELATIVE and worst <= VOLTAGE_PU else "DIFFERS"
    detail = f"{solution.cost:.8g} against {cost:.8g}" + f", {worst:.1g} p.u." * bool(voltages)
    return Outcome(peer, name, compared, verdict, detail, worst if voltages else relative)


def voltage_errors(solution: Solution, numbers, vm, va_deg, islands) -> np.ndarray:
    """Angles count from the first bus of each island, since the references may differ."""
    ours = solution.buses.set_index("bus").reindex(numbers)
    turned = ours.va_deg.to_numpy() - np.asarray(va_deg)
    _, first, island = np.unique(islands, return_index=True, return_inverse=True)
    turned = turned - turned[first][island]
    return ours.vm_pu.to_numpy() * np.exp(1j * np.radians(turned)) - np.asarray(vm)
