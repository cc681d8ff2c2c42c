"""A SIMD vector as a Numba type, with arithmetic and comparison lane by lane.

It is an LLVM vector, which LLVM splits to fit the processor. A number beside a vector stands for that
number in every lane. Integers wrap; floats follow IEEE 754 strictly, so every target gives the same bits.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable


class Vector(types.Type):
    def __init__(self, element: Any, lanes: int) -> None:
        self.element = element
        self.lanes = lanes
        super().__init__(name=f"Vector({element} x {lanes})")

    @property
    def is_float(self) -> bool:
        return isinstance(self.element, types.Float)

    @property
    def is_signed(self) -> bool:
        return bool(getattr(self.element, "signed", False))


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    """Emit the given lanes of two vectors laid end to end."""
    order = list(lanes)
    return builder.shuffle_vector(
        first, second, ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    )


def broadcast(context: Any, builder: Any, value: Any, kind: Any, vector: Vector) -> Any:
    """Emit `value` as a `vector`, if it is not one already."""
    if isinstance(kind, Vector):
        return value
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    number = context.cast(builder, value, kind, vector.element)
    first = builder.insert_element(empty, number, ir.IntType(32)(0))
    return shuffle(builder, first, empty, [0] * vector.lanes)


def compare(builder: Any, symbol: str, vector: Vector, left: Any, right: Any) -> Any:
    if vector.is_float:
        return builder.fcmp_ordered(symbol, left, right)
    return (builder.icmp_signed if vector.is_signed else builder.icmp_unsigned)(symbol, left, right)


def fits(vector: Any, other: Any) -> bool:
    return isinstance(vector, Vector) and (other == vector or isinstance(other, types.Number))


def _define(function: Any, emit: Callable[..., Any], gives_mask: bool) -> None:
    @type_callable(function)
    def result_type(context: Any) -> Any:
        def typer(left: Any, right: Any) -> Vector | None:
            if not fits(left, right):
                return None
            return Vector(types.boolean, left.lanes) if gives_mask else left

        return typer

    @lower_builtin(function, Vector, Vector)
    @lower_builtin(function, Vector, types.Number)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, other = signature.args
        return emit(builder, vector, values[0], broadcast(context, builder, values[1], other, vector))


def _define_arithmetic(name: str, on_integers: str | None, on_floats: str | None) -> None:
    def emit(builder: Any, vector: Vector, left: Any, right: Any) -> Any:
        instruction = on_floats if vector.is_float else on_integers
        return getattr(builder, "ashr" if name == "rshift" and vector.is_signed else str(instruction))(
            left, right
        )

    _define(getattr(operator, f"__{name}__"), emit, gives_mask=False)
    _define(getattr(operator, f"__i{name}__"), emit, gives_mask=False)


def _define_comparison(function: Any, symbol: str) -> None:
    _define(function, lambda builder, *operands: compare(builder, symbol, *operands), gives_mask=True)


_define_arithmetic("add", "add", "fadd")
_define_arithmetic("sub", "sub", "fsub")
_define_arithmetic("mul", "mul", "fmul")
_define_arithmetic("truediv", None, "fdiv")
_define_arithmetic("and", "and_", None)
_define_arithmetic("or", "or_", None)
_define_arithmetic("xor", "xor", None)
_define_arithmetic("lshift", "shl", None)
_define_arithmetic("rshift", "lshr", None)
_define_comparison(operator.eq, "==")
_define_comparison(operator.ne, "!=")
_define_comparison(operator.lt, "<")
_define_comparison(operator.le, "<=")
_define_comparison(operator.gt, ">")
_define_comparison(operator.ge, ">=")
