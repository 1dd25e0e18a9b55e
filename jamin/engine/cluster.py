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
from jamin.engine.runner import Executor
from jamin.engine.stages import StageCall, run_and_pack
from jamin.errors import JaminError, TemporaryError

# How long a cluster may have no worker, which is time enough for one to be restarted.
WAIT_FOR_WORKER_SECONDS = 60.0


def _different_jamin(worker: str) -> JaminError:
    return JaminError(
        f"The Dask worker {worker} does not have this same jamin and its libraries, so its "
        "results could differ. Install the same versions on every worker."
    )


def _run_if_same_code(code: str, work: Callable[[], bytes]) -> bytes:
    """Check the worker's jamin, then do the work. It is checked each time: workers may join."""
    from distributed import get_worker

    if code_digest() != code:
        raise _different_jamin(get_worker().address)
    return work()


class _Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        # What went wrong with the cluster. Once it is set, later stages fail without waiting.
        self._failure: str | None = None

    def check_workers(self) -> None:
        codes = self._client.run(code_digest, on_error="return")
        if others := sorted(worker for worker, code in codes.items() if code != code_digest()):
            raise _different_jamin(others[0])

    def execute(self, call: StageCall) -> bytes:
        from distributed import KilledWorker

        # As one opaque argument, which Dask does not search for tasks of its own.
        work = partial(_run_if_same_code, code_digest(), partial(run_and_pack, call))
        try:
            if not self._failure and (result := self._result_while_workers_last(work)) is not None:
                return result
        except JaminError:
            raise
        except KilledWorker:
            self._failure = f"lost each worker that ran {call.name}, perhaps for lack of memory"
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError):
                # A worker with another jamin, or none, may not even unpack the stage.
                self.check_workers()
                raise
            self._failure = "no longer answers, or cancelled the work"
        raise TemporaryError(
            f"The Dask cluster at {self._address} {self._failure}. Mend it and run the command "
            "again, or leave out --dask; the finished stages are kept."
        )

    def _result_while_workers_last(self, work: Callable[[], bytes]) -> bytes | None:
        """Return the result, or None if the workers have left: Dask would wait for ever."""
        future = self._client.submit(work, pure=False)

        async def fetch() -> bytes:
            result: bytes = await future
            return result

        # A timeout on Dask's own result() would break off the transfer of a large table.
        fetching = asyncio.run_coroutine_threadsafe(fetch(), self._client.loop.asyncio_loop)
        workers_seen_at = time.monotonic()
        try:
            while not self._failure:
                if wait([fetching], timeout=1).done:
                    return fetching.result()
                if self._client.nthreads():
                    workers_seen_at = time.monotonic()
                elif time.monotonic() - workers_seen_at > WAIT_FOR_WORKER_SECONDS:
                    self._failure = f"has had no worker for {WAIT_FOR_WORKER_SECONDS:g} seconds"
            return None
        finally:
            fetching.cancel()


@contextmanager
def on_cluster(address: str) -> Iterator[tuple[Executor, int]]:
    """Connect to a Dask scheduler. Give its executor, and how many stages it can run at once."""
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError as error:
        raise JaminError(
            '--dask needs Dask, which is not installed. Run pip install "jamin[dask]".'
        ) from error
    with DaskTaskRunner(address=address, client_kwargs={"timeout": 15}) as runner:
        try:
            client = runner.client
            client.wait_for_workers(1, timeout=WAIT_FOR_WORKER_SECONDS)
        except (OSError, ValueError) as error:
            raise TemporaryError(
                f"No Dask scheduler with a worker answers at {address}. Check the address."
            ) from error
        cluster = _Cluster(client, address)
        cluster.check_workers()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            yield cluster.execute, sum(client.nthreads().values())
