"""Prefect's server: which one a command uses, starting the workspace's own, and staying in touch.

`choice.py` and `launch.py` do not import Prefect at the top, since it reads its settings only once,
when it is first imported.
"""
