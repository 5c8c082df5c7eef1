"""Operators and primitives on lanes. Each lowers to one or two LLVM instructions.

A scalar operand is broadcast. `rows[i]` is a row of lanes, `rows[i, lane]` one float,
and `rows + i` points at row i.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from kernels.lanes.types import (
    BIT,
    DOUBLE,
    INT32,
    INT64,
    BitsType,
    LanesType,
    MaskType,
    RowsType,
    Wide,
)

# For annotations only: Numba infers the real types, with their width.
Lanes: TypeAlias = Any
Bits: TypeAlias = Any
Mask: TypeAlias = Any
Rows: TypeAlias = Any

Emit = Callable[..., Any]
# Callers do not pass the typing context, as Numba's own annotation would have it.
intrinsic: Callable[[Emit], Any] = extending.intrinsic


def _declare(function: Any, signature_of: Callable[..., Any]) -> None:
    class Template(AbstractTemplate):
        def generic(self, args: Any, kwargs: Any) -> Any:
            return signature_of(*args) if any(isinstance(a, Wide) for a in args) else None

    infer_global(function)(Template)


def _common(kind: type[Wide], args: tuple[Any, ...]) -> Any:
    """The type of `kind` among `args`, if all of them convert to it."""
    wide = next((arg for arg in args if isinstance(arg, kind)), None)
    return wide if all(arg == wide or isinstance(arg, kind.scalars) for arg in args) else None


def _operator(
    functions: tuple[Any, ...], kind: type[Wide], emit: Emit, result: Any = None, arity: int = 2
) -> None:
    def signature_of(*args: Any) -> Any:
        wide = _common(kind, args)
        return wide and (result or kind)(wide.width)(*[wide] * arity)

    for function in functions:
        _declare(function, signature_of)
        lower_builtin(function, *[kind] * arity)(
            lambda context, builder, signature, args: emit(builder, *args)
        )


def _call_llvm(builder: Any, name: str, *args: Any) -> Any:
    vector = args[0].type
    signature = ir.FunctionType(vector, [vector] * len(args))
    function = cgutils.get_or_insert_function(
        builder.module, signature, f"llvm.{name}.v{vector.count}f64"
    )
    return builder.call(function, args)


_FUSE = ("contract",)
_operator((operator.add, operator.iadd), LanesType, lambda b, x, y: b.fadd(x, y, flags=_FUSE))
_operator((operator.sub, operator.isub), LanesType, lambda b, x, y: b.fsub(x, y, flags=_FUSE))
_operator((operator.mul, operator.imul), LanesType, lambda b, x, y: b.fmul(x, y, flags=_FUSE))
_operator((operator.truediv,), LanesType, lambda b, x, y: b.fdiv(x, y))
_operator((operator.neg,), LanesType, lambda b, x: b.fneg(x, flags=_FUSE), arity=1)
_operator((abs,), LanesType, lambda b, x: _call_llvm(b, "fabs", x), arity=1)
_operator((operator.lt,), LanesType, lambda b, x, y: b.fcmp_ordered("<", x, y), MaskType)
_operator((operator.le,), LanesType, lambda b, x, y: b.fcmp_ordered("<=", x, y), MaskType)
_operator((operator.gt,), LanesType, lambda b, x, y: b.fcmp_ordered(">", x, y), MaskType)
_operator((operator.ge,), LanesType, lambda b, x, y: b.fcmp_ordered(">=", x, y), MaskType)
_operator((operator.eq,), LanesType, lambda b, x, y: b.fcmp_ordered("==", x, y), MaskType)
_operator((operator.ne,), LanesType, lambda b, x, y: b.fcmp_unordered("!=", x, y), MaskType)
_operator((operator.invert,), MaskType, lambda b, x: b.not_(x), arity=1)
_operator((operator.add,), BitsType, lambda b, x, y: b.add(x, y))
_operator((operator.sub,), BitsType, lambda b, x, y: b.sub(x, y))
_operator((operator.mul,), BitsType, lambda b, x, y: b.mul(x, y))
_operator((operator.lshift,), BitsType, lambda b, x, y: b.shl(x, y))
_operator((operator.rshift,), BitsType, lambda b, x, y: b.lshr(x, y))
_operator((operator.ne,), BitsType, lambda b, x, y: b.icmp_signed("!=", x, y), MaskType)
for _kind in (MaskType, BitsType):
    _operator((operator.and_, operator.iand), _kind, lambda b, x, y: b.and_(x, y))
    _operator((operator.or_, operator.ior), _kind, lambda b, x, y: b.or_(x, y))
    _operator((operator.xor,), _kind, lambda b, x, y: b.xor(x, y))


def _item_types(rows: Any, index: Any) -> tuple[Any, Any]:
    if isinstance(index, types.BaseTuple):
        return types.UniTuple(types.intp, 2), types.float64
    return types.intp, LanesType(rows.width)


def _type_getitem(rows: Any, index: Any) -> Any:
    index, item = _item_types(rows, index)
    return item(rows, index)


def _item_pointer(builder: Any, rows: Any, index: Any) -> Any:
    if isinstance(index.type, ir.IntType):
        return builder.gep(rows, [index], inbounds=True)
    row, lane = cgutils.unpack_tuple(builder, index)
    start = builder.bitcast(builder.gep(rows, [row], inbounds=True), DOUBLE.as_pointer())
    return builder.gep(start, [lane], inbounds=True)


_declare(operator.getitem, _type_getitem)
_declare(operator.setitem, lambda rows, index, _: types.none(rows, *_item_types(rows, index)))
_declare(operator.add, lambda x, _: x(x, types.intp) if isinstance(x, RowsType) else None)
_declare(len, lambda wide: types.intp(wide))


@lower_builtin(operator.getitem, RowsType, types.Any)
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_item_pointer(builder, *args), align=8)


@lower_builtin(operator.setitem, RowsType, types.Any, types.Any)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    builder.store(args[2], _item_pointer(builder, args[0], args[1]), align=8)
    return context.get_dummy_value()


@lower_builtin(operator.add, RowsType, types.Integer)
def _advance(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _item_pointer(builder, *args)


@lower_builtin(len, Wide)
def _width(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return INT64(signature.args[0].width)


def _lowered(emit: Emit) -> Emit:
    return lambda context, builder, signature, args: emit(builder, *args)


def llvm_function(name: str) -> Any:
    """The LLVM intrinsic `name` of one argument, as a function of lanes."""

    def function(typingctx: Any, x: Any) -> Any:
        return x(x), _lowered(lambda builder, value: _call_llvm(builder, name, value))

    function.__name__ = name
    return intrinsic(function)


sqrt, floor, ceil, rint = map(llvm_function, ("sqrt", "floor", "ceil", "rint"))


@intrinsic
def fma(typingctx: Any, x: Any, y: Any, z: Any) -> Any:
    """x*y + z with one rounding."""
    wide = _common(LanesType, (x, y, z))
    return wide(wide, wide, wide), _lowered(lambda b, *args: _call_llvm(b, "fma", *args))


@intrinsic
def rounded_product(typingctx: Any, x: Any, y: Any) -> Any:
    """x*y, never fused into a later sum. Error-free transformations depend on that."""
    wide = _common(LanesType, (x, y))
    return wide(wide, wide), _lowered(lambda builder, x, y: builder.fmul(x, y))


@intrinsic
def where(typingctx: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    wide = LanesType(mask.width)

    def emit(builder: Any, *args: Any) -> Any:
        # The fence keeps LLVM from making masked stores, which are very slow on AMD's AVX2.
        return _call_llvm(builder, "arithmetic.fence", builder.select(*args))

    return wide(mask, wide, wide), _lowered(emit)


def _extreme(comparison: str) -> Emit:
    return _lowered(lambda b, x, y: b.select(b.fcmp_ordered(comparison, x, y), x, y))


@intrinsic
def larger(typingctx: Any, x: Any, y: Any) -> Any:
    """The maximum, or y if either is NaN."""
    wide = _common(LanesType, (x, y))
    return wide(wide, wide), _extreme(">")


@intrinsic
def smaller(typingctx: Any, x: Any, y: Any) -> Any:
    """The minimum, or y if either is NaN."""
    wide = _common(LanesType, (x, y))
    return wide(wide, wide), _extreme("<")


@intrinsic
def spread(typingctx: Any, value: Any, like: Any) -> Any:
    """`value` in every lane, at the width of `like`."""
    wide = LanesType(like.width)
    return wide(wide, like), _lowered(lambda builder, value, like: value)


@intrinsic
def to_bits(typingctx: Any, x: Any) -> Any:
    bits = BitsType(x.width)
    return bits(x), _lowered(lambda builder, value: builder.bitcast(value, bits.llvm))


@intrinsic
def from_bits(typingctx: Any, bits: Any) -> Any:
    wide = LanesType(bits.width)
    return wide(bits), _lowered(lambda builder, value: builder.bitcast(value, wide.llvm))


@intrinsic
def lane_set(typingctx: Any, mask: Any) -> Any:
    """An integer with bit i set where lane i is true."""
    packed = ir.IntType(mask.width)
    return types.int64(mask), _lowered(lambda b, value: b.zext(b.bitcast(value, packed), INT64))


@intrinsic
def rarely(typingctx: Any, mask: Any) -> Any:
    """Whether any lane is true. Registers are allocated for the case that none is."""

    def emit(builder: Any, value: Any) -> Any:
        packed = builder.bitcast(value, ir.IntType(mask.width))
        expect = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(BIT, [BIT, BIT]), "llvm.expect.i1"
        )
        return builder.call(expect, [cgutils.is_true(builder, packed), cgutils.false_bit])

    return types.boolean(mask), _lowered(emit)


@intrinsic
def prefetch(typingctx: Any, address: Any) -> Any:
    """Start to bring memory into the cache. Any address is harmless."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = builder.inttoptr(args[0], DOUBLE.as_pointer())
        function_type = ir.FunctionType(ir.VoidType(), [pointer.type, INT32, INT32, INT32])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        for_reading, second_level, data = INT32(0), INT32(2), INT32(1)
        builder.call(function, [pointer, for_reading, second_level, data])
        return context.get_dummy_value()

    return types.none(types.int64), emit


@intrinsic
def first_lane(typingctx: Any, lanes: Any) -> Any:
    """The lowest member of a `lane_set` that is not empty."""
    return types.int64(types.int64), _lowered(lambda b, value: b.cttz(value, cgutils.true_bit))


@intrinsic
def rows_at(typingctx: Any, address: Any, like: Any) -> Any:
    """The memory at `address` as rows of the width of `like`."""
    return like(types.int64, like), _lowered(lambda b, address, _: b.inttoptr(address, like.llvm))


@intrinsic
def whole(typingctx: Any, x: Any) -> Any:
    """int(x). Numba's own is written in Python, and would have to be compiled."""
    return types.int64(types.float64), _lowered(lambda builder, x: builder.fptosi(x, INT64))


@intrinsic
def address_of(typingctx: Any, rows: Any) -> Any:
    return types.int64(rows), _lowered(lambda builder, pointer: builder.ptrtoint(pointer, INT64))


def _pointer_to(item: Any) -> Any:
    pointer = types.CPointer(item)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], context.get_value_type(pointer))

    def at(typingctx: Any, address: Any) -> Any:
        return pointer(types.int64), emit

    return intrinsic(at)


floats_at, ints_at, bytes_at = map(_pointer_to, (types.float64, types.int64, types.int8))
