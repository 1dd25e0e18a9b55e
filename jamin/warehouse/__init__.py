"""The workspace on disk: DuckDB, the archive of inputs, and the published files."""
