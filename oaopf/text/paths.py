"""Paths as people type them."""

import os
from pathlib import Path


def user_path(text: str | os.PathLike[str], relative_to: Path | None = None) -> Path:
    """The path meant by `text`, which may hold `~`, Windows separators or enclosing quotes."""
    typed = os.fspath(text)
    base = Path() if relative_to is None else relative_to
    if os.path.lexists(base / typed):
        return base / typed
    typed = typed.strip()
    if len(typed) > 1 and typed[0] == typed[-1] and typed[0] in "\"'":
        typed = typed[1:-1]
    # Unlike Path.expanduser, this leaves the name of an unknown user as it is.
    return base / os.path.expanduser(typed.replace("\\", "/"))  # noqa: PTH111
