"""From files to checked tables in DuckDB, and back out as frames."""
