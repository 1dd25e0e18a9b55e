"""Lines nested in one another, as a form prescribes them and as a statement prints them."""

from collections.abc import Iterator
from typing import Self


class Nested:
    """A line in a tree of lines, with its `parent` above it and its `parts` below."""

    parent: Self | None
    parts: list[Self]

    def below(self) -> Iterator[Self]:
        """Yield every line nested in this one, in printed order."""
        for part in self.parts:
            yield part
            yield from part.below()

    def and_above(self) -> Iterator[Self]:
        """Yield this line, and each that it is nested in."""
        line: Self | None = self
        while line:
            yield line
            line = line.parent
