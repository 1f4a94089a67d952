"""An answer as a file: CSV, JSON or Parquet."""

from __future__ import annotations

import json
import os
import re
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from oaopf.errors import InputError, check_type
from oaopf.text.paths import user_path
from runner.store.location import PRIVATE
from runner.store.schema import TABLES

FORMATS = (".csv", ".json", ".parquet")

_FORMULA = re.compile(r"^(?=[\t\r]|\s*[=+\-@＝＋－＠])")


def destination(name: str | os.PathLike[str], endings: Collection[str] = FORMATS) -> Path:
    """A path that is safe to write: checked before the work, and never among stored tables."""
    if "://" in os.fspath(check_type("out", name, str | os.PathLike, "a path")):
        raise InputError(f"{name}: the output must be a local file")
    path = user_path(os.fspath(name), Path.cwd())
    if path.suffix.lower() not in endings:
        raise InputError(f"{name}: the name must end in {' or '.join(endings)}")
    if path.is_dir():
        raise InputError(f"{name} is a folder")
    for folder in path.resolve().parents:
        if folder.name in (*TABLES, PRIVATE) and (folder.parent / PRIVATE).is_dir():
            raise InputError(f"{name} lies among the stored results: write it somewhere else")
    return path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which then takes the place of `path` whole."""
    staged = path.with_name(f".{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield staged
            staged.replace(path)
        finally:
            staged.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def write(frame: pd.DataFrame, path: Path) -> None:
    ending = path.suffix.lower()
    with replacing(path) as staged:
        if ending == ".parquet":
            frame.to_parquet(staged, index=False)
            return
        # Without the byte-order mark, Excel reads a CSV file in the local code page.
        encoding = "utf-8-sig" if ending == ".csv" else "utf-8"
        with staged.open("w", encoding=encoding, newline="") as file:
            (write_csv if ending == ".csv" else write_json)(frame, file)


def write_csv(frame: pd.DataFrame, file: TextIO) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    texts = {
        name: {text: _FORMULA.sub("'", text) for text in frame[name].dropna().unique()}
        for name in frame
        if not pd.api.types.is_numeric_dtype(frame[name])
    }
    # The csv module quotes a carriage return only if lines end in one.
    returns = any("\r" in text for safe in texts.values() for text in safe)
    frame = frame.assign(**{name: frame[name].map(safe) for name, safe in texts.items()})
    frame.to_csv(file, index=False, lineterminator="\r\n" if returns else "\n")


def write_json(frame: pd.DataFrame, file: TextIO) -> None:
    """A list of rows, one a line, with null for what is unknown."""
    file.write("[")
    for start in range(0, len(frame), 10_000):
        part = frame.iloc[start : start + 10_000]
        rows = part.astype(object).where(part.notna() & ~part.isin([np.inf, -np.inf]), None)
        lines = (json.dumps(row, allow_nan=False) for row in rows.to_dict("records"))
        file.write(("," if start else "") + "\n" + ",\n".join(lines))
    file.write("\n]\n")
