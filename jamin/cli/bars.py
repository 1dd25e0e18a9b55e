"""Progress bars. Loaded only on a terminal, when there is something to count."""

import sys

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from jamin.text import printable


class Bar:
    """One progress bar. While it is drawn, lines written to standard error appear above it."""

    def __init__(self, what: str, total: int) -> None:
        self.work = what, total
        self._progress = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(30),
            MofNCompleteColumn(),
            TimeRemainingColumn(elapsed_when_finished=True),
            TextColumn("{task.fields[item]}", markup=False),
            console=Console(file=sys.stderr, soft_wrap=True),
            refresh_per_second=4,
            redirect_stdout=False,
        )
        self._task = self._progress.add_task(what, total=total, item="")
        self._progress.start()

    def move(self, done: int, item: str) -> None:
        """Show how many parts are done, and the latest."""
        self._progress.update(self._task, completed=done, item=printable(item))

    def close(self) -> None:
        """Leave the bar as it stands, and stop drawing."""
        self._progress.stop()
