"""From the text of a PSLF .epc file to records. Values follow a colon, in a fixed order."""

from __future__ import annotations

import re
from collections.abc import Iterator

from oaopf.case.read.foreign.source import Source

_TOKEN = re.compile(r'"(?:[^"]|"")*+"|:|[^\s:"]++')
_SECTION = re.compile(r"\s*+([a-z][a-z \d-]{0,40}?) data\s*+\[\s*+(\d++)\s*+\]", re.IGNORECASE)
_TWO_BUSES = "bus name kv to to_name to_kv"
_OWNERS = " ".join(f"own{k} part{k}" for k in range(1, 9))
_LATER = "date_in date_out project normal_st"
# The fields before the colon, and after it.
_FIELDS = {
    "bus": ("bus name kv", "ty vsched volt angle ar zone vmax vmin"),
    "branch": (
        f"{_TWO_BUSES} ck se",
        "st resist react charge rate1 rate2 rate3 rate4 aloss lngth ar zone gi tapf tapt "
        f"{_LATER} ty rate5 rate6 rate7 rate8 {_OWNERS} ohms",
    ),
    "transformer": (
        f"{_TWO_BUSES} ck",
        "st ty reg reg_name reg_kv zt int int_name int_kv tert tert_name tert_kv ar zone tbase "
        "ps_r ps_x pt_r pt_x ts_r ts_x vnomp vnoms vnomt anglp gmag bmag rate1 rate2 rate3 rate4 "
        f"aloss tmax tmin vtmax vtmin stepp tapp tapfp tapfs tapft {_LATER} rate5 rate6 rate7 "
        f"rate8 {_OWNERS} ohms tbasept tbasets angls anglt rates1 rates2 rates3 ratet1",
    ),
    "generator": ("bus", "st reg reg_name reg_kv prf qrf ar zone pgen pmax pmin qgen qmax qmin"),
    "load": (
        "bus",
        f"st mw mvar mw_i mvar_i mw_z mvar_z ar zone {_LATER} own1 sdmon nonc ithbus ithflag",
    ),
    "shunt": ("bus name kv id to", "st ar zone pu_mw pu_mvar"),
    "svd": ("bus", "st ty reg reg_name reg_kv ar zone g b"),
}


def parse_epc(text: str, source: Source) -> float:
    """Add the records, and return the system's base in MVA."""
    base, table, counts, lines = 100.0, "", {}, _lines(text)
    for number, line in lines:
        word = line.strip().lower()
        if word in ("title", "comments", "solution parameters"):
            for at, inner in lines:
                if inner.strip() == "!":
                    break
                if word.startswith("solution") and inner.lower().split()[0] == "sbase":
                    values = {"sbase": "".join(inner.split()[1:2])}
                    base = source.add("parameters", f"line {at}", values).positive("sbase")
        elif word == "end":
            break
        elif heading := _SECTION.match(line):
            table = heading[1].strip().lower()
            counts[table] = number, int(heading[2])
        elif table:
            source.add(table, f"line {number}", _values(table, line))
        else:
            source.fail("is not a section of a PSLF case, such as bus data [N]", number)
    else:
        source.fail("the file is cut short: it has no closing end", text.rstrip().count("\n") + 1)
    for table, (number, count) in counts.items():
        if table in _FIELDS and (found := len(source.records.get(table, []))) != count:
            source.fail(f"{table} data announces {count} records, and has {found}", number)
    source.rows("parameters")
    return base


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Without comments, and joined where they end in a slash."""
    start = 0
    parts: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not line.lstrip().startswith("#"):
            start = start if parts else number
            parts.append(line.rstrip().removesuffix("/"))
            if not line.rstrip().endswith("/"):
                yield start, " ".join(parts)
                parts = []


def _values(table: str, line: str) -> dict[str, str]:
    tokens = _TOKEN.findall(line)
    colon = tokens.index(":") if ":" in tokens else len(tokens)
    cells = [token.strip('"').strip() for token in tokens]
    before, after = (names.split() for names in _FIELDS.get(table, ("", "st")))
    values = dict(zip(before, cells[:colon], strict=False))
    rest = cells[colon + 1 :]
    values |= zip(after, rest, strict=False)
    return values | {f"field {at + 1}": rest[at] for at in range(len(after), len(rest))}
