"""How work in a thread learns that it is no longer wanted: an interrupt reaches the main thread only."""

import threading
from concurrent.futures import CancelledError
from contextvars import ContextVar
from typing import Any


class Cancellation(threading.Event):
    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets one that is never set."""
        return Cancellation, ()


CANCELLATION: ContextVar[Cancellation | None] = ContextVar("cancellation", default=None)


def stop_if_cancelled() -> None:
    """For a long loop to call between its kernels."""
    cancellation = CANCELLATION.get()
    if cancellation is not None and cancellation.is_set():
        raise CancelledError
