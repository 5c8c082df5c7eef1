"""Numba types for SIMD values, in which each lane belongs to one parameter set.

Explicit vector types make vector code certain. LLVM's loop vectoriser gives up silently
on a long body, a library call or a pointer that might alias.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typeconv import Conversion
from numba.extending import lower_cast, models, register_model

DOUBLE, INT64, INT32, BIT = ir.DoubleType(), ir.IntType(64), ir.IntType(32), ir.IntType(1)


class Wide(types.Type):
    """A type that has a number of lanes."""

    element: Any = DOUBLE
    scalars: tuple[type, ...] = ()

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"{type(self).__name__}{width}")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(self.element, self.width)

    def can_convert_from(self, typingctx: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, self.scalars) else None

    def unify(self, typingctx: Any, other: Any) -> Any:
        return self if isinstance(other, self.scalars) else None


class LanesType(Wide):
    """One float64 in each lane."""

    scalars = (types.Float, types.Integer)


class BitsType(Wide):
    """One int64 in each lane."""

    element = INT64
    scalars = (types.Integer,)


class MaskType(Wide):
    """One truth value in each lane."""

    element = BIT
    scalars = (types.Boolean,)


class RowsType(Wide):
    """A pointer to consecutive rows of lanes."""

    @property
    def llvm(self) -> Any:
        return ir.VectorType(DOUBLE, self.width).as_pointer()


class _WideModel(models.PrimitiveModel):
    def __init__(self, manager: Any, wide: Wide) -> None:
        super().__init__(manager, wide, wide.llvm)


for _wide in (LanesType, BitsType, MaskType, RowsType):
    register_model(_wide)(_WideModel)


@lower_cast(types.Number, LanesType)
@lower_cast(types.IntegerLiteral, LanesType)
@lower_cast(types.Integer, BitsType)
@lower_cast(types.IntegerLiteral, BitsType)
@lower_cast(types.Boolean, MaskType)
@lower_cast(types.BooleanLiteral, MaskType)
def _broadcast(context: Any, builder: Any, source: Any, target: Wide, value: Any) -> Any:
    scalar = {LanesType: types.float64, BitsType: types.int64, MaskType: types.boolean}
    value = context.cast(builder, value, source, scalar[type(target)])
    undefined = ir.Constant(target.llvm, ir.Undefined)
    first = builder.insert_element(undefined, value, INT32(0))
    return builder.shuffle_vector(first, undefined, ir.VectorType(INT32, target.width)(None))
