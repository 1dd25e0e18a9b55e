"""Run stages on a Dask cluster. Tables go out and come back, so workers need no shared disk."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from jamin.digests import code_digest
from jamin.errors import JaminError, PassingFault
from jamin.flows.cached import Execute, Packed, packed
from jamin.flows.stages import Stage


@contextmanager
def on_cluster(address: str) -> Iterator[tuple[Execute, int]]:
    """How to execute a stage there, and how many can run at once."""
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError as error:
        raise JaminError(
            '--dask needs the extra of that name: pip install "jamin[dask]".'
        ) from error
    with DaskTaskRunner(address=address, client_kwargs={"timeout": 15}) as runner:
        try:
            client = runner.client
            client.wait_for_workers(1, timeout=60)
        except (OSError, ValueError) as error:
            raise PassingFault(
                f"No Dask scheduler with a worker answers at {address}. Check the address."
            ) from error
        codes = client.run(code_digest, on_error="return")
        if others := sorted(worker for worker, code in codes.items() if code != code_digest()):
            raise JaminError(
                f"The Dask worker {others[0]} does not have this same jamin and its libraries, so "
                "its results could differ. Install the same versions on every worker."
            )

        def execute(stage: Stage, *args: Any, **options: Any) -> Packed:
            # As one opaque argument, which Dask does not search for tasks of its own.
            result: Packed = client.submit(
                partial(packed, stage, *args, **options), pure=False
            ).result()
            return result

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            yield execute, sum(client.nthreads().values())
