"""Data that would change the answer and is not modelled: refused by name until it is ignored."""

from __future__ import annotations

from collections.abc import Sequence

from oaopf.case.read.tables import Tables, listing
from oaopf.errors import InputError, did_you_mean

# Each kind by the name that `ignore` knows it by, with the MATPOWER fields that hold it.
KINDS = {
    "storage": ("storage",),
    "switch": ("switch",),  # in a layout other than that of PowerModels, which is modelled
    "reserves": ("reserves",),
    "user-constraints": ("A", "l", "u", "user_constraints", "userfcn", "zl", "zu", "z0"),
    "user-costs": ("N", "Cw", "H", "fparm", "user_costs"),
    "softlims": ("softlims",),
    "dc-grid": ("dcbus", "dcconv", "dcbranch", "busdc", "convdc", "branchdc"),
    "three-phase": ("bus3p", "gen3p", "line3p", "load3p", "xfmr3p", "shunt3p", "buslink"),
    "current-limits": ("branch_currents",),
    "facts": (),
    "induction-machines": (),
    "voltage-dependent-loads": (),
    "controllable-loads": (),
    "capability-curves": (),
    "impedance-correction": (),
    "asymmetric-impedance": (),
    "node-breaker": (),
    "fixed-angles": (),
    "extendable": (),
    "initial-state": (),
    "zero-ratings": (),
    "unknown-data": (),
    "unchecked-format": (),
}
_ALIASES = {"switches": "switch", "reserve": "reserves"}
_IN_ITS_PLACE = {
    "voltage-dependent-loads": "to have these loads draw their power at 1 p.u.",
    "controllable-loads": "to hold these loads at their setting in the file",
    "extendable": "to keep each at its present size",
    "zero-ratings": "to give these branches no limit",
    "asymmetric-impedance": "to use the impedance from the from end both ways",
    "node-breaker": "to keep each bus whole",
    "fixed-angles": "to dispatch these sources freely",
    "unchecked-format": "to take what is read on trust",
}


def ignored_kinds(ignore: Sequence[str]) -> set[str]:
    """The kinds that the user asked to ignore, each given by its name or by a field's."""
    kind_of = {name.lower(): kind for kind, names in KINDS.items() for name in (kind, *names)}
    kind_of |= _ALIASES
    kinds = set()
    for entry in [ignore] if isinstance(ignore, str) else ignore:
        for word in str(entry).replace(",", " ").split():
            key = word.lower().removeprefix("mpc.")
            kind = kind_of.get(key) or kind_of.get(key.replace("_", "-"))
            if kind is None:
                raise InputError(f"cannot ignore '{word}': {did_you_mean(word, KINDS)}")
            kinds.add(kind)
    return kinds


def refuse_unmodelled(tables: Tables) -> None:
    """Name all that the readers left out, in one refusal or, where it is ignored, in notices."""
    found = tables.left_out
    if refused := [kind for kind in found if kind not in tables.ignored]:
        where = next(iter(found[refused[0]].values()))
        names = listing((name for kind in refused for name in found[kind]), 12)
        purpose = _IN_ITS_PLACE.get(refused[0]) if len(refused) == 1 else None
        kinds = " and ".join(kind.removesuffix("-data") for kind in refused)
        raise InputError(
            f"{where}: the case has {kinds} data, which is not modelled ({names}); "
            f"{purpose or 'to solve without it'}, use "
            + " ".join(f"--ignore {kind}" for kind in refused)
            + " (in a study file, read.ignore)"
        )
    for kind, names_of in found.items():
        names = f": {listing(names_of, 20)}" if set(names_of) != {kind} else ""
        tables.notices.append(f"{kind.removesuffix('-data')} data is ignored, as asked{names}")
    if "switch" in tables.ignored and "switch" not in found:
        tables.notices.append("closed switches join their buses, and are not ignored")
