"""Lazy ways to take some rows of a table, which all parts of the graph use."""

from jamin.engine.lazy import view
from jamin.tasks import frames

at_quarter = view(frames.at)
dated_within = view(frames.dated_within)
last_known = view(frames.last_known)
where = view(frames.where)
