"""How a kernel calls code that Numba has not seen, and steers what LLVM makes of it."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from kernels.lanes.operations import intrinsic


def _void_function(values: list[Any]) -> Any:
    return ir.FunctionType(ir.VoidType(), [value.type for value in values])


@intrinsic
def call(typingctx: Any, address: Any, arguments: Any) -> Any:
    """Call a function of another unit, given its address and a tuple of arguments."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = cgutils.unpack_tuple(builder, args[1])
        builder.call(builder.inttoptr(args[0], _void_function(values).as_pointer()), values)
        return context.get_dummy_value()

    return types.none(types.int64, arguments), emit


def linked(name: str) -> Any:
    """The routine of that name in whatever model the kernel is linked with. It takes a tuple."""

    def routine(typingctx: Any, arguments: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            values = cgutils.unpack_tuple(builder, args[0])
            function = cgutils.get_or_insert_function(builder.module, _void_function(values), name)
            builder.call(function, values)
            return context.get_dummy_value()

        return types.none(arguments), emit

    return intrinsic(routine)


@intrinsic
def unrolled(typingctx: Any, function: Any, count: Any, value: Any, arguments: Any) -> Any:
    """`for i in range(count): value = function(i, value, *arguments)`, written out in full."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    arguments = types.Tuple(list(map(types.unliteral, arguments)))
    inner = function.get_call_type(typingctx, (types.intp, value, *arguments), {})

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        once, result = context.get_function(function, inner), args[2]
        rest = cgutils.unpack_tuple(builder, args[3])
        for i in range(count.literal_value):
            result = once(builder, [context.get_constant(types.intp, i), result, *rest])
        return result

    return value(function, count, value, arguments), emit


@intrinsic
def forget_loads(typingctx: Any) -> Any:
    """Make LLVM read memory afresh, rather than spill copies of it to the stack."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.fence("acq_rel", "singlethread")
        return context.get_dummy_value()

    return types.none(), emit
