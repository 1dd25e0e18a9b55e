"""The work, one subpackage a stage. Nothing here imports Prefect or DuckDB."""
