"""What powerio passes over in PowerWorld's auxiliary files."""

from __future__ import annotations

import re
from collections.abc import Iterator

from oaopf.case.read.foreign.convert import Network
from oaopf.case.read.tables import Tables

# The heading of a table of generators, in the older or the concise form, and its opening brace.
_GEN_TABLE = re.compile(
    r"^[ \t]*+(?:DATA[^(\n]*+\(\s*+Gen\s*+,\s*+\[([^][{}]*+)\]|Gen\s*+\(([^(){}]*+)\))[^{}(]*+\{"
    r"([^}]*+)",
    re.IGNORECASE | re.MULTILINE,
)
_WORD = re.compile(r'"[^"\n]*+"|//[^\n]*+|<[^<>\n]*+>|[^\s,]++')
# Parts of a unit's cost that powerio does not read, and the value at which each has no effect.
_UNREAD = dict.fromkeys(("ioa", "variableom", "extrafuelcost", "extraomcost", "costshift"), 0.0)
_UNREAD["costmultiplier"] = 1.0


def prepared(text: str) -> str:
    """Field names have no letter case in PowerWorld, but powerio reads `GenMvrMax` as absent."""
    return re.sub(
        r"\bGenMVR(Max|Min)\b", lambda found: "GenMVR" + found[1].title(), text, flags=re.IGNORECASE
    )


def amend(network: Network, text: str, tables: Tables) -> None:
    """No costs are better than some of their parts."""
    unread = sorted({name for name, value in _generator_cells(text) if _is_unread(name, value)})
    if unread:
        for unit in network["generators"]:
            unit["cost"] = None
        tables.notices.append(
            f"the file's costs are not used: only plain cubic ones can be read, and it sets "
            f"{', '.join(unread)}"
        )


def _generator_cells(text: str) -> Iterator[tuple[str, str]]:
    """Each value in the tables of generators, with the name of its field."""
    for table in _GEN_TABLE.finditer(text):
        names = [word for word in _WORD.findall(table[1] or table[2] or "") if word[:2] != "//"]
        count, nested = 0, False
        for word in _WORD.findall(table[3]) if names else ():
            if word.startswith("<"):
                nested = not word.startswith("</")
            elif not nested and not word.startswith("//"):
                yield names[count % len(names)], word.strip('" ')
                count += 1


def _is_unread(name: str, value: str) -> bool:
    key = name.lower().removeprefix("gen")
    if key == "costmodel":
        return value.lower().startswith("piecewise")
    return key in _UNREAD and float(value or _UNREAD[key]) != _UNREAD[key]
