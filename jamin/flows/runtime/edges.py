"""Which edges of the graph are worth drawing."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

Step = TypeVar("Step", bound=Hashable)


def nearest(step: Step, sources: Callable[[Step], Iterable[Step]]) -> list[Step]:
    """The sources of `step` that no longer path also joins to it.

    If C takes from A and B, and B takes from A, then C's nearest source is B alone.
    """
    farther: set[Step] = set()
    waiting = list(sources(step))
    while waiting:
        found = set(sources(waiting.pop())) - farther
        farther |= found
        waiting += found
    return [source for source in sources(step) if source not in farther]
