"""Numba as a front end alone: from a kernel to LLVM IR, with no more work than that takes."""

from typing import Any

from numba import types
from numba.core import compiler, registry, typed_passes, untyped_passes
from numba.core.codegen import CodeLibrary
from numba.core.compiler_machinery import PassManager

# Kernels have no closure, exception or array expression for the other passes to work on.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.IRLegalization,
    typed_passes.AnnotateTypes,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


class IrLibrary(CodeLibrary):
    """Keeps a function's IR as it is.

    Numba's own library would optimise each helper and make machine code of it, again inside
    each caller. That is most of its time, and none of that code is ever run.
    """

    def __init__(self, codegen: Any) -> None:
        super().__init__(codegen, "kernel")
        self.modules: list[Any] = []
        self.callees: list[Any] = []

    @property
    def codegen(self) -> Any:
        return self

    def set_env(self, name: str, environment: Any) -> None:
        """Kernels refer to no Python object."""

    def add_ir_module(self, ir_module: Any) -> None:
        self.modules.append(ir_module)

    def add_linking_library(self, library: Any) -> None:
        self.callees.append(library)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def get_function(self, name: str) -> Any:
        raise NotImplementedError

    def get_llvm_str(self) -> str:
        return "\n".join(map(str, self.modules))

    def get_asm_str(self) -> str:
        raise NotImplementedError


class _Remembering:
    """A typing context that resolves each call once. Numba tries every template each time."""

    _signatures: dict[Any, Any] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, kws: Any) -> Any:
        key = (function, tuple(args), tuple(dict(kws).items()))
        if self._signatures.get(key) is None:
            self._signatures[key] = self._context.resolve_function_type(function, args, kws)
        return self._signatures[key]


class Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        self.state.library = IrLibrary(self.state.targetctx.codegen())
        self.state.typingctx = _Remembering(self.state.typingctx)
        passes = PassManager("kernel")
        for step in _PASSES:
            passes.add_pass(step)
        passes.finalize()
        return [passes]


class Dispatcher(registry.CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Or a helper is compiled again for each constant that it is called with.
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)
