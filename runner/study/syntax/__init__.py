"""How a study is written: TOML, flags and tables, as values that know where they stand."""
