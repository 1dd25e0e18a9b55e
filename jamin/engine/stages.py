"""One call of a stage, which is a plain function whose return type names the tables it gives."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

from jamin.digests import code_digest
from jamin.engine import cache
from jamin.engine.blas import one_blas_thread
from jamin.engine.lazy import compute, content_digest
from jamin.engine.result_types import validated_tables
from jamin.schemas.base import Tables


@dataclass(frozen=True)
class StageCall:
    """A stage and its arguments, which may hold lazy tables."""

    stage: Callable[..., Any]
    args: tuple[Any, ...] = ()
    kwargs: dict[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The stage's name, which is also its task's."""
        return self.stage.__name__

    @property
    def cache_key(self) -> str:
        """The digest of jamin's code and libraries, the stage, and every argument's content."""
        by_name = sorted(self.kwargs.items())
        return content_digest(code_digest(), self.stage.__module__, self.name, self.args, by_name)

    def with_tables(self) -> Self:
        """Return the same call with its lazy tables computed."""
        return replace(self, args=compute(self.args), kwargs=compute(self.kwargs))


def run_and_validate(call: StageCall) -> Tables:
    """Run a stage, check each of its tables against its schema, and return them by field path."""
    with one_blas_thread():
        result = call.stage(*call.args, **call.kwargs)
    return validated_tables(call.stage, result)


def run_and_pack(call: StageCall) -> bytes:
    """Run and validate a stage, and compress its tables for the cache or the network."""
    return cache.pack(run_and_validate(call))
