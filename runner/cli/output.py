"""Printing. Results go to standard output, and all else to standard error.

Text is never read as markup. Piped output has no colour and no wrapped or cut lines.
"""

from __future__ import annotations

import contextlib
import ctypes
import json
import logging
import math
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Integral, Real
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    import pandas as pd

QUIET, NORMAL, VERBOSE = logging.ERROR, logging.WARNING, logging.DEBUG
Json = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]
Folder = Annotated[
    str, typer.Argument(metavar="DIR", help="A result folder, or its s3:// address.")
]

_log = logging.getLogger("runner")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "notice: " if record.levelno == logging.WARNING else ""
        print(prefix + _printable(record.getMessage()), file=sys.stderr)


_handler = _ToStandardError()


def start() -> None:
    """Send the packages' logs to standard error, and survive text that a console cannot show."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    for name in ("oaopf", "runner"):
        logging.getLogger(name).addHandler(_handler)
    set_level(NORMAL)


def set_level(level: int) -> None:
    for name in ("oaopf", "runner"):
        logging.getLogger(name).setLevel(level)


def is_quiet() -> bool:
    return not _log.isEnabledFor(NORMAL)


@contextlib.contextmanager
def results_only() -> Iterator[None]:
    """Within the block, what Ray or a solver's native code prints goes to standard error."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


def say(text: str = "", style: str | None = None) -> None:
    """A line of the result. `style` is a colour name, used on a terminal only."""
    typer.secho(_printable(text), fg=style)


def note(text: str) -> None:
    """A remark on standard error, which --quiet drops."""
    if not is_quiet():
        print(_printable(text), file=sys.stderr)


def notices(texts: Iterable[str]) -> None:
    for text in texts:
        note(f"notice: {text}")


def error(text: str) -> None:
    typer.secho(f"error: {_printable(text)}", fg="red", err=True)


def print_json(value: Any) -> None:
    """Strict JSON: NaN and infinity are null, and a DataFrame is a list of rows."""
    print(json.dumps(_plain(value), indent=2, allow_nan=False))


def print_table(
    frame: pd.DataFrame, title: str | None = None, formats: Mapping[str, str] | None = None
) -> None:
    """`formats` gives columns their own format specification, such as ``".2%"``."""
    rows = frame.astype(object).to_numpy().tolist()
    print_rows([str(name) for name in frame.columns], rows, title, formats)


def print_rows(
    header: Sequence[str],
    rows: Sequence[Sequence[Any]],
    title: str | None = None,
    formats: Mapping[str, str] | None = None,
) -> None:
    from rich.cells import cell_len

    columns = []
    for at, name in enumerate(header):
        values = [_plain(row[at]) for row in rows]
        spec = (formats or {}).get(name)
        texts = [_printable(name), *(cell(value, spec) for value in values)]
        width = max(map(cell_len, texts))
        pads = [(text, " " * (width - cell_len(text))) for text in texts]
        is_text = any(isinstance(value, str) for value in values)
        columns.append([text + pad if is_text else pad + text for text, pad in pads])
    lines = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    if title:
        typer.secho(_printable(title), bold=True)
    for at, line in enumerate(lines):
        typer.secho(line, underline=at == 0 or None)


def print_facts(facts: Mapping[str, Any]) -> None:
    """Labels and their values, one a line."""
    width = max(map(len, facts), default=0)
    for label, value in facts.items():
        say(f"{label:<{width}}  {cell(value)}")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def cell(value: Any, spec: str | None = None) -> str:
    value = _plain(value)
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float):
        return _printable(str(value)).replace("\n", " ")
    if spec is not None:
        return format(value, spec)
    if isinstance(value, int):
        return str(value)
    return format(value, "z,.2f" if abs(value) >= 1 or abs(value) < 1e-6 else ".3g")


def _printable(text: str) -> str:
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def _plain(value: Any) -> Any:
    """The same value in Python's own types, with None for what is unknown."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "columns"):
        return _plain(value.to_dict("records"))
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if type(value).__name__ in ("NAType", "NaTType") else str(value)
