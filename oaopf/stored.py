"""How a dataclass is known in saved studies and in scenario ids, whatever the code calls it.

Users' folders outlive the code, so three rules hold for every class marked `stored`:

- Its stored name and the names of its fields never change. The class itself may be renamed.
- A new field has a default, which never changes. The field counts in an id only where it has
  another value, so adding it leaves all ids as they were.
- A field that a plain solve does not read, such as a name or an emergency rating, has the
  metadata `NOT_IN_ID`. A column that some features read names them as `used_by`, and counts in
  the ids of the cases that use one of them.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

NOT_IN_ID = {"in_id": False}

CLASSES: dict[str, Any] = {}
_NAMES: dict[type, str] = {}

_Class = TypeVar("_Class", bound=type)


def stored(name: str) -> Callable[[_Class], _Class]:
    """Let a dataclass be saved with a study, under this name."""

    def register(kind: _Class) -> _Class:
        CLASSES[name], _NAMES[kind] = kind, name
        return kind

    return register


def stored_name(value: object) -> str:
    if type(value) not in _NAMES:
        raise TypeError(f"{type(value).__name__} has no stored name: see oaopf.stored")
    return _NAMES[type(value)]
