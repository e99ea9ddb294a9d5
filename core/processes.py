"""Jobs in processes of their own, to compile side by side: numba compiles one thing at a time.

`multiprocessing` would run the user's script again in each process, so these are plain subprocesses.
"""

import gc
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import IO

from iongauge.core.cancellation import stop_if_cancelled

Job = Callable[[], object]  # it has to be picklable

_WAKE = 0.1  # s


def run_apart(jobs: Sequence[Job]) -> None:
    """Run the jobs in turn in one new process, and wait for it."""
    with tempfile.TemporaryFile() as said, started(jobs, said) as process:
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
    jobs: Sequence[Job], messages: IO[bytes] | int = subprocess.DEVNULL
) -> Iterator[subprocess.Popen]:
    """A process that runs the jobs in turn. It ends with the block, done or not."""
    with ExitStack() as stack:
        orders = stack.enter_context(tempfile.TemporaryFile())
        pickle.dump(jobs, orders)
        orders.seek(0)
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __spec__.name],
            stdin=orders,
            stdout=subprocess.DEVNULL,
            stderr=messages,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
        stack.callback(process.wait)
        stack.callback(process.kill)
        yield process


if __name__ == "__main__":
    for job in pickle.load(sys.stdin.buffer):
        job()
    gc.freeze()  # or Python would search all of numba for garbage as it ends
