"""The Ipopt options that reach outside a solve: they load a library, or read or write a file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Literal

Options = Mapping[str, str | int | float]
Effect = Literal["library", "loader", "log", "options file"]

_BY_NAME: dict[str, Effect] = {
    "hsllib": "library",
    "pardisolib": "library",
    "output_file": "log",
    "option_file_name": "options file",
}
# With any other value than these, Ipopt looks for HSL, Pardiso or the like by its usual name.
_BUILT_IN = {
    "linear_solver": ("mumps",),
    "linear_system_scaling": ("none", "slack-based"),
    "nlp_scaling_method": ("none", "user-scaling", "gradient-based"),
    "dependency_detector": ("none", "mumps"),
}


def effect(name: str, value: object) -> Effect | None:
    """Ipopt reads a name in any letter case, up to a NUL, and after a prefix such as `resto.`."""
    plain = re.split(r"[\0\s]", name.strip())[0].lower().rpartition(".")[2]
    if plain in _BUILT_IN:
        return None if str(value).lower() in _BUILT_IN[plain] else "loader"
    return _BY_NAME.get(plain) if value != "" else None


def inert(options: Options) -> Options:
    """Those that act on nothing but the solve."""
    return {name: value for name, value in options.items() if not effect(name, value)}
