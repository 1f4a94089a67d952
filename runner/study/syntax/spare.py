"""The columns of a table that nothing reads: each has no bearing on the answer, or is refused."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches

from oaopf.errors import InputError
from oaopf.text.numbers import reading
from oaopf.text.table import UNNAMED, Table, unused_notice
from runner.study.syntax.document import Document
from runner.study.syntax.value import folded

Columns = Mapping[str, Sequence[str]]

# Headings of what describes a row, and is known to change nothing in a solve.
_DESCRIPTIVE = re.compile(
    r"(.* )?(notes?|comments?|remarks?|description|source|owner|비고|메모)( .*)?|(.* )?name"
    r"|id|no|nr|index|row|rank|priority|ref(erence)?|번호|순번"
    r"|(.* )?(temp|temperature|humidity|irradiance|wind speed|기온)( .*)?"
    r"|week|weekday|weekend|day of (week|year)|dow|holiday|quarter|요일"
    r"|lat|latitude|lon|lng|longitude|area|zone"
    r"|(length|distance)( .*)?|km|miles|(base )?kv|voltage( kv)?|(in service )?year"
)
# Words that carry a value, as a number does.
_TELLING = re.compile(
    r"on|off|true|false|yes|no|[kg]wh?|[kg]va|kvar|p\.?u\.?|%|ohms?|millions?|thousands?"
    r"|[+-]?[\d.,]+ ?[a-z%]+"
)


def account_for(
    document: Document, others: Table, columns: Columns, labels: Sequence[str] = ()
) -> None:
    """`labels` are further headings that are known to be of no use here."""
    for key, heading in others.headings.items():
        if not is_harmless(others, key, columns):
            near = _nearest(heading, columns, 0.6)
            what = "a column with no heading" if heading == UNNAMED else f"the column '{heading}'"
            raise InputError(
                f"{others.path}: {what} is not one that is read here, and could change the answer"
                + (f"; did you mean '{near}'? " if near else f"; those are {', '.join(columns)}. ")
                + way_out(heading)
            )
    if unused := [*labels, *others.headings.values()]:
        document.notices.append(unused_notice(others.path, unused))


def way_out(heading: str) -> str:
    return f'To leave it out, name it in ignore_columns (--ignore-columns "{heading[:60]}")'


def is_harmless(others: Table, key: str, columns: Columns) -> bool:
    """Whether a column is empty, a known description, a count of the rows, or plain words."""
    heading, texts = others.headings[key], others.texts(key)
    cells = [folded(text) for text in list(dict.fromkeys(texts))[:200] if text]
    if not cells or _DESCRIPTIVE.fullmatch(" ".join(re.findall(r"[^\W_]+", folded(heading)))):
        return True
    if all(text.isdecimal() and len(text) < 19 for text in texts):
        numbers = list(map(int, texts))
        if heading == UNNAMED or heading.startswith("Unnamed: "):  # the index that pandas writes
            return key == "0" and len(set(numbers)) == len(numbers)
        return len(numbers) > 2 and numbers in ([*range(len(texts))], [*range(1, len(texts) + 1)])
    telling = sum(
        bool(_TELLING.fullmatch(cell))
        or reading(cell, ".") is not None
        or reading(cell, ",") is not None
        for cell in cells
    )
    return telling < len(cells) / 2 and not _nearest(heading, columns, 0.8)


def _nearest(heading: str, columns: Columns, cutoff: float) -> str | None:
    known = {alias: name for name, aliases in columns.items() for alias in (*aliases, name)}
    near = get_close_matches(folded(heading).replace(" ", "_"), known, 1, cutoff)
    return known[near[0]] if near else None
