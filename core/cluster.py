"""A Dask cluster as a `concurrent.futures` executor."""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from iongauge.core.errors import InputError

CONNECT_SECONDS = 5.0


@contextmanager
def executor_at(scheduler: str | None) -> Iterator[Executor | None]:
    """The executor of the scheduler at this address. With no address it is None, which stands for threads."""
    if scheduler is None:
        yield None
        return
    if not scheduler.strip():
        raise InputError("the scheduler's address is empty; give one such as tcp://HOST:8786")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask; install it with: pip install 'iongauge[dask]'") from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"cannot use {scheduler!r} as a scheduler's address ({error}); give one such as tcp://HOST:8786"
        ) from None
    except OSError:
        raise InputError(
            f"no Dask scheduler answered at {scheduler} within {CONNECT_SECONDS:g} s; "
            "check the address, and that `dask scheduler` runs there"
        ) from None
    try:
        if not client.nthreads():
            logging.getLogger("iongauge").warning("The scheduler has no workers yet; waiting for one.")
        yield client.get_executor(pure=False)
    finally:
        if client.status != "running":
            logging.getLogger("iongauge").warning("The connection to the scheduler was lost.")
        client.close()
