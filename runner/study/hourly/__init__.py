"""Hourly tables, from files to one axis of the study.

`clock` sorts a table's rows into hours, and `series` its cells into hours by items, whichever way
they are laid out. `demand`, `availability`, `prices` and `ratings` each read and judge one kind of
table. `matching` lays a table's hours on those of the profile, and a study keeps a `timeline`.
"""
