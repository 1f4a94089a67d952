"""Linked days on public data: `python -m benchmarks.schedule --help`."""
