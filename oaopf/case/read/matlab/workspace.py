"""Variables, and the values of expressions over them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from oaopf.case.read.matlab import indexing, operators
from oaopf.case.read.matlab.functions import call
from oaopf.case.read.matlab.syntax import Chain, Matrix, Node, Reference, Subscripts, Unary
from oaopf.case.read.matlab.values import (
    Array,
    Budget,
    Unknown,
    Value,
    array,
    copied,
    floats,
    logical,
    matrix,
    scalar,
)


class Workspace:
    def __init__(self) -> None:
        self.variables: dict[str, Value] = {}
        self._budget = Budget()

    def evaluate(self, node: Node, end: int | None = None) -> Value:
        """The value of an expression, where ``end`` stands for `end`. May raise `Unknown`."""
        match node:
            case float():
                return matrix(node)
            case str():
                return node
            case Reference("end", ()) if end is not None:
                return matrix(end)
            case Reference():
                return self._reference(node, end)
            case Unary("(", operand):
                return self.evaluate(operand, end)
            case Unary(sign, operand):
                value = floats(self.evaluate(operand, end))
                self._budget.spend(value.size)
                return value if sign == "+" else -value if sign == "-" else ~logical(value)
            case Chain():
                return self._chain(node, end)
        return self._matrix(node, end)

    def _chain(self, chain: Chain, end: int | None) -> Value:
        value = self.evaluate(chain.first, end)
        if chain.rest[0][0] == ":":
            more = [self.evaluate(node, end) for _, node in chain.rest if node is not None]
            return operators.span([value, *more], self._budget)
        for sign, node in chain.rest:
            if node is None:
                value = self._transposed(value)
            elif sign in ("&&", "||"):
                if bool(scalar(logical(value))) == (sign == "&&"):
                    value = self.evaluate(node, end)
                value = matrix(bool(scalar(logical(value))))
            else:
                value = operators.binary(sign, value, self.evaluate(node, end), self._budget)
        return value

    def _transposed(self, value: Value) -> Value:
        if isinstance(value, list):
            self._budget.spend(10 * sum(map(len, value)))
            return [list(column) for column in zip(*value, strict=False)]
        return array(value).T

    def _matrix(self, node: Matrix, end: int | None) -> Value:
        if node.plain and not node.braces:
            operators.check_widths([len(row) for row in node.rows], node.lines)
            return np.array(node.rows) if node.rows else np.zeros((0, 0))
        rows = []
        for row, line in zip(node.rows, node.lines, strict=True):
            try:
                rows.append(
                    [c if isinstance(c, float | str) else self.evaluate(c, end) for c in row]
                )
            except Unknown as unknown:
                raise Unknown(str(unknown), unknown.line or line) from None
        return rows if node.braces else operators.concatenate(rows, node.lines, self._budget)

    def _reference(self, node: Reference, end: int | None) -> Value:
        steps = list(node.steps)
        if node.name in self.variables:
            value = _known(self.variables[node.name])
        else:
            given = steps.pop(0) if steps else Subscripts([], braces=False)
            if isinstance(given, str) or given.braces:
                raise Unknown(f"there is no variable '{node.name}'")
            value = call(node.name, [self.evaluate(i, end) for i in given.items], self._budget)
        for step in steps:
            if isinstance(step, Subscripts):
                value = indexing.pick(value, self._subscripts(value, step), self._budget)
            elif isinstance(value, dict) and step in value:
                value = _known(value[step])
            else:
                raise Unknown(f"there is no field '{step}'")
        return value

    def _subscripts(self, table: Value, step: Subscripts) -> list[Array | None]:
        if step.braces or not isinstance(table, np.ndarray):
            raise Unknown("subscripts are supported on tables of numbers only")
        return [
            None if item == Reference(":") else array(self.evaluate(item, extent))
            for item, extent in zip(
                step.items, indexing.extents(table, len(step.items)), strict=True
            )
        ]

    def assign(self, target: Reference, node: Node, line: int) -> Value:
        """Carry out an assignment and return the new value of the variable or field.

        What cannot be worked out becomes an `Unknown`.
        """
        path = field_path(target)
        holder = self._holder(path, line)
        rest = target.steps[len(path) - 1 :]
        value: Value
        try:
            if rest:
                value = self._changed(holder.get(path[-1], np.zeros((0, 0))), rest, node)
            elif isinstance(node, Matrix):
                value = self.evaluate(node)
            else:
                value = copied(self.evaluate(node), self._budget)
        except Unknown as unknown:
            value = Unknown(str(unknown), unknown.line or line)
        holder[path[-1]] = value
        return value

    def spoil(self, target: Reference, cause: str, line: int) -> None:
        path = field_path(target)
        self._holder(path, line)[path[-1]] = Unknown(cause, line)

    def _holder(self, path: Sequence[str], line: int) -> dict[str, Value]:
        """The struct that holds the last name of a path; a spare one if that is unknown."""
        holder = self.variables
        for name in path[:-1]:
            inner = holder.setdefault(name, {})
            if isinstance(inner, np.ndarray) and not inner.size:
                inner = holder[name] = {}
            if not isinstance(inner, dict):
                if not isinstance(inner, Unknown):
                    holder[name] = Unknown(f"'{name}' is not a struct", line)
                return {}
            holder = inner
        return holder

    def _changed(self, table: Value, steps: Sequence[str | Subscripts], node: Node) -> Array:
        if len(steps) > 1 or isinstance(steps[0], str):
            raise Unknown("arrays of structs are not supported")
        subscripts = self._subscripts(_known(table), steps[0])
        if isinstance(node, Matrix) and not node.rows:
            return indexing.delete(table, subscripts, self._budget)
        values = copied(array(self.evaluate(node)), self._budget)
        return indexing.put(table, subscripts, values, self._budget)


def field_path(reference: Reference) -> list[str]:
    """The variable and the fields that come before any subscript."""
    path = [reference.name]
    for step in reference.steps:
        if not isinstance(step, str):
            break
        path.append(step)
    return path


def _known(value: Value) -> Value:
    if isinstance(value, Unknown):
        raise Unknown(str(value), value.line)
    return value
