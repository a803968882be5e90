"""Numba's compiler, with less work for LLVM.

Numba optimises every function twice and makes machine code of it, and does it all again in each caller, at every
depth. Here only a kernel gets that, once, together with all that it calls.
"""

from copy import copy
from typing import Any

from llvmlite import binding as llvm
from llvmlite import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

WRAPPER = "_ZN7cpython"  # how the name begins of the function that unpacks a kernel's arguments from Python's objects


class Library(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Simplify each function before it is copied into its callers."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration and not function.name.startswith(WRAPPER):
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class SubroutineLibrary(Library):
    """Code that is only ever linked into kernels."""

    @property
    def codegen(self) -> Any:
        """Return a code generator that stores no environment, since there is no machine code to store it in."""
        codegen = copy(self._codegen)
        codegen.set_env = lambda *_: None
        return codegen

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class KernelLibrary(Library):
    def add_ir_module(self, module: ir.Module) -> None:
        """Add a module, leaving its wrappers unoptimised: they are long, and spend their time in Python itself."""
        for function in module.functions:
            if function.name.startswith(WRAPPER):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        # Knowing all the calls of a function, LLVM can drop the many fields of its named tuples that it does not use.
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class Pipeline(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        kind = SubroutineLibrary if self.state.flags.no_cpython_wrapper else KernelLibrary
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)
