"""Studies: many scenarios on Ray, stored as Parquet, and their analyses."""
