"""A numba pipeline for kernels that are only ever called by other kernels.

Numba optimises each function together with all that it calls, and makes machine code of the lot, again at
every level of nesting. For a solver of many short functions that is most of the compile time. Here an inner
kernel stays as LLVM code, and the outermost function alone is optimised and turned into machine code.

This leans on numba's internals, so a release newer than those tried gets numba's own pipeline, which gives
the same kernels in twice the time.
"""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_NEWEST_TRIED = (0, 68)


class _NoEngine:
    """Stands for the code generator once a library is final: there is no machine code to point at."""

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _LinkOnlyLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return _NoEngine() if self._finalized else self._codegen


class _LinkOnlyCompiler(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), "kernel")


INNER_PIPELINE = _LinkOnlyCompiler if numba.version_info.short <= _NEWEST_TRIED else Compiler
