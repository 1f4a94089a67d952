"""A small study and its case, for a first run."""

from collections.abc import Mapping
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

from oaopf.errors import InputError

FILES = ("study.toml", "valley.m")


def starter_files() -> dict[str, bytes]:
    return {name: files(__name__).joinpath(name).read_bytes() for name in FILES}


def write_starter(folder: Path, named: Mapping[str, bytes] | None = None) -> list[Path]:
    """Write the files that are missing, and return them. No file is ever overwritten."""
    contents = {folder / name: content for name, content in (named or starter_files()).items()}
    written: list[Path] = []
    try:
        missing = [path for path, content in contents.items() if not _holds(path, content)]
        folder.mkdir(parents=True, exist_ok=True)
        for path in missing:
            with path.open("xb") as file:
                written.append(path)
                file.write(contents[path])
    except OSError as error:
        for path in written:
            with suppress(OSError):
                path.unlink()
        cause = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot be written: {str(cause).lower()}") from None
    return written


def _holds(path: Path, content: bytes) -> bool:
    if not (path.exists() or path.is_symlink()):
        return False
    if path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content:
        return True
    raise InputError(f"{path} is already there, and was left as it is: give another folder")
