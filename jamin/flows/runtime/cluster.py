"""Run stages on a Dask cluster. Tables go out and come back, so workers need no shared disk."""

import asyncio
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, wait
from contextlib import contextmanager
from functools import partial
from typing import Any

from jamin.digests import code_digest
from jamin.errors import JaminError, PassingFault
from jamin.flows.runtime.runner import Execute
from jamin.flows.runtime.stages import Stage, packed

# How long a cluster may have no worker, which is time enough for one to be restarted.
PATIENCE_SECONDS = 60.0


def _other_jamin(worker: str) -> JaminError:
    return JaminError(
        f"The Dask worker {worker} does not have this same jamin and its libraries, so its "
        "results could differ. Install the same versions on every worker."
    )


def _if_same(code: str, work: Callable[[], bytes]) -> bytes:
    """Runs on the worker with each stage, since a worker may join at any time."""
    from distributed import get_worker

    if code_digest() != code:
        raise _other_jamin(get_worker().address)
    return work()


class _Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        # Once it is set, the stages still to come fail without a wait of their own.
        self._loss: str | None = None

    def check_workers(self) -> None:
        codes = self._client.run(code_digest, on_error="return")
        if others := sorted(worker for worker, code in codes.items() if code != code_digest()):
            raise _other_jamin(others[0])

    def execute(self, stage: Stage, *args: Any, **options: Any) -> bytes:
        from distributed import KilledWorker

        # As one opaque argument, which Dask does not search for tasks of its own.
        work = partial(_if_same, code_digest(), partial(packed, stage, *args, **options))
        try:
            if not self._loss and (result := self._while_staffed(work)) is not None:
                return result
        except JaminError:
            raise
        except KilledWorker:
            self._loss = f"lost each worker that ran {stage.__name__}, perhaps for lack of memory"
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError):
                # A worker with another jamin, or none, may not even unpack the stage.
                self.check_workers()
                raise
            self._loss = "no longer answers, or cancelled the work"
        raise PassingFault(
            f"The Dask cluster at {self._address} {self._loss}. Mend it and run the same command "
            "again, or leave out --dask; the finished stages are kept."
        )

    def _while_staffed(self, work: Callable[[], bytes]) -> bytes | None:
        """None if the workers have left. Dask itself would wait for new ones without end."""
        future = self._client.submit(work, pure=False)

        async def fetch() -> bytes:
            result: bytes = await future
            return result

        # A timeout on Dask's own result() would break off the transfer of a large table.
        fetching = asyncio.run_coroutine_threadsafe(fetch(), self._client.loop.asyncio_loop)
        staffed_at = time.monotonic()
        try:
            while not self._loss:
                if wait([fetching], timeout=1).done:
                    return fetching.result()
                if self._client.nthreads():
                    staffed_at = time.monotonic()
                elif time.monotonic() - staffed_at > PATIENCE_SECONDS:
                    self._loss = f"has had no worker for {PATIENCE_SECONDS:g} seconds"
            return None
        finally:
            fetching.cancel()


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
            client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
        except (OSError, ValueError) as error:
            raise PassingFault(
                f"No Dask scheduler with a worker answers at {address}. Check the address."
            ) from error
        cluster = _Cluster(client, address)
        cluster.check_workers()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            yield cluster.execute, sum(client.nthreads().values())
