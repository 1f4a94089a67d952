"""Linked hours on public data: single `days`, and four `weeks` on Ray."""
