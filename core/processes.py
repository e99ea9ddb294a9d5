"""Modules run in processes of their own, to compile side by side: numba compiles one thing at a time.

`multiprocessing` would run the user's script again in each process, so these are plain subprocesses.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO

from iongauge.core.cancellation import stop_if_cancelled

_WAKE = 0.1  # s


def run_apart(words: Sequence[str]) -> None:
    """Run `python -m` with these words, and wait for it."""
    with tempfile.TemporaryFile() as said, started(words, said) as process:
        wait_for(process)
        if process.returncode:
            said.seek(0)
            lines = said.read().decode(errors="replace").splitlines()
            cause = lines[-1] if lines and process.returncode > 0 else "it was ended from outside"
            raise ChildProcessError(cause)


def wait_for(process: subprocess.Popen) -> None:
    while process.poll() is None:
        stop_if_cancelled()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_WAKE)


@contextmanager
def started(
    words: Sequence[str], messages: IO[bytes] | int = subprocess.DEVNULL
) -> Iterator[subprocess.Popen]:
    """A process of `python -m` with these words. It ends with the block, done or not."""
    with subprocess.Popen(
        [sys.executable, "-P", "-m", *words],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=messages,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
    ) as process:
        try:
            yield process
        finally:
            process.kill()
