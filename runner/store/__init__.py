"""The result folder: Parquet tables, and the studies that they came from."""

from runner.store.location import Address
from runner.store.record import Record
from runner.store.results import Progress, Results, open_results
from runner.store.writer import Writer, open_writer

__all__ = ["Address", "Progress", "Record", "Results", "Writer", "open_results", "open_writer"]
