"""The Prefect flows, what they do, and the graph of stages that they run. No arithmetic."""
