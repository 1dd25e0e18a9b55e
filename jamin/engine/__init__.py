"""What carries the graph: lazy tables, the runners, the cache, Dask and Prefect's server.

It knows nothing of banks. Read `runner.py` first.
"""
