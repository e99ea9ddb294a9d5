"""`sweep`: one function over many cases, on threads or on any `concurrent.futures` executor."""

import os
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

import numpy as np

from iongauge.core.cancellation import CANCELLATION, Cancellation, stop_if_cancelled
from iongauge.core.errors import InputError, whole

Case = TypeVar("Case")
Result = TypeVar("Result")

_CASES_A_WORKER = 4  # handed over at a time, so that no worker waits for its next
_UNKNOWN_WORKERS = 64  # assumed of an executor that does not say
_WAKE = 0.1  # s; on Windows a wait without end takes no interrupt


@dataclass(frozen=True)
class Failure:
    """A case that gave no result: its position among the cases, and why."""

    index: int
    case: Any = field(repr=False)
    reason: str
    traceback: str = field(repr=False)


@dataclass(frozen=True, repr=False)
class Sweep(Generic[Result]):
    """`results` has an entry for each case, in their order. It is None for each of `failures`."""

    results: list[Result | None]
    failures: tuple[Failure, ...]

    def __repr__(self) -> str:
        first = f", the first with: {self.failures[0].reason}" if self.failures else ""
        return f"<Sweep: {len(self.results)} cases, {len(self.failures)} failed{first}>"


def sweep(
    function: Callable[[Case], Result],
    cases: Iterable[Case],
    *,
    executor: Executor | None = None,
    window: int | None = None,
    progress: Callable[[float], object] | None = None,
) -> Sweep[Result]:
    """Call `function(case)` for each case, several at once. A case that raises does not stop the others.

    cases: any iterable. A generator is drawn from only as workers come free.
    executor: where the calls run; it is left open. Default: a thread for each core.
    window: how many cases the executor holds at a time. Default: 4 a worker, or 256 if it does not say.
    progress: called with the share that is done, if `cases` has a length.
    """
    if not callable(function):
        raise InputError(f"sweep needs a function of one case first, not a {type(function).__name__}")
    if isinstance(cases, str) or not isinstance(cases, Iterable):
        raise InputError(f"cases must be a list or another iterable, not a {type(cases).__name__}")
    results: list[Result | None] = []
    failures = []
    is_self_served = (
        executor is None and window is None and isinstance(cases, list | tuple | range | np.ndarray)
    )
    with (
        _pool(executor) as pool,
        closing(_Crew(pool) if is_self_served else _Window(pool, window)) as running,
    ):
        for done, (index, case, result, fault) in enumerate(running.finished(function, cases), 1):
            results += [None] * (index + 1 - len(results))
            results[index] = result
            if fault:
                failures.append(Failure(index, case, *fault))
            if progress and isinstance(cases, Sized):
                progress(done / len(cases))
    return Sweep(results, tuple(sorted(failures, key=lambda failure: failure.index)))


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _pool(executor: Executor | None) -> Iterator[Executor]:
    if executor is None:
        threads = ThreadPoolExecutor(cores(), thread_name_prefix="iongauge")
        try:
            yield threads
        finally:
            threads.shutdown(wait=False)
    elif isinstance(executor, Executor):
        yield executor
    else:
        raise InputError(
            "executor must be a concurrent.futures executor, such as ThreadPoolExecutor(4) or Dask's "
            f"client.get_executor(), not a {type(executor).__name__}"
        )


_Fault = tuple[str, str] | None  # reason and traceback: text, since not every exception can be pickled
_Finished = tuple[int, Any, Any, _Fault]


class _Crew:
    """Threads that each take their next case themselves. Closing it cancels the cases.

    Handing a case over wakes this thread, which then competes for Python's lock with those that work.
    """

    def __init__(self, threads: Executor) -> None:
        self._threads = threads
        self._done: deque[_Finished] = deque()
        self._cancellation = Cancellation()

    def finished(self, function: Callable[[Any], Any], cases: Iterable[Any]) -> Iterator[_Finished]:
        waiting = enumerate(cases)
        working = {self._threads.submit(self._work, function, waiting) for _ in range(cores())}
        while working:
            stop_if_cancelled()
            working = wait(working, _WAKE).not_done
            while self._done:
                yield self._done.popleft()

    def close(self) -> None:
        self._cancellation.set()

    def _work(self, function: Callable[[Any], Any], waiting: Iterator[tuple[int, Any]]) -> None:
        for index, case in waiting:
            if self._cancellation.is_set():
                return
            try:
                self._done.append((index, case, *_attempt(function, case, self._cancellation, index)))
            except BaseException as error:  # such as a call of sys.exit, which must not end the others
                self._done.append((index, case, None, _fault(error)))


class _Window:
    """The cases that an executor holds. Closing it cancels them."""

    def __init__(self, executor: Executor, size: int | None) -> None:
        default = _CASES_A_WORKER * getattr(executor, "_max_workers", _UNKNOWN_WORKERS)
        self._size = default if size is None else whole("window", size, 1, 10**9)
        self._executor = executor
        self._held: dict[Future, tuple[int, Any]] = {}
        self._done: SimpleQueue[Future] = SimpleQueue()
        self._cancellation = Cancellation()

    def finished(self, function: Callable[[Any], Any], cases: Iterable[Any]) -> Iterator[_Finished]:
        for index, case in enumerate(cases):
            self._submit(function, index, case)
            if len(self._held) == self._size:
                yield self._next()
        while self._held:
            yield self._next()

    def close(self) -> None:
        self._cancellation.set()
        for future in self._held:
            future.cancel()

    def _submit(self, function: Callable[[Any], Any], index: int, case: Any) -> None:
        try:
            # Dask would look into bare arguments for tasks, and would run equal calls only once.
            future = self._executor.submit(partial(_attempt, function, case, self._cancellation, index))
        except Exception as error:  # a broken executor must not lose what it has finished
            future = Future()
            future.set_exception(error)
        self._held[future] = index, case
        future.add_done_callback(self._done.put)

    def _next(self) -> _Finished:
        while True:
            stop_if_cancelled()
            try:
                future = self._done.get(timeout=_WAKE)
            except Empty:
                continue
            error = CancelledError("it dropped the case") if future.cancelled() else future.exception()
            result, fault = (
                future.result() if error is None else (None, _fault(error, "the executor failed: "))
            )
            return *self._held.pop(future), result, fault


def _attempt(
    function: Callable[[Any], Any], case: Any, cancellation: Cancellation, _index: int
) -> tuple[Any, _Fault]:
    token = CANCELLATION.set(cancellation)
    try:
        return function(case), None
    except Exception as error:
        return None, _fault(error)
    finally:
        CANCELLATION.reset(token)


def _fault(error: BaseException, lead: str = "") -> _Fault:
    reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return lead + reason, "".join(traceback.format_exception(error))
