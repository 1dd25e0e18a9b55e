"""Keep linear algebra to one thread: a matrix product's last digit depends on how many share it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import Lock

from threadpoolctl import ThreadpoolController

_lock, _limit, _blocks_open = Lock(), ExitStack(), 0


@cache
def _thread_pools() -> ThreadpoolController:
    # SciPy's own BLAS must be loaded before it can be limited. Its solvers are slow to import, so
    # they too load here, when the first stage is computed. A wholly cached run never needs them.
    import scipy.linalg
    import scipy.optimize  # noqa: F401

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS, the library behind NumPy's matrix products, to one thread within the block.

    The limit is on the whole process, so it is lifted when the last such block ends.
    """
    global _blocks_open
    with _lock:
        if not _blocks_open:
            _limit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
        _blocks_open += 1
    try:
        yield
    finally:
        with _lock:
            _blocks_open -= 1
            if not _blocks_open:
                _limit.close()
