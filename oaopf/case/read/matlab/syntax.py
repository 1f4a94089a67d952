"""MATLAB expressions as trees. Runs of operators stay flat, so only brackets add depth."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from oaopf.case.read.matlab.scanner import Refusal, Scanner

MAX_DEPTH = 32


@dataclass(frozen=True)
class Subscripts:
    items: list[Node]
    braces: bool


@dataclass(frozen=True)
class Reference:
    """A variable or a function, then field names and subscripts. A bare colon is named ``:``."""

    name: str
    steps: tuple[str | Subscripts, ...] = ()


@dataclass(frozen=True)
class Chain:
    """Operators of one precedence, from left to right. A transpose has no operand."""

    first: Node
    rest: list[tuple[str, Node | None]]


@dataclass(frozen=True)
class Unary:
    sign: str
    operand: Node


@dataclass(frozen=True)
class Matrix:
    rows: list[list[Node]]
    lines: list[int]
    braces: bool
    plain: bool  # whether every cell is a number


Node = float | str | Reference | Chain | Unary | Matrix

_LEVELS = (
    ("||",),
    ("&&",),
    ("|",),
    ("&",),
    ("==", "~=", "!=", "<", "<=", ">", ">="),
    (":",),
    ("+", "-"),
    ("*", "/", "\\", ".*", "./", ".\\"),
)
_LEVEL_OF = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs}
_PREFIXES = ("+", "-", "~", "!")


class Parser:
    def __init__(self, scanner: Scanner) -> None:
        self._scanner = scanner
        self._open: list[str] = []  # the brackets and prefixes that enclose this point

    def expression(self, lowest: int = 0) -> Node:
        node = self._prefixed(self._power)
        while (level := self._operator_level()) >= lowest:
            rest: list[tuple[str, Node | None]] = []
            while self._operator_level() == level:
                rest.append((self._scanner.take().text, self.expression(level + 1)))
            node = Chain(node, rest)
        return node

    def _starts_cell(self) -> bool:
        """Whether a space has just ended a cell, as it does in brackets but not in parentheses."""
        inner = next((sign for sign in reversed(self._open) if sign not in _PREFIXES), "(")
        return inner != "(" and self._scanner.token.spaced

    def _operator_level(self) -> int:
        sign = self._scanner.token.text
        if sign in ("+", "-") and self._starts_cell() and not self._scanner.space_follows():
            return -1  # [a -b] is two cells
        return _LEVEL_OF.get(sign, -1)

    def _inside(self, sign: str, parse: Callable[[], Node]) -> Node:
        if len(self._open) >= MAX_DEPTH:
            raise Refusal(self._scanner.token.line, f"nested over the limit of {MAX_DEPTH} levels")
        self._open.append(sign)
        node = parse()
        self._open.pop()
        return node

    def _prefixed(self, operand: Callable[[], Node]) -> Node:
        if self._scanner.token.text not in _PREFIXES:
            return operand()
        sign = self._scanner.take().text
        node = self._inside(sign, partial(self._prefixed, operand))
        return -node if sign == "-" and isinstance(node, float) else Unary(sign, node)

    def _power(self) -> Node:
        node = self._atom()
        rest: list[tuple[str, Node | None]] = []
        while (sign := self._scanner.token.text) in ("^", ".^", "'", ".'"):
            if sign == "'" and self._scanner.token.spaced:
                raise Refusal(self._scanner.token.line, "a quote is not closed")
            self._scanner.take()
            rest.append((sign, self._prefixed(self._atom) if "^" in sign else None))
        return Chain(node, rest) if rest else node

    def _atom(self) -> Node:
        scanner = self._scanner
        token = scanner.token
        if token.kind == "number":
            return float(scanner.take().text.lower().replace("d", "e"))
        if token.kind == "text":
            quote = scanner.take().text[0]
            return token.text[1:-1].replace(2 * quote, quote)
        if token.kind == "name":
            return self._reference()
        if scanner.accept("("):
            node = self._inside("(", self.expression)
            scanner.expect(")")
            return Unary("(", node)
        if scanner.accept("[", "{"):
            return self._inside("[", partial(self._matrix, token.text == "{", token.line))
        if scanner.accept("@"):  # parsed only to get past it: it has no value here
            if scanner.token.text == "(":
                self._subscripts()
            self._inside("(", self.expression)
            return Reference("@")
        if token.text in ("'", '"'):
            raise Refusal(token.line, "a quote is not closed")
        raise scanner.unexpected("a value")

    def _reference(self) -> Reference:
        scanner = self._scanner
        name = scanner.take().text
        steps: list[str | Subscripts] = []
        while scanner.token.text in (".", "(", "{") and not self._starts_cell():
            if len(steps) >= MAX_DEPTH:
                raise Refusal(scanner.token.line, f"nested over the limit of {MAX_DEPTH} levels")
            if not scanner.accept("."):
                steps.append(self._subscripts())
            elif scanner.token.kind == "name":
                steps.append(scanner.take().text)
            else:
                raise scanner.unexpected("a field name")
        return Reference(name, tuple(steps))

    def _subscripts(self) -> Subscripts:
        scanner = self._scanner
        close = "}" if scanner.take().text == "{" else ")"
        items: list[Node] = []
        while not scanner.accept(close):
            if items and not scanner.accept(","):
                raise scanner.unexpected(f"',' or '{close}'")
            whole = scanner.accept(":")
            items.append(Reference(":") if whole else self._inside("(", self.expression))
        return Subscripts(items, close == "}")

    def _matrix(self, braces: bool, opened: int) -> Matrix:
        scanner, close = self._scanner, "}" if braces else "]"
        rows: list[list] = []
        lines, plain = [], True
        while True:
            for line, cells in scanner.plain_rows():
                plain = plain and not isinstance(cells, str)
                rows.append([cells] if isinstance(cells, str) else cells)
                lines.append(line)
            while True:  # the rows of one line
                line = scanner.token.line
                if row := self._row(close, opened):
                    plain = plain and all(isinstance(cell, float) for cell in row)
                    rows.append(row)
                    lines.append(line)
                end = scanner.take().text
                if end == close:
                    return Matrix(rows, lines, braces, plain)
                if end == "\n":
                    break

    def _row(self, close: str, opened: int) -> list[Node]:
        scanner = self._scanner
        row: list[Node] = []
        parted = True
        while scanner.token.text not in (";", "\n", close):
            if scanner.token.kind == "eof" or scanner.token.text == "=":
                cause = "the file is cut short" if scanner.token.kind == "eof" else f"no '{close}'"
                raise Refusal(
                    scanner.token.line, f"{cause}: the table opened on line {opened} is not closed"
                )
            if not (parted or scanner.token.spaced):
                raise scanner.unexpected("a space or a comma after a cell")
            unused_output = scanner.text.startswith(("~,", "~]"), scanner.token.start)
            row.append(Reference(scanner.take().text) if unused_output else self.expression())
            parted = scanner.accept(",")
        return row
