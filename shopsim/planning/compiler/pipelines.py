"""The steps from Python to LLVM's code, for a kernel and for its parts."""

from collections.abc import Iterator
from contextlib import contextmanager
from types import BuiltinFunctionType
from typing import Any

from numba.core import typed_passes, untyped_passes
from numba.core.compiler import CompilerBase
from numba.core.compiler_machinery import PassManager

from shopsim.planning.compiler.indexes import LoweringWithUnsignedIndexes
from shopsim.planning.compiler.libraries import KernelLibrary, PartLibrary, PlainKernelLibrary, RarePartLibrary

# Numba's own, without those for what no kernel has: closures, exceptions, references to count and the like.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.DeadBranchPrune,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.AnnotateTypes,
    LoweringWithUnsignedIndexes,
    typed_passes.NoPythonBackend,
)


@contextmanager
def _remembering_operators(context: Any) -> Iterator[None]:
    """Numba would try all that it knows of an operator anew wherever it stands."""
    if "resolve_function_type" in vars(context):  # a part of a kernel
        yield
        return
    resolve, known = context.resolve_function_type, dict[Any, Any]()

    def remembered(function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or not isinstance(function, BuiltinFunctionType):
            return resolve(function, arguments, keywords)
        if (key := (function, *arguments)) not in known:
            known[key] = resolve(function, arguments, keywords)
        return known[key]

    context.resolve_function_type = remembered
    try:
        yield
    finally:
        del context.resolve_function_type


class KernelPipeline(CompilerBase):  # type: ignore[misc]
    library_class = KernelLibrary

    def define_pipelines(self) -> list[Any]:
        passes = PassManager("kernel")
        for step in _PASSES:
            passes.add_pass(step)
        passes.finalize()
        return [passes]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _remembering_operators(self.state.typingctx):
            return super().compile_extra(function)


class PlainKernelPipeline(KernelPipeline):
    library_class = PlainKernelLibrary


class PartPipeline(KernelPipeline):
    library_class = PartLibrary


class RarePartPipeline(KernelPipeline):
    library_class = RarePartLibrary
