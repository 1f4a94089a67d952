"""The order of a RAW file's sections and fields, in each revision."""

from __future__ import annotations

from functools import cache

REVISIONS = range(30, 36)
HEADER = "ic sbase rev xfrrat nxfrat basfrq"
# What the comment that opens each section calls it. The first match counts.
LABELS = {
    "FIXED": "fixshunt",
    "SWITCHED SHUNT": "swshunt",
    "SWITCHING": "sysswd",
    "LOAD": "load",
    "GENERATOR": "generator",
    "BRANCH": "acline",
    "CORRECTION": "impcor",
    "TRANSFORMER": "transformer",
    "TRANSFER": "iatrans",
    "AREA": "area",
    "TWO": "twotermdc",
    "VSC": "vscdc",
    "VOLTAGE SOURCE": "vscdc",
    "MULTI-TERMINAL": "ntermdc",
    "MULTI-SECTION": "msline",
    "ZONE": "zone",
    "OWNER": "owner",
    "FACTS": "facts",
    "GNE": "gne",
    "INDUCTION": "indmach",
    "SUBSTATION": "sub",
    "BUS": "bus",
}
_OWNERS = "o1 f1 o2 f2 o3 f3 o4 f4"


def sections(revision: int) -> list[str]:
    order = (
        f"bus load {'fixshunt' * (revision > 30)} generator acline {'sysswd' * (revision > 33)} "
        f"transformer area twotermdc vscdc {'swshunt' * (revision == 30)} impcor ntermdc msline "
        f"zone iatrans owner facts {'swshunt' * (revision > 30)} gne indmach sub"
    )
    return order.split()


@cache
def fields(table: str, revision: int) -> list[list[str]]:
    """The fields on each line of a record, for the tables whose values are all read."""

    def since(first: int, names: str, before: str = "") -> str:
        return names if revision >= first else before

    def rates(prefix: str = "") -> str:
        return " ".join(f"{prefix}rate{k}" for k in range(1, 13 if revision >= 34 else 4))

    def winding(k: int) -> str:
        return (
            f"windv{k} nomv{k} ang{k} {rates(f'wdg{k}')} cod{k} cont{k} {since(35, f'node{k}')} "
            f"rma{k} rmi{k} vma{k} vmi{k} ntp{k} tab{k} cr{k} cx{k} cnxa{k} nod{k}"
        )

    def converter(end: str) -> str:
        names = f"ip nb anmx anmn rc xc ebas tr tap tmx tmn stp ic {since(35, 'nd')} if it id xcap"
        return " ".join(name + end for name in names.split()) + f" nod{end}"

    steps = " ".join(f"{since(35, f's{k}')} n{k} b{k}" for k in range(1, 9))
    lines = {
        "bus": [
            "ibus name baskv ide "
            + since(31, "area zone owner vm va nvhi nvlo evhi evlo", "gl bl area zone vm va owner")
        ],
        "load": [
            "ibus loadid stat area zone pl ql ip iq yp yq owner scale intrpt dgenp dgenq dgenm "
            "loadtype"
        ],
        "fixshunt": ["ibus shntid stat gl bl"],
        "generator": [
            f"ibus machid pg qg qt qb vs ireg {since(35, 'nreg')} mbase zr zx rt xt gtap stat "
            f"rmpct pt pb {since(35, 'baslod')} {_OWNERS} wmod wpf nod"
        ],
        "acline": [
            f"ibus jbus ckt rpu xpu bpu {since(34, 'name')} {rates()} gi bi gj bj stat "
            f"{since(31, 'met')} len {_OWNERS}"
        ],
        "sysswd": [f"ibus jbus ckt xpu {rates()} stat nstat met stype name"],
        "transformer": [
            f"ibus jbus kbus ckt cw cz cm mag1 mag2 nmet name stat {_OWNERS} vecgrp zcod",
            "r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1 vmstar anstar",
            *map(winding, (1, 2, 3)),
        ],
        "twotermdc": [
            "name mdc rdc setvl vschd vcmod rcomp delti met dcvmin cccitmx cccacc",
            *map(converter, "ri"),
        ],
        "swshunt": [
            f"ibus {since(35, 'shntid')} modsw {since(32, 'adjm stat')} vswhi vswlo swreg "
            f"{since(35, 'nreg')} rmpct rmidnt binit {steps} nod"
        ],
    }
    return [line.split() for line in lines.get(table, [])]


# The first fields of the other tables: enough to tell whether a record is in service.
OPENINGS = {
    "vscdc": "name mdc",
    "ntermdc": "name nconv ndcbs ndcln mdc",
    "facts": "name ibus jbus mode",
    "indmach": "ibus imid stat",
    "subnode": "inode name ibus stat",
    "subswd": "inode jnode swdid name type stat nstat xpu rate1",
    "subterm": "ibus inode",
}
