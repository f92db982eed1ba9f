"""The steps from Python to machine code, for a kernel and for its parts."""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.untyped_passes import GenericRewrites

from shopsim.planning.compiler.indexes import UnsignedIndexes


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Numba's holder of one function's code."""

    # Most loops are over a few machines or jobs. Unrolling or vectorising them would make them slower.
    attributes: tuple[str, ...] = ("optsize",)

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            for attribute in () if function.is_declaration else self.attributes:
                function.attributes.add(attribute)
        super().add_ir_module(module)


class _PartLibrary(_KernelLibrary):
    """Keeps a part's code for the kernels that use it.

    Numba would also optimise and assemble the part alone, with all that it calls. That is done again at each level of
    calls, and none of it ever runs.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # which keeps a copy
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # LLVM assembles no such function
        super()._finalize_final_module()


class _RarePartLibrary(_PartLibrary):
    attributes = (*_PartLibrary.attributes, "noinline", "cold")


class KernelPipeline(CompilerBase):  # type: ignore[misc]
    library_class = _KernelLibrary

    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(UnsignedIndexes, GenericRewrites)  # constant indexes have been told apart by then
        passes.finalize()
        return [passes]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class PartPipeline(KernelPipeline):
    library_class = _PartLibrary


class RarePartPipeline(KernelPipeline):
    library_class = _RarePartLibrary
