"""From LLVM's code for one function to machine code. It does less than Numba would, to be done sooner."""

from types import SimpleNamespace
from typing import Any

from llvmlite.binding import create_new_function_pass_manager
from numba.core.codegen import JITCodeLibrary
from numba.core.llvm_bindings import create_pass_builder


class KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Numba's holder of one function's code."""

    # Most loops are over a few machines or jobs. Unrolling or vectorising them would make them slower.
    attributes: tuple[str, ...] = ("optsize",)

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            for attribute in () if function.is_declaration else self.attributes:
                function.attributes.add(attribute)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """Only so far that there is little to copy into callers."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes = create_new_function_pass_manager()
                passes.add_sroa_pass()
                passes.add_instruction_combine_pass()
                passes.add_simplify_cfg_pass()
                passes.run(function, create_pass_builder(self._codegen._tm))

    def _optimize_final_module(self) -> None:
        builder = create_pass_builder(self._codegen._tm, opt=2)
        builder.getModulePassManager().run(self._final_module, builder)


class PlainKernelLibrary(KernelLibrary):
    """Its parts stay calls, as they are."""

    def _optimize_final_module(self) -> None:
        pass


class PartLibrary(PlainKernelLibrary):
    """Keeps a part's code for the kernels that use it.

    Numba would also optimise and assemble the part alone, with all that it calls. That is done again at each level of
    calls, and none of it ever runs.
    """

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """Numba asks for it only to put an address into the machine code, of which a part has none."""
        return SimpleNamespace(set_env=lambda *_: None)


class RarePartLibrary(PartLibrary):
    attributes = (*PartLibrary.attributes, "noinline", "cold")
