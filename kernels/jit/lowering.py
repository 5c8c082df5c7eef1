"""A Numba kernel as one LLVM module, with a plain C function as its only way in."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import config

from kernels.jit.front_end import IrLibrary

# These are for debugging the user's own functions. A kernel cannot run as Python, or raise.
_OVERRULED = {"DISABLE_JIT": 0, "BOUNDSCHECK": None, "DEBUGINFO_DEFAULT": 0}


@contextmanager
def _without_debugging() -> Iterator[None]:
    # Or Numba would notice a changed environment in mid-compilation, and undo this.
    config.reload_config()
    users = {name: getattr(config, name) for name in _OVERRULED}
    vars(config).update(_OVERRULED)
    try:
        yield
    finally:
        vars(config).update(users)


@_without_debugging()
def lowered(source: str, symbol: str) -> Any:
    """`source` is Python that defines the kernel `entry` and its `ARGUMENTS`."""
    names: dict[str, Any] = {"__name__": __name__}
    exec(source, names)
    names["entry"].compile(names["ARGUMENTS"])
    compiled = names["entry"].overloads[names["ARGUMENTS"]]
    module = llvm.parse_assembly(str(_wrapper(compiled, symbol)))
    libraries = [compiled.library]
    for library in libraries:
        if isinstance(library, IrLibrary):
            libraries += [c for c in dict.fromkeys(library.callees) if c not in libraries]
            texts = list(map(str, library.modules))
        else:
            # A built-in function that Numba has compiled in its own way.
            texts = [library.get_llvm_str()]
        for text in texts:
            module.link_in(llvm.parse_assembly(text))
    module.get_function(compiled.fndesc.llvm_func_name).add_function_attribute("alwaysinline")
    return module


def _wrapper(compiled: Any, symbol: str) -> Any:
    context, signature = compiled.target_context, compiled.signature
    module = compiled.library.create_ir_module(symbol)
    returns = signature.return_type != types.none
    result = context.get_value_type(signature.return_type) if returns else ir.VoidType()
    function_type = ir.FunctionType(result, list(map(context.get_value_type, signature.args)))
    function = ir.Function(module, function_type, symbol)
    builder = ir.IRBuilder(function.append_basic_block())
    _, value = context.call_conv.call_function(
        builder,
        context.declare_function(module, compiled.fndesc),
        signature.return_type,
        signature.args,
        function.args,
    )
    builder.ret(value) if returns else builder.ret_void()
    return module
