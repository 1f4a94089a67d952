"""TOML as people type it.

The text is rewritten, line for line, into strict TOML, which `tomllib` then reads. That admits
Windows paths, curly quotes, keys in any alphabet and values without quotes, such as ``90%``.
"""

from __future__ import annotations

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from oaopf.errors import InputError
from oaopf.text.decode import read_text

MAX_BYTES = 4 * 2**20
MAX_DEPTH = 32

KeyPath = tuple[str | int, ...]

_QUOTED = r""""(?:[^"\\\n]|\\.)*"|"[^"\n]*"|'[^'\n]*'|[“”„][^“”\n]*[“”]|‘[^’\n]*’"""
_STRING = re.compile(r'"""(?:[^\\]|\\.)*?"{3,5}|' + r"'''.*?'{3,5}", re.S)
_ONE_LINE_STRING = re.compile(_QUOTED)
_KEY_PART = re.compile(rf"[^\S\n]*({_QUOTED}|[^\n.=#,\[\]{{}}\"']+)[^\S\n]*")
_FILLER = re.compile(r"(?:\s+|#[^\n]*)*")
_SPACE = re.compile(r"[^\S\n]*")
_BARE = re.compile(r"[^\n#]*")
_BARE_ITEM = re.compile(r"[^\n#,\[\]{}]*")
_DIGITS = r"\d(?:_?\d)*"
_STRICT = re.compile(
    rf"true|false|[+-]?(?:inf|nan|(?!0[\d_]){_DIGITS}(?:\.{_DIGITS})?(?:[eE][+-]?{_DIGITS})?)",
    re.ASCII,
)
_MEANT_ESCAPES = re.compile(r'(?:[^\\]|\\["\\]|\\u[0-9a-fA-F]{4}|\\U00[0-9a-fA-F]{6})*')


def read_toml(
    path: Path, encoding: str | None, notices: list[str]
) -> tuple[dict[str, Any], dict[KeyPath, int]]:
    """A file's content, and the line on which each key and list item starts."""
    text = read_text(path, encoding=encoding, limit=MAX_BYTES, notices=notices)
    rewriter = _Rewriter(text, path)
    try:
        return tomllib.loads(rewriter.document()), rewriter.lines
    except tomllib.TOMLDecodeError as error:
        cause, _, rest = str(error).partition(" (at ")
        found = re.match(r"line (\d+)", rest)
        line = found[1] if found else rewriter.line
        if cause.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
            cause = "this key or section is given twice (a section that repeats is [[name]])"
        raise InputError(f"{path}, line {line}: {cause}") from None


class _Rewriter:
    def __init__(self, text: str, path: Path) -> None:
        self.text, self.path = text, path
        self.at, self.line = 0, 1
        self.out: list[str] = []
        self.owed = 0  # line ends from inside { }, where strict TOML allows none
        self.lines: dict[KeyPath, int] = {}
        self.repeats: dict[KeyPath, int] = {}  # the last index of each [[section]]

    def document(self) -> str:
        section: KeyPath = ()
        while self._skip_filler():
            if self._take("[["):
                section = self._section(repeated=True)
            elif self._take("["):
                section = self._section(repeated=False)
            else:
                self._entry(section, _BARE)
            self._match(_SPACE)
            if self.text[self.at : self.at + 1] not in ("", "\n", "#"):
                raise self._error("expected the end of the line; a list goes in [brackets]")
        return "".join(self.out)

    def _section(self, repeated: bool) -> KeyPath:
        *parents, last = self._key()
        path: KeyPath = ()
        for part in parents:
            path += (part,)
            path += (self.repeats[path],) if path in self.repeats else ()
        path += (last,)
        self.lines.setdefault(path, self.line)
        if repeated:
            self.repeats[path] = self.repeats.get(path, -1) + 1
            path += (self.repeats[path],)
            self.lines[path] = self.line
        if not self._take("]]" if repeated else "]"):
            raise self._error("the section's bracket is not closed")
        return path

    def _key(self) -> list[str]:
        parts: list[str] = []
        while not parts or self._take("."):
            typed = self._match(_KEY_PART).strip()
            if not typed:
                raise self._error("expected key = value")
            parts.append(self._unquoted(typed) if _ONE_LINE_STRING.fullmatch(typed) else typed)
            self._check_depth(len(parts))
            self._write(parts[-1])
        return parts

    def _entry(self, table: KeyPath, bare: re.Pattern[str]) -> None:
        path = (*table, *self._key())
        self.lines.setdefault(path[: len(table) + 1], self.line)
        if not self._take("="):
            raise self._error("expected key = value; a comment starts with #")
        self._match(_SPACE)
        self._value(path, bare)

    def _value(self, path: KeyPath, bare: re.Pattern[str]) -> None:
        self._check_depth(len(path))
        self.lines[path] = self.line
        if self._take("["):
            self._items(path, "]")
        elif self._take("{"):
            self._items(path, "}")
        elif typed := self._match(_STRING):
            self.out.append(typed)
        elif typed := self._match(_ONE_LINE_STRING):
            self._write(self._unquoted(typed))
        else:
            self._bare(self._match(bare).strip())

    def _items(self, path: KeyPath, close: str) -> None:
        opened, count = self.line, 0
        expect_item = True
        while self._skip_filler(keep=close == "]"):
            if self._take(close):
                return
            if not expect_item:
                if self.text[self.at] != ",":
                    raise self._error(f"expected a comma, or the '{close}' for line {opened}")
                self.at += 1
            else:
                self.out.append("," if count else "")
                if close == "]":
                    self._value((*path, count), _BARE_ITEM)
                else:
                    self._entry(path, _BARE_ITEM)
                count += 1
            expect_item = not expect_item
        raise InputError(f"{self.path}, line {opened}: the file ends before the '{close}'")

    def _bare(self, typed: str) -> None:
        if not typed:
            raise self._error("a value is missing")
        if typed[0] in "\"'“”„‘":
            raise self._error("a quote is not closed")
        if re.fullmatch(r"0\d+(\.\d*)?", typed):
            raise self._error(
                f"'{typed[:20]}' starts with 0: write decimals with a point, "
                "and thousands with no comma"
            )
        if len(typed) < 100 and _STRICT.fullmatch(typed):
            self.out.append(typed)
        else:
            self._write(typed)

    def _unquoted(self, typed: str) -> str:
        """No value here holds a tab or a line break, so ``data\\new.m`` is a path."""
        inner = typed[1:-1]
        if typed[0] == '"' and "\\" in inner and _MEANT_ESCAPES.fullmatch(inner):
            try:
                return str(tomllib.loads(f"text = {typed}")["text"])
            except tomllib.TOMLDecodeError:
                raise self._error("the text holds an escape that is no character") from None
        return inner

    def _write(self, text: str) -> None:
        self.out.append(json.dumps(text, ensure_ascii=False))

    def _skip_filler(self, keep: bool = True) -> bool:
        """Pass spaces, comments and line ends, and say whether anything follows."""
        self.owed += self._match(_FILLER).count("\n")
        if keep and self.owed:
            self.out.append("\n" * self.owed)
            self.owed = 0
        return self.at < len(self.text)

    def _match(self, pattern: re.Pattern[str]) -> str:
        found = pattern.match(self.text, self.at)
        if not found:
            return ""
        self.at = found.end()
        self.line += found[0].count("\n")
        return found[0]

    def _take(self, token: str) -> bool:
        if not self.text.startswith(token, self.at):
            return False
        self.at += len(token)
        self.out.append(token)
        return True

    def _check_depth(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise self._error(f"nested deeper than the limit of {MAX_DEPTH} levels")

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {cause}")
