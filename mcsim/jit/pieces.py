"""Pieces of kernels, left as LLVM code until a kernel takes them in.

numba optimises each function and makes machine code of it, and does both again in each caller. A
piece is never called on its own, so that work is wasted at every level of nesting. If a release of
numba renames the two methods below, they are not called and compiling is merely slower.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _PieceLibrary(JITCodeLibrary):
    _final_module: Any

    def _optimize_final_module(self) -> None:
        """Left to the kernel."""

    def _finalize_final_module(self) -> None:
        """Only the variables are loaded, since numba goes on to write into one of them."""
        whole = self._final_module
        shared = (each for each in whole.global_variables if each.linkage == llvm.Linkage.common)
        self._final_module = llvm.parse_assembly("\n".join(map(str, shared)))
        super()._finalize_final_module()
        self._final_module = whole


class PieceCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _PieceLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)
