"""Load a cached kernel without first importing all of numba's compiler, which is a third of a short run."""

from typing import Any

from numba.core.runtime import rtsys

from iongauge.core.linking import IS_TRIED


def load_lightly(entry: Any) -> None:
    """Our kernels need numba's allocator and nothing else. A compilation still imports what it needs."""
    if not IS_TRIED:
        return
    cache = entry._cache

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache.load_overload = load
