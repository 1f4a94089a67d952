"""Ipopt's options in a study. A study file may be someone else's, so it brings no code with it."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from oaopf.ipopt_options import effect
from oaopf.text.numbers import reading
from runner.study.syntax.document import Document
from runner.study.syntax.value import Value

_LOG_SUFFIXES = (".log", ".txt", ".out")


def read_options(stated: Value) -> dict[str, str | int | float]:
    return {name: _plain(value) for name, value in sorted(_by_name(stated).items())}


def check_options(document: Document) -> None:
    """Flags and a program's own values are the user's, and are taken as they are."""
    given = document.get("solver.ipopt")
    for name, stated in _by_name(given).items() if given else ():
        folder, value = stated.source.folder, _plain(stated)
        if folder is None or stated.source.is_flag or not (does := effect(name, value)):
            continue
        yourself = f"if you trust it, give it yourself with --ipopt {name}=..."
        if does == "options file":
            raise stated.error(f"a study file cannot name a file of Ipopt options; {yourself}")
        if does == "log" and Path(str(value)).suffix.lower() not in _LOG_SUFFIXES:
            raise stated.error(f"the name of Ipopt's log must end in {', '.join(_LOG_SUFFIXES)}")
        if does == "library" and _comes_with_study(str(value), folder):
            raise stated.error(
                f"'{value}' is not an installed library, and would be run; {yourself}"
            )
        what = "write its log to a new file" if does == "log" else "load an installed library"
        document.notices.append(f"{stated.place}: {name} = {value} makes Ipopt {what}")


def _comes_with_study(library: str, folder: Path) -> bool:
    """An installed library has a bare name that nothing here bears, or a full path elsewhere."""
    path = Path(library)
    if path.is_absolute():
        return any(one.is_relative_to(folder.resolve()) for one in (path, path.resolve()))
    return library != path.name or (folder / path).exists() or path.exists()


def _by_name(stated: Value) -> dict[str, Value]:
    """From tables, and from KEY=VALUE texts. A later value wins."""
    given: list[tuple[str, Value]] = []
    for item in stated.items():
        if item.is_table:
            given += item.entries().items()
            continue
        key, equals, value = item.text().partition("=")
        if not (key and equals and value):
            raise item.expected("KEY=VALUE, such as linear_solver=ma57")
        given.append((key, replace(item, value=value)))
    return {key.strip().lower(): value for key, value in given}


def _plain(stated: Value) -> str | int | float:
    if isinstance(stated.value, bool):
        return "yes" if stated.value else "no"
    if isinstance(stated.value, str) and reading(stated.value, ".") is None:
        return stated.text()
    return stated.integer() if str(stated.value).strip().lstrip("+-").isdigit() else stated.number()
