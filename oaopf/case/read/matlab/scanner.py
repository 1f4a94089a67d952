"""MATLAB text as tokens, one at a time."""

from __future__ import annotations

import re
from typing import NamedTuple

from oaopf.errors import InputError

MAX_TOKENS = 1_000_000  # rows of plain numbers or one text are read whole, and do not count

_TOKEN = re.compile(
    r"""(?P<space>(?:[^\S\n]++|\.\.\.[^\n]*+\n?|[%\#][^\n]*+)*+)
    (?: (?P<number>(?:[0-9]++(?:\.(?![*/^\\']|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eEdD][+-]?[0-9]++)?)
      | (?P<name>[A-Za-z][A-Za-z0-9_]*+)
      | (?P<text>(?<![\w)\]}.'"])'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")
      | (?P<sign>\.[*/^\\']|[=~!<>]=|&&|\|\||.|\n)
      | (?P<eof>\Z))""",
    re.VERBOSE,
)
_ROW = re.compile(
    r"(?:(?P<numbers>[-+0-9.eE \t,InfNa]++)|[ \t]*+'(?P<text>[^'\n]*+)'[ \t]*+|)"
    r";?[ \t]*+(?:%[^\n]*+)?\n"
)
_BLOCK_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
_EMPTY_CELL = re.compile(r",[ \t]*+,")


class Refusal(InputError):
    """The file cannot be read, whatever comes later in it."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


class Token(NamedTuple):
    kind: str  # number, name, text, sign or eof
    text: str
    line: int
    start: int
    spaced: bool  # whether white space comes before it

    def __str__(self) -> str:
        if self.kind == "eof" or self.text == "\n":
            return "the end of the " + ("file" if self.kind == "eof" else "line")
        return repr(self.text[:40])


class Scanner:
    """`token` is the next token, which `take` consumes."""

    def __init__(self, text: str) -> None:
        self.text = _without_block_comments(text)
        self._count = 0
        self.seek(0, 1)

    def seek(self, position: int, line: int) -> None:
        found = _TOKEN.match(self.text, position)
        assert found and found.lastgroup  # the pattern matches any character, and the end
        kind, space = found.lastgroup, found["space"]
        line += space.count("\n")
        self.token = Token(kind, found[kind], line, found.start(kind), bool(space))

    def take(self) -> Token:
        token = self.token
        self._count += 1
        if self._count > MAX_TOKENS:
            raise Refusal(token.line, f"over the limit of {MAX_TOKENS:,} words and signs of code")
        self.seek(token.start + len(token.text), token.line + (token.text == "\n"))
        return token

    def accept(self, *texts: str) -> bool:
        found = self.token.text in texts
        if found:
            self.take()
        return found

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unexpected(f"'{text}'")

    def unexpected(self, wanted: str) -> Refusal:
        cut = "; the file is cut short" if self.token.kind == "eof" else ""
        return Refusal(self.token.line, f"expected {wanted}, found {self.token}{cut}")

    def space_follows(self) -> bool:
        end = self.token.start + len(self.token.text)
        return self.text[end : end + 1].isspace() or self.text.startswith("...", end)

    def plain_rows(self) -> list[tuple[int, list[float] | str]]:
        """Consume the lines from here that hold only numbers or one text: nearly all of a case."""
        rows: list[tuple[int, list[float] | str]] = []
        position, line = self.token.start, self.token.line
        while found := _ROW.match(self.text, position):
            numbers, text = found.groups()
            if text is not None:
                rows.append((line, text))
            elif numbers:
                if "," in numbers and _EMPTY_CELL.search(numbers):
                    break
                try:
                    cells = list(map(float, numbers.replace(",", " ").split()))
                except ValueError:  # arithmetic, such as 1 - 2, or a fault for the parser to name
                    break
                if cells:
                    rows.append((line, cells))
            position, line = found.end(), line + 1
        self.seek(position, line)
        return rows


def _without_block_comments(text: str) -> str:
    """The text with each block comment emptied, so that lines keep their numbers."""
    if "%{" not in text and "#{" not in text:
        return text
    pieces, depth, start = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{":
            if not depth:
                pieces.append(text[start : mark.start()])
                start = mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if not depth:
                pieces.append("\n" * text.count("\n", start, mark.end()))
                start = mark.end()
    if depth:
        raise Refusal(text.count("\n", 0, start) + 1, "this block comment is never closed")
    return "".join(pieces) + text[start:]
