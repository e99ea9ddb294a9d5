"""A numba pipeline for kernels that are only ever called by other kernels.

Numba optimises each function together with all that it calls, and makes machine code of the lot, again at
every level of nesting. For a solver of many short functions that is most of the compile time. Here an inner
kernel stays as the LLVM code that lowering.py writes. The outermost function alone is joined with all that it
reaches, optimised, and turned into machine code.

This leans on numba's internals, so a release newer than those tried gets numba's own pipeline, which gives
the same results after a longer wait. So does IONGAUGE_PLAIN_NUMBA=1, by which the tests take that path.
"""

import os
from collections.abc import Iterator
from functools import cache
from typing import Any

import numba
from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typed_passes import NativeLowering

from iongauge.core.lowering import LeanLowering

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
    """Holds its own function alone, until a library of numba's asks for the whole."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                function.linkage = Linkage.linkonce_odr  # to be dropped wherever no call is left
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        whole = self._final_module.clone()
        _link_callees(self, whole)
        return whole

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return _NoEngine() if self._finalized else self._codegen


def _link_callees(library: Any, module: Any) -> None:
    """LLVM takes only the functions that are wanted by then, so callers come first."""
    for callee in reversed(list(_callees_first(library, set()))):
        is_ours = isinstance(callee, _LinkOnlyLibrary)
        module.link_in(callee._final_module if is_ours else callee._get_module_for_linking(), preserve=True)


def _callees_first(library: Any, seen: set[Any]) -> Iterator[Any]:
    for callee in library._linking_libraries:
        if callee not in seen:
            seen.add(callee)
            if isinstance(callee, _LinkOnlyLibrary):
                yield from _callees_first(callee, seen)
            yield callee


class _InlinedLibrary(_LinkOnlyLibrary):
    """Marks its function for inlining. Numba's flag for that would have all that it calls compiled again."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration and "noinline" not in function.attributes:
                function.attributes.add("alwaysinline")
        super().add_ir_module(module)


class _OutermostLibrary(JITCodeLibrary):
    def finalize(self) -> None:
        """Numba would join each callee with all of its own, most of which they share."""
        _link_callees(self, self._final_module)
        self._linking_libraries.clear()
        super().finalize()


class _Remembering:
    """Numba's typing context, which alone would search its templates anew for each sum of two floats."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, named: Any) -> Any:
        return _signature(self._context, function, tuple(arguments), tuple(dict(named).items()))


@cache
def _signature(context: Any, function: Any, arguments: tuple[Any, ...], named: tuple[Any, ...]) -> Any:
    return context.resolve_function_type(function, arguments, dict(named))


class _LinkOnlyCompiler(Compiler):
    library_type = _LinkOnlyLibrary

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = self.library_type(self.state.targetctx.codegen(), "kernel")
        self.state.typingctx = _Remembering(self.state.typingctx)

    def define_pipelines(self) -> list[Any]:
        [pipeline] = super().define_pipelines()
        lowering = NativeLowering if numba.config.BOUNDSCHECK else LeanLowering  # ours checks no bounds
        pipeline.passes = [
            (lowering if step is NativeLowering else step, title)
            for step, title in pipeline.passes
            if step.name() not in _NEEDLESS_PASSES
        ]
        return [pipeline]


class _InliningCompiler(_LinkOnlyCompiler):
    library_type = _InlinedLibrary


class _OutermostCompiler(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _OutermostLibrary(self.state.targetctx.codegen(), "kernel")
        self.state.library.enable_object_caching()


IS_INTERPRETED = bool(numba.config.DISABLE_JIT)
IS_TRIED = numba.version_info.short <= _NEWEST_TRIED and os.environ.get("IONGAUGE_PLAIN_NUMBA") != "1"
OUTERMOST: dict[str, Any] = {"pipeline_class": _OutermostCompiler} if IS_TRIED else {}
CALLED: dict[str, Any] = {"pipeline_class": _LinkOnlyCompiler} if IS_TRIED else {}
INLINED: dict[str, Any] = {"pipeline_class": _InliningCompiler} if IS_TRIED else {"forceinline": True}
