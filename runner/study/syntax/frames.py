"""DataFrames in a study. Each is saved for a moment, and is then read as any table is."""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from oaopf.errors import InputError
from runner.study.syntax.document import HOURLY_TABLES
from runner.study.syntax.toml import MAX_DEPTH
from runner.study.syntax.value import MAX_VALUES, plain_key

_ENDING = ".DataFrame"


@contextmanager
def frames_as_files(given: Any) -> Iterator[tuple[Any, Callable[[str], str]]]:
    """The same with a path for each frame, and what takes their folder out of a message."""
    pandas, saved = sys.modules.get("pandas"), list[Path]()
    with ExitStack() as stack:

        @cache
        def folder() -> Path:
            return Path(stack.enter_context(tempfile.TemporaryDirectory()))

        def swapped(value: Any, key: str, depth: int) -> Any:
            if pandas is None or depth > MAX_DEPTH:
                return value
            if isinstance(value, pandas.Series) and key in HOURLY_TABLES:
                value = value.to_frame("factor" if value.name is None else value.name)
            if isinstance(value, pandas.DataFrame):
                earlier = sum(path.stem.partition("-")[0] == key for path in saved)
                saved.append(folder() / f"{key}{f'-{earlier + 1}' * bool(earlier)}{_ENDING}")
                return _saved(value, saved[-1])
            if isinstance(value, Mapping):
                return {k: swapped(one, _word(k), depth + 1) for k, one in value.items()}
            if isinstance(value, list | tuple) and len(value) <= MAX_VALUES:
                return [swapped(one, key, depth + 1) for one in value]
            return value

        def without_folder(text: str) -> str:
            text = text.replace(f"{folder()}{os.sep}", "") if saved else text
            return text.replace(_ENDING, " (a DataFrame)")

        try:
            yield swapped(given, "", 0), without_folder
        except InputError as error:
            if not saved:
                raise
            raise InputError(without_folder(str(error))) from None


def _word(key: object) -> str:
    word = plain_key(str(key)).rpartition(".")[2]
    return word if word.isidentifier() else "table"


def _saved(frame: Any, path: Path) -> Path:
    """An index that has a name, or holds times, is a column too."""
    is_timed = frame.index.dtype.kind == "M"
    frame = frame.rename_axis("time") if is_timed and frame.index.name is None else frame
    names = [name for name in frame.index.names if name is not None and name not in frame]
    frame = (frame.reset_index(names) if names else frame).reset_index(drop=True)
    frame = frame.set_axis([str(name) for name in frame.columns], axis=1)
    for name in frame.columns[frame.columns.duplicated()]:
        raise InputError(f"{path}: has the column '{name}' twice")
    mixed = {name: "string" for name, kind in frame.dtypes.items() if kind.kind in "Oc"}
    frame.astype(mixed).to_parquet(path, index=False)
    return path
