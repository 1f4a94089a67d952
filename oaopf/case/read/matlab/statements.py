"""Running a case file's statements in order."""

from __future__ import annotations

import re

import numpy as np

from oaopf.case.data import Ints
from oaopf.case.read.matlab.functions import INDEXES
from oaopf.case.read.matlab.scanner import Refusal, Scanner, Token
from oaopf.case.read.matlab.syntax import MAX_DEPTH, Matrix, Node, Parser, Reference
from oaopf.case.read.matlab.values import MAX_ELEMENTS, OverBudget, Unknown, Value, logical, matrix
from oaopf.case.read.matlab.workspace import Workspace, field_path

ADVICE = "load the case in MATLAB or Octave, and write it out with savecase"

_SEPARATORS = (";", ",", "\n")
_OPENERS = {"if", "for", "parfor", "while", "switch", "try"}
_CLOSERS = {"end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction"}
# Commands that only show or save, and so are passed over.
_HARMLESS = {"disp", "display", "fprintf", "printf", "warning", "save", "clc", "close", "format"}
_HARMLESS |= {"tic", "toc", "addpath"}
_REACHES_OUT = re.compile(r"\b(eval|evalc|evalin|assignin|feval|run)\s*+\(")


class Script:
    """After `run`, the `outputs` name the case among the workspace's variables."""

    def __init__(self, text: str) -> None:
        self.workspace = Workspace()
        self.outputs: list[str] = []
        self.lines: dict[str, Ints] = {}  # where each row of a variable or field was written
        self._scanner = Scanner(text)
        self._parser = Parser(self._scanner)
        self._open: list[int] = []  # the line of each `if` that is being run

    def run(self) -> None:
        scanner = self._scanner
        self._skip_separators()
        if scanner.accept("function"):
            self._heading()
        while self._skip_separators().kind != "eof":
            token = scanner.token
            if token.text == "return":
                return None
            if not self._open and (token.text == "function" or token.text in _CLOSERS):
                return self._finish()
            try:
                with np.errstate(all="ignore"):
                    self._statement(token)
            except OverBudget:
                limit = f"the statements compute more than the limit of {MAX_ELEMENTS:,} numbers"
                raise Refusal(token.line, limit) from None
        if self._open:
            raise Refusal(self._open[-1], "this 'if' has no 'end'; the file may be cut short")
        return None

    def _skip_separators(self) -> Token:
        while self._scanner.accept(*_SEPARATORS):
            pass
        return self._scanner.token

    def _heading(self) -> None:
        words = self._skip_statement()
        names = words[: words.index("=")] if "=" in words else []
        self.outputs = [name for name in names if name.isidentifier()]
        self.workspace.variables |= {"nargin": matrix(0), "nargout": matrix(len(self.outputs))}

    def _finish(self) -> None:
        """Only other functions, which the case cannot call, may follow its own."""
        last = self._scanner.token
        self._scanner.accept(*_CLOSERS)
        if self._skip_separators().text not in ("", "function"):
            raise Refusal(last.line, f"this {last} closes nothing")

    def _statement(self, token: Token) -> None:
        scanner = self._scanner
        if scanner.accept("if"):
            self._choose_branch(token.line)
        elif self._open and scanner.accept("else", "elseif"):
            self._skip_block(self._open.pop(), _CLOSERS)
        elif scanner.accept(*_CLOSERS):
            self._open.pop()
        elif token.text in _OPENERS:
            raise Refusal(token.line, f"'{token.text}' is not supported; {ADVICE}")
        elif self._is_command(token):
            self._command(token)
        else:
            self._assignment(token)

    def _choose_branch(self, line: int) -> None:
        if len(self._open) >= MAX_DEPTH:
            raise Refusal(line, f"nested over the limit of {MAX_DEPTH} levels")
        word = "elseif"
        while word == "elseif" and not self._condition():
            word = self._skip_block(line, {"else", "elseif", *_CLOSERS})
        if word not in _CLOSERS:
            self._open.append(line)

    def _condition(self) -> bool:
        line = self._scanner.token.line
        try:
            value = logical(self.workspace.evaluate(self._parser.expression()))
        except Unknown as unknown:
            raise Refusal(line, f"cannot evaluate the condition: {unknown}") from None
        return bool(value.size and value.all())

    def _skip_block(self, line: int, stops: set[str]) -> str:
        """Pass over code that is not run, to the word that ends it, and return that word."""
        blocks = brackets = 0
        after_dot = False
        while self._scanner.token.kind != "eof":
            word = self._scanner.take().text
            brackets += _bracket(word)
            if not brackets and not after_dot:
                if not blocks and word in stops:
                    return word
                blocks += (word in _OPENERS) - (word in _CLOSERS)
            after_dot = word == "."
        raise Refusal(line, "this 'if' has no 'end'; the file may be cut short")

    def _skip_statement(self) -> list[str]:
        scanner, words, brackets = self._scanner, [], 0
        while brackets > 0 or scanner.token.text not in ("", *_SEPARATORS):
            if scanner.token.kind == "eof":
                raise scanner.unexpected("a closing bracket")
            words.append(scanner.take().text)
            brackets += _bracket(words[-1])
        return words

    def _is_command(self, token: Token) -> bool:
        """Whether the statement starts with a command's name, and does not assign to it."""
        named = token.text in _HARMLESS or token.text in ("clear", "define_constants")
        if not named or token.text in self.workspace.variables:
            return False
        self._scanner.take()
        assigned = self._scanner.token.text in ("=", ".")
        self._scanner.seek(token.start, token.line)
        return not assigned

    def _command(self, token: Token) -> None:
        words = self._skip_statement()
        variables = self.workspace.variables
        self._refuse_eval(token)
        if token.text == "define_constants":
            variables |= {k: matrix(v) for index in INDEXES.values() for k, v in index.items()}
        elif token.text == "clear":
            if not all(word.isidentifier() for word in words):
                raise Refusal(token.line, "this form of 'clear' is not supported")
            for name in list(variables) if words[1:] in ([], ["all"]) else words[1:]:
                variables.pop(name, None)

    def _refuse_eval(self, token: Token) -> None:
        """A statement that is passed over must not be able to change variables from within."""
        source = self._scanner.text[token.start : self._scanner.token.start]
        if found := _REACHES_OUT.search(source):
            raise Refusal(token.line, f"'{found[1]}' is not supported; {ADVICE}")

    def _assignment(self, token: Token) -> None:
        scanner = self._scanner
        target = self._parser.expression()
        if not scanner.accept("="):
            return self._bare(target, token)
        node = self._parser.expression()
        if scanner.token.text not in ("", *_SEPARATORS):
            raise scanner.unexpected("the end of the statement")
        if isinstance(target, Reference):
            value = self.workspace.assign(target, node, token.line)
            self._record_lines(target, node, value, token.line)
            if not isinstance(value, Unknown):
                return None
        else:
            self._assign_several(target, node, token.line)
        return self._refuse_eval(token)

    def _bare(self, node: Node, token: Token) -> None:
        """An expression alone only shows a variable; a script or a function could do anything."""
        if isinstance(node, Reference) and node.name in self.workspace.variables:
            if self._scanner.token.text in ("", *_SEPARATORS):
                return self._refuse_eval(token)
            raise self._scanner.unexpected("'='")
        source = self._scanner.text[token.start : token.start + 60].partition("\n")[0].strip()
        if token.kind == "number":
            raise Refusal(token.line, f"the numbers {source!r} stand outside any table")
        raise Refusal(token.line, f"cannot evaluate {source!r}; {ADVICE}")

    def _assign_several(self, target: Node, node: Node, line: int) -> None:
        names = target.rows[0] if isinstance(target, Matrix) and len(target.rows) == 1 else []
        references = [name for name in names if isinstance(name, Reference)]
        if not names or len(references) < len(names):
            raise Refusal(line, "the left side of '=' is not a variable")
        index = INDEXES.get(node.name, {}) if isinstance(node, Reference) else {}
        values: list[Node] = [float(column) for column in index.values()]
        if len(names) == 1 and not values:
            values = [node]
        for at, name in enumerate(references):
            if at < len(values):
                self.workspace.assign(name, values[at], line)
            else:
                self.workspace.spoil(name, "a call with several results is not supported", line)

    def _record_lines(self, target: Reference, node: Node, value: Value, line: int) -> None:
        path = field_path(target)
        name = ".".join(path)
        rows = len(value) if isinstance(value, np.ndarray | list) else 1
        known: Ints | None = None
        if len(target.steps) >= len(path):  # a change to some elements leaves the rows in place
            known = self.lines.get(name)
        elif isinstance(node, Matrix):
            known = np.array(node.lines)
        elif isinstance(node, Reference):
            known = self.lines.get(".".join(field_path(node)))
        if known is None or not 0 < rows == len(known):
            known = np.broadcast_to(line, rows or 1)
        self.lines[name] = known


def _bracket(word: str) -> int:
    return (word in ("(", "[", "{")) - (word in (")", "]", "}"))
