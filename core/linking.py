"""A numba pipeline for kernels that are only ever called by other kernels.

Numba optimises each function together with all that it calls, and makes machine code of the lot, again at
every level of nesting. For a solver of many short functions that is most of the compile time. Here an inner
kernel stays as LLVM code, and the outermost function alone is optimised and turned into machine code.

This leans on numba's internals, so a release newer than those tried gets numba's own pipeline, which gives
the same results after a longer wait. So does IONGAUGE_PLAIN_NUMBA=1, by which the tests take that path.
"""

import os
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_NEWEST_TRIED = (0, 68)

# For what an inner kernel never has: `with`, closures, array expressions, and memory to free.
_NEEDLESS_PASSES = {
    "with_lifting",
    "inline_closure_likes",
    "nopython_rewrites",
    "ir_legalization",
    "annotate_types",
}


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


class _InlinedLibrary(_LinkOnlyLibrary):
    """Marks its function for inlining. Numba's flag for that would have all that it calls compiled again."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration and "noinline" not in function.attributes:
                function.attributes.add("alwaysinline")
        super().add_ir_module(module)


class _LinkOnlyCompiler(Compiler):
    library_type = _LinkOnlyLibrary

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = self.library_type(self.state.targetctx.codegen(), "kernel")

    def define_pipelines(self) -> list[Any]:
        [pipeline] = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0].name() not in _NEEDLESS_PASSES]
        return [pipeline]


class _InliningCompiler(_LinkOnlyCompiler):
    library_type = _InlinedLibrary


IS_INTERPRETED = bool(numba.config.DISABLE_JIT)
IS_TRIED = numba.version_info.short <= _NEWEST_TRIED and os.environ.get("IONGAUGE_PLAIN_NUMBA") != "1"
CALLED: dict[str, Any] = {"pipeline_class": _LinkOnlyCompiler} if IS_TRIED else {}
INLINED: dict[str, Any] = {"pipeline_class": _InliningCompiler} if IS_TRIED else {"forceinline": True}
