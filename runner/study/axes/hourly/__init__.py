"""Hourly tables, from files to one axis of the study.

`time_columns` sorts a table's rows into the hours of a `clock`, and `layouts` its cells into
`series`. `demand`, `availability`, `prices` and `ratings` each read and judge one kind of table.
`sources` lays the tables over the hours of each profile, and a study keeps the `timeline`.
"""
