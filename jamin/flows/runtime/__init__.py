"""What carries the graph: runners, Prefect's tasks and server, and the Dask cluster."""
