"""Run the commands of some pages of the manual, and check the output that they quote.

    python -m benchmarks.manual FOLDER docs/expansion.md docs/tutorial.md --rts RTS-GMLC/RTS_Data

A page's `oaopf` commands run in FOLDER, where its titled files are written first. A text block
right below a block of commands quotes how their output begins. Words must be the same, and numbers
within 2% of the largest in their column. With --write, the pages get the new output instead.
"""

from __future__ import annotations

import argparse
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
TOLERANCE = 0.02

_BLOCKS = re.compile(r'(?s)```(sh|\w+ title="(.*?)")\n(.*?)```(?:\n\n```text\n(.*?)```)?')


def differences(quoted: str, printed: str) -> list[str]:
    """The quoted lines that the output does not bear out."""
    wrong = []
    for ours, theirs in zip(
        quoted.split("\n\n"), (printed + "\n\n" * 9).split("\n\n"), strict=False
    ):
        rows = [line.split() for line in ours.splitlines()]
        found = [line.split() for line in theirs.splitlines()] + [[]] * len(rows)
        for row, now in zip(rows, found, strict=False):
            sizes = [
                max(abs(_number(r[at]) or 0) for r in rows if at < len(r)) for at in range(len(row))
            ]
            if len(row) != len(now) or not all(map(_agree, row, now, sizes)):
                wrong.append(f"{' '.join(row)}\n  is now {' '.join(now)}")
    return wrong


def _number(word: str) -> float | None:
    is_number = re.fullmatch(r"-?[\d,]*\d(\.\d+)?%?", word)
    return float(word.replace(",", "").removesuffix("%")) if is_number else None


def _agree(old: str, new: str, size: float) -> bool:
    a, b = _number(old), _number(new)
    return old == new if a is None or b is None else abs(a - b) <= TOLERANCE * size


def check(page: Path, folder: Path, write: bool) -> list[str]:
    wrong = []

    def run(block: re.Match[str]) -> str:
        _, title, body, quoted = block.groups()
        if title:
            (folder / title).write_text(body, encoding="utf-8")
            return block[0]
        lines = (shlex.split(one, comments=True) for one in body.replace("\\\n", " ").splitlines())
        printed = "".join(_output(words, folder) for words in lines if words[:1] == ["oaopf"])
        if quoted is None:
            return block[0]
        wrong.extend(f"{page}: {line}" for line in differences(quoted, printed))
        tables = printed.strip().split("\n\n")[: quoted.count("\n\n") + 1]
        return block[0].removesuffix(quoted + "```") + "\n\n".join(tables) + "\n```"

    text = _BLOCKS.sub(run, page.read_text(encoding="utf-8"))
    if write:
        page.write_text(text, encoding="utf-8")
    return [] if write else wrong


def _output(words: list[str], folder: Path) -> str:
    print(shlex.join(words), file=sys.stderr)
    if words[1] == "init" and (folder / words[2]).exists():
        return ""
    command = [sys.executable, "-m", "runner.cli", *words[1:]]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return done.stdout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="results that are there are not solved again")
    parser.add_argument("pages", type=Path, nargs="+")
    parser.add_argument("--rts", type=Path, help="the folder that holds SourceData")
    parser.add_argument("--write", action="store_true")
    given = parser.parse_args()
    shutil.copytree(ROOT / "cases", given.folder / "cases", dirs_exist_ok=True)
    if given.rts:
        shutil.copytree(
            given.rts,
            given.folder / "RTS-GMLC" / "RTS_Data",
            dirs_exist_ok=True,
            copy_function=shutil.copyfile,
        )
    wrong = [line for page in given.pages for line in check(page, given.folder, given.write)]
    print(*wrong, f"{len(wrong)} quoted lines differ", sep="\n")
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
