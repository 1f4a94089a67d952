"""What powerio needs help with in PSS/E files."""

from __future__ import annotations

import re

import numpy as np

from oaopf.case.read.foreign.convert import Network
from oaopf.case.read.tables import Tables
from oaopf.errors import InputError

# In the order of revisions 32 and 33.
_SECTIONS = [
    "BUS",
    "LOAD",
    "FIXED SHUNT",
    "GENERATOR",
    "BRANCH",
    "TRANSFORMER",
    "AREA",
    "TWO-TERMINAL DC",
    "VOLTAGE SOURCE CONVERTER",
    "IMPEDANCE CORRECTION",
    "MULTI-TERMINAL DC",
    "MULTI-SECTION LINE",
    "ZONE",
    "INTER-AREA TRANSFER",
    "OWNER",
    "FACTS CONTROL DEVICE",
    "SWITCHED SHUNT",
    "GNE DEVICE",
    "INDUCTION MACHINE",
]
_TABLES = {"BUS": "bus", "GENERATOR": "gen", "BRANCH": "branch"}
_END = re.compile(r"\s*+0\s*+(/.*)?")
_BEGIN = re.compile(r"BEGIN (.{1,40}) DATA", re.IGNORECASE)
_END_LABEL = re.compile(r"/ ?END OF .{1,40} DATA", re.IGNORECASE)
_REVISION = re.compile(r"\s*+\d++[\s,]++[\d.]++[\s,]++(\d\d)\b")
_METERED_END = re.compile(r"^(\s*+\d++[\s,]++)-")


def prepared(text: str, tables: Tables) -> str:
    """The text with every section labelled, and the lines of the main tables noted.

    In PSS/E only the order of the sections counts, but powerio goes by the comments between them
    and reads nothing where they are missing. It also takes a file that is cut short.
    """
    lines = text.split("\n")
    heading = next((at for at, line in enumerate(lines) if line.strip()[:2] not in ("", "@!")), 0)
    revision = _REVISION.match(lines[heading])
    by_order = revision is not None and revision[1] in ("32", "33")
    rows: dict[str, list[int]] = {name: [] for name in _TABLES.values()}
    section, ended, finished = "BUS" if by_order else "", [], False
    for at in range(heading + 3, len(lines)):
        line = lines[at]
        if finished := line.partition("/")[0].strip().upper() == "Q":
            break
        if _END.fullmatch(line):
            ended.append(section)
            label = _BEGIN.search(line)
            section = label[1].upper() if label else ""
            if by_order and section not in _SECTIONS and ended[-1] in _SECTIONS[:-1]:
                section = _SECTIONS[_SECTIONS.index(ended[-1]) + 1]
                lines[at] = f"0 / END OF {ended[-1]} DATA, BEGIN {section} DATA"
        elif _END_LABEL.search(line):
            raise InputError(f"{tables.file}, line {at + 1}: a section must end with a lone 0")
        elif section in _TABLES and line.strip()[:2] not in ("", "@!"):
            rows[_TABLES[section]].append(at + 1)
            if section == "BRANCH":  # a minus sign only marks the metered end
                lines[at] = _METERED_END.sub(r"\1", line)
    supported = revision is not None and 32 <= int(revision[1]) <= 35
    if supported and not finished and "SWITCHED SHUNT" not in ended:
        raise InputError(
            f"{tables.file}, line {len(text.rstrip().splitlines())}: the file is cut short: "
            "it ends before its last sections, with no closing Q"
        )
    if supported and not by_order and not {"LOAD", "GENERATOR", "BRANCH"} <= set(ended):
        raise InputError(
            f"{tables.file}: the sections have no 'BEGIN ... DATA' comments, which are needed "
            "from revision 34; save the case again, or as revision 33"
        )
    tables.lines |= {name: np.array(numbers, dtype=np.int64) for name, numbers in rows.items()}
    return "\n".join(lines)


def amend(network: Network, tables: Tables) -> None:
    tables.note(
        np.array([line["in_service"] for line in network["hvdc"]], dtype=bool),
        "PSS/E gives a schedule and no limits, so these DC lines may carry from 0 to their "
        "schedule, and draw no reactive power",
    )
