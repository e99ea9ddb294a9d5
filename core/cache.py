"""Compiled kernels on disk. Whatever is wrong with the cache costs a compilation, and never the run.

Numba's own cache trusts its files, and LLVM aborts the process on damaged machine code. Here each kernel is
one file in numba's format, followed by a digest of its key and its contents. Numba unpickles it only if that
matches. The digest finds damage, not forgery: the folder holds machine code, and is trusted like a program.
There is no index for two processes to disagree about.
"""

import hashlib
import logging
import os
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs
from numba.core.caching import IndexDataCacheFile, NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from iongauge.core.errors import InputError
from iongauge.core.files import whole_file
from iongauge.core.linking import IS_TRIED

_DIGEST_BYTES = 32


def _root() -> Path:
    return Path(os.environ.get("IONGAUGE_CACHE") or platformdirs.user_cache_path("iongauge"))


def writable_root() -> Path:
    """The cache's folder, for a caller whose only aim is to fill it."""
    root = _root()
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError as error:
        raise InputError(
            f"cannot write to {root} ({error.strerror}); set IONGAUGE_CACHE to a folder"
        ) from None
    return root


class KernelCache(NullCache):
    """What numba asks for one function's machine code. `fingerprint` stands for all of its sources."""

    def __init__(self, name: str, fingerprint: str) -> None:
        self._name = name
        self._root = _root()
        self._folder = self._root / fingerprint

    @property
    def cache_path(self) -> str:
        return str(self._folder)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            path = self._path(signature, context.codegen())
            stored = path.read_bytes()
            contents, digest = stored[:-_DIGEST_BYTES], stored[-_DIGEST_BYTES:]
            if digest != _digest(path, contents):
                return None
            _prepare(context)
            files = IndexDataCacheFile(self.cache_path, self._name, source_stamp=None)
            return CompileResult._rebuild(context, *files._load_data(path.name))
        except Exception:  # absent, unreadable, or not as this numba wants it
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            if result.library.has_dynamic_globals:  # addresses that hold in this process only
                raise ValueError("a kernel refers to a large global array")
            path, contents = self._path(signature, result.codegen), dumps(result._reduce())
            with whole_file(path) as scratch:
                scratch.write_bytes(contents + _digest(path, contents))
        except Exception as error:
            _warn_once(self._root, getattr(error.__cause__, "strerror", None) or str(error))

    def _path(self, signature: Any, codegen: Any) -> Path:
        processor = codegen.magic_tuple()  # its architecture, name and features: machines may share a home
        compiler = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__)
        options = (numba.config.OPT, numba.config.BOUNDSCHECK, numba.config.DEBUGINFO_DEFAULT, IS_TRIED)
        key = repr((list(map(str, signature)), processor, compiler, options))
        return self._folder / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.nbc"


def _digest(path: Path, contents: bytes) -> bytes:
    """The name is part of it, so that one kernel's file is never taken for another's."""
    return hashlib.sha256(f"{path.parent.name}/{path.name}".encode() + contents).digest()


def _prepare(context: Any) -> None:
    """Our kernels need only numba's allocator. Importing all its compiler is a third of a short run."""
    if IS_TRIED:
        rtsys.initialize(context)
    else:
        context.refresh()


@cache
def _warn_once(folder: Path, cause: str) -> None:
    logging.getLogger("iongauge").warning(
        "Cannot write to %s (%s), so kernels compile on every start. Set IONGAUGE_CACHE to a folder.",
        folder,
        cause,
    )
