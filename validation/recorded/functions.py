"""An observer that is a plain Python function.

It runs in a thread of this process, so that a closure or a notebook's function serves as well as any other.
"""

import ctypes
import importlib.util
import sys
import threading
import traceback
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import cache
from pathlib import Path
from time import monotonic, perf_counter
from typing import Any

from iongauge.core.cancellation import stop_if_cancelled
from iongauge.core.errors import InputError, unknown
from iongauge.records.record import Record
from iongauge.validation.recorded.guests import OutOfTimeError

Function = Callable[[Record, float], Any]

_ONE_AT_A_TIME = threading.Lock()  # a prototype often keeps its state in a global or in one filter object
_WAKE = 0.05  # s
_IMPORT_SECONDS = 60.0


class _Abandoned(BaseException):
    """Raised inside a function that is out of time. `except Exception` does not hold it up."""


class FileFunction:
    """A function in a file. It travels to another process as the two names, and is imported there."""

    def __init__(self, path: str, name: str, time_limit: float | None = None) -> None:
        self.path, self.__name__ = Path(path).expanduser().resolve(), name
        if not self.path.is_file():
            raise InputError(f"there is no file {path} to take the observer {name!r} from")
        try:
            names = vars(_within(max(time_limit or 0, _IMPORT_SECONDS), lambda: _imported(self.path))[0])
        except InputError as error:
            raise InputError(f"cannot import {path}: {error}") from None
        if not callable(names.get(name)):
            raise unknown(f"function in {path}:", name, [one for one in names if callable(names[one])])

    def __call__(self, record: Record, soc: float) -> Any:
        return getattr(_imported(self.path), self.__name__)(record, soc)


@cache
def _imported(path: Path) -> Any:
    """Under a name of its own, which displaces no other module. It can import its neighbours."""
    name = f"_observer_{zlib.crc32(bytes(path)):x}"
    spec: Any = importlib.util.spec_from_file_location(name, path)
    sys.path.append(str(path.parent))
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def run_function(function: Function, record: Record, soc: float, seconds: float) -> tuple[Any, float]:
    def call() -> Any:
        given = function(record, soc)
        return list(given) if isinstance(given, Iterator) else given

    with _ONE_AT_A_TIME:
        stop_if_cancelled()
        return _within(seconds, call)


def _within(seconds: float, call: Callable[[], Any]) -> tuple[Any, float]:
    """What `call` returns, and the time that it took."""
    outcome: Future[tuple[Any, float]] = Future()

    def work() -> None:
        with suppress(_Abandoned):
            try:
                started = perf_counter()
                outcome.set_result((call(), perf_counter() - started))
            except BaseException as error:
                outcome.set_exception(InputError(_reason(error)))

    thread, deadline = threading.Thread(target=work, daemon=True), monotonic() + seconds
    thread.start()
    try:
        while not wait([outcome], _WAKE).done:
            stop_if_cancelled()
            if monotonic() > deadline:
                raise OutOfTimeError(seconds)
    finally:
        if not outcome.done():
            # Python has no other way to end a thread, and an endless loop would slow all later runs.
            ident = ctypes.c_ulong(thread.ident or 0)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, ctypes.py_object(_Abandoned))
    return outcome.result()


def _reason(error: BaseException) -> str:
    """With the last line that it passed in the user's own file."""
    what = f"it raised {type(error).__name__}: {error}".removesuffix(": ")
    if isinstance(error, SystemExit):
        what = f"it called exit({error.code!r})"
    frames = traceback.extract_tb(error.__traceback__)
    frames_of_user = [one for one in frames if one.filename != __file__ and "<frozen" not in one.filename]
    own = [one for one in frames_of_user if one.filename == frames_of_user[0].filename]
    return f"{what} ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else what
