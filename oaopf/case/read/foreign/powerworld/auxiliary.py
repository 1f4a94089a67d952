"""From the text of a PowerWorld auxiliary file to records."""

from __future__ import annotations

import re
from collections.abc import Iterator

from oaopf.case.read.foreign.powerworld.names import KEYS, canonical
from oaopf.case.read.foreign.source import Record, Source

_TOKEN = re.compile(r'"(?:[^"]|"")*+"|//.*+|<[^<>]*+>|[][(){};]|(?:[^][\s(){},;"/]|/(?!/))++|"')
# Commands that solve, log or change the mode, and leave the case as it is.
_HARMLESS_COMMAND = re.compile(
    r"entermode|newcase|log\w*|solvepowerflow|save\w*|setcurrentdirectory"
)

Token = tuple[int, str]  # with its line


def parse_aux(text: str, source: Source) -> None:
    """An object may be given in several blocks, and a later value replaces an earlier one."""
    tokens = _tokens(text, source)
    objects: dict[tuple[str, ...], Record] = {}
    for line, first in tokens:
        heading = (
            []
            if first == "{"
            else [first, *(word for _, word in _until("{", tokens, source, line))]
        )
        body = list(_until("}", tokens, source, line))
        if first.lower() == "script":
            _check_script(body, source)
            continue
        table, columns = _heading([word.strip('"').lower() for word in heading], source, line)
        if len(body) % len(columns):
            source.fail(
                f"the {table} block has {len(body)} values, which do not fill rows of "
                f"{len(columns)} fields",
                line,
            )
        for at in range(0, len(body), len(columns)):
            row = body[at : at + len(columns)]
            if at and body[at - 1][0] == row[0][0] and len(columns) > 1:
                source.fail(f"a row of {table} does not have its {len(columns)} values", row[0][0])
            values = {name: _unquoted(word) for name, (_, word) in zip(columns, row, strict=True)}
            _merge(table, values, row[0][0], objects, source)


def _tokens(text: str, source: Source) -> Iterator[Token]:
    """Without comments and SUBDATA. The fields that bring a unit's SUBDATA into use are checked."""
    inside = False
    for number, line in enumerate(text.split("\n"), 1):
        tag = line.lstrip()[:9].upper()
        if inside or tag.startswith("<SUBDATA"):
            inside = "</SUBDATA" not in line.upper()
            continue
        for word in _TOKEN.findall(line):
            if word == '"':
                source.fail("a quote is not closed", number)
            if not word.startswith("//"):
                yield number, word


def _until(mark: str, tokens: Iterator[Token], source: Source, line: int) -> Iterator[Token]:
    for token in tokens:
        if token[1] == mark:
            return
        yield token
    source.fail(
        f"the block has no {mark}: the file is cut short, or is not an auxiliary file", line
    )


def _heading(words: list[str], source: Source, line: int) -> tuple[str, list[str]]:
    """From `DATA (Gen, [BusNum, ...])` or the concise `Gen (BusNum, ...)`."""
    table, columns = "", []
    if words[:1] == ["data"] and {"(", "[", "]"} <= set(words):
        table, columns = words[words.index("(") + 1], words[words.index("[") + 1 : words.index("]")]
    elif words[1:2] == ["("] and ")" in words:
        table, columns = words[0], words[2 : words.index(")")]
    if not columns:
        source.fail("a block must begin with its type of object and its fields", line)
    table = "branch" if table == "transformer" else table
    return table, [canonical(table, name) for name in columns]


def _unquoted(word: str) -> str:
    return word[1:-1].replace('""', '"').strip() if word.startswith('"') else word


def _merge(
    table: str,
    values: dict[str, str],
    line: int,
    objects: dict[tuple[str, ...], Record],
    source: Source,
) -> None:
    keys = KEYS.get(table, ())
    key = (table, *(values.get(name, "") for name in keys))
    if keys and values.keys() >= set(keys) and key in objects:
        objects[key].values |= values
    else:
        objects[key] = source.add(table, f"line {line}", values)


def _check_script(body: list[Token], source: Source) -> None:
    starts = [token for at, token in enumerate(body) if at == 0 or body[at - 1][1] == ";"]
    for line, command in starts:
        if not _HARMLESS_COMMAND.fullmatch(command.lower()):
            source.add(f"the script command {command}", f"line {line}", {})
