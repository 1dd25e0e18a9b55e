"""Which edges of the graph are worth drawing."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

Task = TypeVar("Task", bound=Hashable)


def direct_sources(task: Task, sources: Callable[[Task], Iterable[Task]]) -> list[Task]:
    """List the sources of a task that no longer path also joins to it.

    If C takes from A and B, and B takes from A, then C's direct source is B alone.
    """
    indirect: set[Task] = set()
    waiting = list(sources(task))
    while waiting:
        found = set(sources(waiting.pop())) - indirect
        indirect |= found
        waiting += found
    return [source for source in sources(task) if source not in indirect]
