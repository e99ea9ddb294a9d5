"""An observer that is a program, such as firmware built for the desk."""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from tempfile import TemporaryFile
from time import perf_counter
from typing import IO, Any

import numpy as np

from iongauge.core.cancellation import stop_if_cancelled
from iongauge.core.errors import InputError
from iongauge.core.files import PathLike
from iongauge.core.units import Array
from iongauge.observers.samples import starting_ambient
from iongauge.records.record import Record
from iongauge.validation.recorded.guests import OutOfTimeError

_WAKE = 0.02  # s
_BYTES_A_RUN, _BYTES_A_ROW = 10_000_000, 1000  # of output; beyond them a program is stuck in a loop
_QUOTED = 200  # letters of its output in a reason


class ProgramObserver:
    """A program for `validate` to score, which speaks as the example that `export` writes.

    command: the program and its first arguments, as a list. No shell reads it.

    Each run adds two arguments, the starting SOC and the ambient in °C. The program reads a line
    "time,current,voltage,temperature" for each row, and prints "time,soc" or "time,soc,std" for each.
    """

    def __init__(self, command: PathLike | Sequence[PathLike]) -> None:
        words: Any = [command] if isinstance(command, str | os.PathLike) else command
        if not isinstance(words, Sequence) or not words or isinstance(words, bytes):
            raise InputError(f"command must be a list such as ['./observer'], not {command!r}")
        self.command = tuple(map(str, words))

    def _run(self, record: Record, soc: float, seconds: float) -> tuple[Any, float]:
        """Through files, since a pipe blocks when a program reads nothing or leaves a child holding it."""
        command = [*self.command, repr(soc), repr(starting_ambient(record))]
        with TemporaryFile() as given, TemporaryFile() as printed, TemporaryFile() as remarks:
            given.writelines(_lines(record))
            given.seek(0)
            most = _BYTES_A_RUN + _BYTES_A_ROW * len(record)
            status, spent = _execute(command, given, printed, remarks, seconds, most)
            if status:
                ending = (
                    f"exited with status {status}" if status > 0 else f"died: {signal.strsignal(-status)}"
                )
                raise InputError(f"it {ending}{_last_words(remarks)}")
            printed.seek(0)
            return _columns(printed.read(most).decode(errors="replace"), record.time), spent

    def __repr__(self) -> str:
        return f"ProgramObserver({list(self.command)!r})"


def _lines(record: Record) -> list[bytes]:
    columns = (record.time, record.current, record.voltage, record.temperature_c)
    table = np.column_stack([np.full(len(record), np.nan) if one is None else one for one in columns])
    return [b"%a,%a,%a,%a\n" % tuple(row) for row in table.tolist()]


def _execute(
    command: list[str], given: IO[bytes], printed: IO[bytes], remarks: IO[bytes], seconds: float, most: int
) -> tuple[int, float]:
    """Its exit status, and the time that it took."""
    started = perf_counter()
    try:
        process = subprocess.Popen(
            command, stdin=given, stdout=printed, stderr=remarks, start_new_session=True
        )
    except (OSError, ValueError) as error:
        raise InputError(f"{command[0]} cannot be started: {getattr(error, 'strerror', error)}") from None
    try:
        while True:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_WAKE)
            if sum(os.fstat(file.fileno()).st_size for file in (printed, remarks)) > most:
                raise InputError(f"it printed over {most / 1e6:.0f} MB, far more than a line for each row")
            if process.returncode is not None:
                return process.returncode, perf_counter() - started
            if perf_counter() - started > seconds:
                raise OutOfTimeError(seconds)
            stop_if_cancelled()
    finally:
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)  # its own session: whatever it started goes with it
        process.kill()
        process.wait()


def _last_words(remarks: IO[bytes]) -> str:
    remarks.seek(max(remarks.seek(0, os.SEEK_END) - _QUOTED, 0))
    lines = remarks.read().decode(errors="replace").strip().splitlines()
    return f", saying: {lines[-1]}" if lines else ""


def _columns(text: str, time: Array) -> tuple[Array, Array | None]:
    """Lines that are not numbers, such as a header or a remark, are passed over."""
    rows, others = [], []
    for line in filter(str.strip, text.splitlines()):
        try:
            rows.append([float(field) for field in line.split(",")])
        except ValueError:
            others.append(line)
    if len(rows) != len(time):
        first = f"; the first other line is {others[0][:_QUOTED]!r}" if others else ""
        raise InputError(f"it printed {len(rows)} lines of numbers for {len(time)} rows{first}")
    if {len(row) for row in rows} not in ({2}, {3}):
        raise InputError('its lines must all be "time,soc", or all "time,soc,std"')
    table = np.array(rows)
    is_echo = np.isclose(
        table[:, 0], time, rtol=1e-5, atol=1
    )  # a clock in whole seconds or six digits will do
    if not is_echo.all():
        row = is_echo.argmin()
        raise InputError(f"it printed the time {table[row, 0]:.10g} for the row at {time[row]:.10g} s")
    return table[:, 1], table[:, 2] if table.shape[1] == 3 else None
