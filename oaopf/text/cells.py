"""The typed cells of workbooks and Parquet files as the text that a CSV file would hold."""

from __future__ import annotations

from datetime import datetime, time, timedelta

MAX_CELLS = 50_000_000

Row = tuple[int, list[str]]  # its number in the file, and its cells


def number_text(value: float) -> str:
    return repr(value).removesuffix(".0")


def clock_text(span: timedelta) -> str:
    minutes, seconds = divmod(round(span.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def stamp_text(stamp: datetime, with_clock: bool = True) -> str:
    """To the nearest second: a spreadsheet that adds 1/24 a row drifts to 00:59:59.999."""
    stamp = (stamp + timedelta(seconds=0.5)).replace(microsecond=0)
    if not with_clock and stamp.time() == time():
        return stamp.date().isoformat()
    return stamp.isoformat(" ", "seconds" if stamp.second else "minutes")
