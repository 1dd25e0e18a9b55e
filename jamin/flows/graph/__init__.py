"""The graph: which stage is given what. It does no arithmetic. Its parts, from top to bottom:

    record    files -> one record of banks, statements, ratings, events and prices
    history   record -> indicators and scores, a year at a time
    reserve   one quarter's PDs, exposures and stress -> the reserve
    opening   last quarter's published provision -> the roll-forward
    fund      reserve -> the distribution of losses, the verdict and fair premiums
    billing   premiums and payments -> invoices and the banks' accounts
    period    all that is published for one quarter
    headline  the part of that which `jamin compare` shows
    backtest  a year end's PDs against the failures that followed

`run(stage, ...)` adds a cached task, and `view(function)(...)` a light function between tasks. Both
give lazy tables, and a `wire_` function only connects them: nothing is loaded until `compute`.
A stage is given only the rows and settings that it uses, since their content is its cache key.
Prefect's edges and the diagram in docs/architecture.md both come from this wiring.
"""
