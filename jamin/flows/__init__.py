"""The graph of stages, and the Prefect flows that run it."""
