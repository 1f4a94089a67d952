"""From the text of a RAW file to records."""

from __future__ import annotations

import re
from dataclasses import dataclass

from oaopf.case.read.foreign.psse.revisions import (
    HEADER,
    LABELS,
    OPENINGS,
    REVISIONS,
    fields,
    sections,
)
from oaopf.case.read.foreign.source import Record, Source, is_zero

# A value, or a comma with none before it, or a comment.
_CELL = re.compile(
    r"""\s*+(?:('.{0,200}?'(?![^\s,/])|"[^"]*+"|[^\s,/]++)\s*+,?|(,)|/.*+|$)""",
)
_BEGIN = re.compile(r"(?:BEGIN|START OF) (.{1,60}) DATA", re.IGNORECASE)
_END = re.compile(r"/ ?END OF .{1,60} DATA", re.IGNORECASE)
_NAMED_REVISION = re.compile(r"PSS\S{0,4}E[- ](\d\d)\b", re.IGNORECASE)
_CUT_SHORT = "the file is cut short: it ends before its last sections, with no closing Q"


@dataclass
class _Lines:
    source: Source
    lines: list[str]
    at: int = 0  # the number of the line that was last read

    @property
    def last(self) -> str:
        return self.lines[self.at - 1]

    def peek(self) -> str | None:
        """The next line that holds data."""
        while self.at < len(self.lines):
            if self.lines[self.at].lstrip()[:1] not in ("", "@", "/"):
                return self.lines[self.at]
            self.at += 1
        return None

    def cells(self) -> list[str]:
        if self.peek() is None:
            self.source.fail(_CUT_SHORT, len(self.lines))
        self.at += 1
        cells = [value for value, comma in _CELL.findall(self.last) if value or comma]
        if "'" in self.last or '"' in self.last:
            for at, cell in enumerate(cells):
                if cell[:1] in ("'", '"'):
                    if len(cell) < 2 or cell[-1] != cell[0]:
                        self.source.fail("a quote is not closed", self.at)
                    cells[at] = cell[1:-1].strip()
        return cells

    def add(self, table: str, names: list[str], cells: list[str]) -> Record:
        return self.source.add(table, f"line {self.at}", dict(zip(names, cells, strict=False)))


def parse_raw(text: str, source: Source) -> None:
    lines = _Lines(source, text.rstrip().split("\n"))
    revision = _header(lines, text)
    order = sections(revision)
    table, complete = "bus", False
    while not (complete and lines.peek() is None):
        cells = lines.cells()
        if cells[0].upper() == "Q":
            if lines.peek() is not None:
                source.add("text after the closing Q", f"line {lines.at + 1}", {})
            return
        if cells[0] == "0" and all(map(is_zero, cells)):
            complete |= table == "swshunt"
            following = order[order.index(table) + 1 :] if table in order else []
            table = _labelled(lines.last) or next(iter(following), "data after the last section")
        elif _END.search(lines.last):
            source.fail("a section must end with a lone 0", lines.at)
        elif layout := fields(table, revision):
            _record(lines, table, layout, cells, revision)
        else:
            _other_record(lines, table, cells, revision)


def _header(lines: _Lines, text: str) -> int:
    header = lines.add("caseid", HEADER.split(), lines.cells())
    if not re.fullmatch("[01]?", header.text("ic")):
        header.fail("is not the first line of a PSS/E case, which begins 0, SBASE, REV")
    named = _NAMED_REVISION.search(lines.last)
    guess = int(named[1]) if named else 33 if "FIXED SHUNT DATA" in text.upper() else 0
    if not guess and re.search("LOAD DATA, BEGIN GENERATOR", text, re.IGNORECASE):
        guess = 30
    revision = header.whole("rev", guess)
    if revision not in REVISIONS:
        cause = f"{revision} is not a supported revision" if revision else "names no revision"
        header.fail(f"{cause}; save the case as one of revisions {REVISIONS[0]} to {REVISIONS[-1]}")
    lines.at += 2  # the title
    if revision >= 34:
        while re.match(r"\s*+[A-PR-Za-z]", lines.peek() or ""):
            lines.at += 1  # settings of the power flow solver, and names of the ratings
        if re.match(r"\s*+0\s*+(/|$)", lines.peek() or ""):
            lines.at += 1
    return revision


def _labelled(line: str) -> str | None:
    """Only the order of the sections counts in PSS/E, but other programs leave some out."""
    label = _BEGIN.search(line)
    return label and next((LABELS[word] for word in LABELS if word in label[1].upper()), None)


def _record(
    lines: _Lines, table: str, layout: list[list[str]], cells: list[str], revision: int
) -> None:
    record = lines.add(table, [], [])
    if table == "transformer" and is_zero("".join(cells[2:3])):
        layout = layout[:4]
    if table == "acline" and revision >= 34 and len(cells) > 6 and not is_zero(cells[6]):
        unquoted = _CELL.findall(lines.last)[6][0]
        if re.fullmatch(r"[\d.]++", unquoted):
            record.fail(f"revision {revision} has a name in quotes where this line has {unquoted}")
    for at, names in enumerate(layout):
        cells = lines.cells() if at else cells
        if at and _END.search(lines.last):
            record.fail(f"the {table} record needs {len(layout)} lines, and has {at}")
        record.values |= zip(names, cells, strict=False)
        for extra in range(len(names), len(cells)):
            record.values[f"field {extra + 1}"] = cells[extra]


def _other_record(lines: _Lines, table: str, cells: list[str], revision: int) -> None:
    if table == "impcor":
        _correction_table(lines, cells, revision)
        return
    record = lines.add(table, OPENINGS.get(table, "").split(), cells)
    if table == "vscdc":
        lines.cells(), lines.cells()
    elif table == "ntermdc":
        for _ in range(sum(record.whole(key, 0) for key in ("nconv", "ndcbs", "ndcln"))):
            lines.cells()
    elif table == "gne":  # its lines may be a lone 0, so it is passed over to the labelled end
        ends = (at for at in range(lines.at, len(lines.lines)) if _END.search(lines.lines[at]))
        lines.at = next(ends, len(lines.lines))
    elif table == "sub":
        for part in ("subnode", "subswd", "subterm"):
            while (row := lines.cells())[0] != "0":
                lines.add(part, ["isub", *OPENINGS[part].split()], [cells[0], *row])


def _correction_table(lines: _Lines, cells: list[str], revision: int) -> None:
    """A record for each point. From revision 34, factors are complex and end with three zeros."""
    names = ["tap", "refact", "imfact"][: 3 if revision >= 34 else 2]
    number, values = cells[0], cells[1:]
    while True:
        for at in range(0, len(values), len(names)):
            point = values[at : at + len(names)]
            if all(map(is_zero, point)):
                return
            lines.add("impcor", ["itable", *names], [number, *point])
        following = lines.peek() or "0"
        if revision < 34 or len(values) < 18 or re.match(r"\s*+0\s*+(/|$)", following):
            return
        values = lines.cells()
