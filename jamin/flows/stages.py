"""A stage is a plain function that returns tables. A runner calls it and validates them."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from jamin.schemas.base import Tables, validate
from jamin.schemas.outputs import OUTPUTS

Stage = Callable[..., Tables]
Item = TypeVar("Item")
Result = TypeVar("Result")


@cache
def _one_blas_thread() -> None:
    """A matrix product's last digit can depend on how many threads share it."""
    import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded before it can be limited)

    threadpool_limits(1, user_api="blas")


def validated(stage: Stage, *args: Any, **options: Any) -> Tables:
    """Readers validate their own rows; every other stage's outputs are checked here."""
    _one_blas_thread()
    tables = stage(*args, **options)
    if not stage.__module__.startswith("jamin.tasks.ingest"):
        for name in tables.keys() & OUTPUTS.keys():
            validate(OUTPUTS[name], tables[name], dated="period" in tables[name])
    return tables


class Runner:
    """Runs stages on the spot, with no Prefect and no cache."""

    # How many periods are worked on, and held in memory, together.
    batch = 1

    def __call__(self, stage: Stage, *args: Any, label: str = "", **options: Any) -> Tables:
        """The result depends on `args` alone; `options` only change how it is reached."""
        return validated(stage, *args, **options)

    def map(
        self, work: Callable[[Item], Result], items: Sequence[Item], doing: str
    ) -> list[Result]:
        return [work(item) for item in items]
