"""Mixed-integer AC optimal power flow by outer approximation.

The names in ``__all__`` are the public API. They load on first use, so that importing the
package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from oaopf.api import solve
    from oaopf.case.data import Case
    from oaopf.case.read import read_case
    from oaopf.errors import InputError
    from oaopf.settings import Settings
    from oaopf.solution import Solution

__version__ = "0.2.0"
__all__ = ["Case", "InputError", "Settings", "Solution", "read_case", "solve"]

_HOME = {
    "Case": "oaopf.case.data",
    "InputError": "oaopf.errors",
    "Settings": "oaopf.settings",
    "Solution": "oaopf.solution",
    "read_case": "oaopf.case.read",
    "solve": "oaopf.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'oaopf' has no attribute {name!r}")
    return getattr(import_module(_HOME[name]), name)
