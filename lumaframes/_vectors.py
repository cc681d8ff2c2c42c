"""Vector primitives for kernels. Lane counts must be constants.

With NUMBA_BOUNDSCHECK=1, `load`, `store` and `gather` check every lane as Numba checks its own indexing.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from ._vector_type import Vector, broadcast, compare, fits, shuffle

_, _PROCESSOR, _FEATURES = cpu_target.target_context.codegen().magic_tuple()
# NUMBA_CPU_NAME=haswell with no features listed is the usual way to limit Numba to AVX2.
HAS_AVX2 = "+avx2" in _FEATURES.split(",") or (_PROCESSOR, _FEATURES) == ("haswell", "")
HAS_BYTE_PERMUTE = "+avx512vbmi" in _FEATURES.split(",")

_Definition = tuple[Any, Callable[..., Any]]
_INDEX = types.UniTuple(types.intp, 2)
_primitive = intrinsic(prefer_literal=True)


def _address(context: Any, builder: Any, kinds: Any, values: Any, vector: Vector) -> Any:
    """Emit a pointer to the vector that starts at `array[index]`; `index` is `x` or `(y, x)`."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    if kinds[0].ndim == 1:
        indices = [(values[1], kinds[1])]
    else:
        indices = list(zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True))
    *row, column = (context.cast(builder, value, kind, types.intp) for value, kind in indices)
    if context.enable_boundscheck:
        *height, width = cgutils.unpack_tuple(builder, array.shape)
        last = builder.add(column, column.type(vector.lanes - 1))
        for index, size in [*zip(row, height, strict=True), (column, width), (last, width)]:
            _check_bound(context, builder, index, size)
    start = array.data
    if row:
        offset = builder.mul(row[0], builder.extract_value(array.strides, 0))
        start = builder.gep(builder.bitcast(start, cgutils.voidptr_t), [offset])
        start = builder.bitcast(start, array.data.type)
    return builder.bitcast(builder.gep(start, [column]), context.get_value_type(vector).as_pointer())


def _check_bound(context: Any, builder: Any, index: Any, size: Any) -> None:
    with builder.if_then(builder.icmp_unsigned(">=", index, size), likely=False):
        context.call_conv.return_user_exc(builder, IndexError, ("vector is out of bounds",))


def _concatenated(builder: Any, two: list[Any]) -> Any:
    return shuffle(builder, two[0], two[1], range(2 * two[0].type.count))


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


@_primitive
def load(typing: Any, array: Any, index: Any, lanes: Any) -> _Definition:
    """`lanes` elements from `array[index]` on."""
    vector = Vector(array.dtype, lanes.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, values, vector), align=1)

    return vector(array, index, lanes), emit


@_primitive
def store(typing: Any, array: Any, index: Any, vector: Any) -> _Definition | None:
    """Write `vector` from `array[index]` on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature.args, values, vector), align=1)

    return (types.none(array, index, vector), emit) if vector.element == array.dtype else None


@_primitive
def get(typing: Any, array: Any, index: Any) -> _Definition:
    """`array[index]` as int64, without Numba's handling of negative indices."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args, values, Vector(array.dtype, 1))
        element = builder.load(builder.bitcast(address, context.get_value_type(array.dtype).as_pointer()))
        return context.cast(builder, element, array.dtype, types.int64)

    return types.int64(array, index), emit


@_primitive
def put(typing: Any, array: Any, index: Any, number: Any) -> _Definition:
    """`array[index] = number`, without Numba's handling of negative indices."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature.args, values, Vector(array.dtype, 1))
        element = context.cast(builder, values[2], number, array.dtype)
        builder.store(element, builder.bitcast(address, element.type.as_pointer()))

    return types.none(array, index, number), emit


@_primitive
def plane(typing: Any, planes: Any, number: Any, dtype: Any) -> _Definition:
    """One of `Planes` as a read-only array."""
    result = types.Array(dtype.dtype, 2, "A", readonly=True)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places, *shape = cgutils.unpack_tuple(builder, values[0])
        row = context.make_tuple(builder, _INDEX, [values[1], cgutils.intp_t(0)])
        place = _address(context, builder, (planes[0], _INDEX), (places, row), Vector(types.int64, 3))
        address, *strides = (
            builder.extract_element(builder.load(place, align=1), ir.IntType(32)(field)) for field in range(3)
        )
        array = context.make_array(result)(context, builder)
        data = builder.inttoptr(address, array.data.type)
        context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=strides[1], meminfo=None
        )
        return array._getvalue()

    return result(planes, types.intp, dtype), emit


@_primitive
def splat(typing: Any, number: Any, lanes: Any) -> _Definition:
    """`number` in every lane."""
    vector = Vector(types.unliteral(number), lanes.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return broadcast(context, builder, values[0], number, vector)

    return vector(number, lanes), emit


@_primitive
def lanes_before(typing: Any, end: Any, lanes: Any) -> _Definition:
    """The mask of the lanes whose number is below `end`."""
    numbers = Vector(types.int32, lanes.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        ramp = ir.Constant(context.get_value_type(numbers), list(range(numbers.lanes)))
        return compare(builder, "<", numbers, ramp, broadcast(context, builder, values[0], end, numbers))

    return Vector(types.boolean, numbers.lanes)(end, lanes), emit


@_primitive
def convert(typing: Any, vector: Any, dtype: Any) -> _Definition:
    """Integers as floats, integers or a mask as other integers, or float32 as float64."""
    result = Vector(dtype.dtype, vector.lanes)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = context.get_value_type(result)
        if result.is_float:
            from_integers = builder.sitofp if vector.is_signed else builder.uitofp
            return (builder.fpext if vector.is_float else from_integers)(values[0], kind)
        widen = builder.sext if vector.is_signed else builder.zext
        return (widen if kind.element.width > values[0].type.element.width else builder.trunc)(
            values[0], kind
        )

    return result(vector, dtype), emit


@_primitive
def select(typing: Any, mask: Any, chosen: Any, other: Any) -> _Definition | None:
    """`chosen` where `mask` holds, else `other`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], values[1], broadcast(context, builder, values[2], other, chosen))

    return (chosen(mask, chosen, other), emit) if fits(chosen, other) else None


def _extreme(symbol: str, left: Any, right: Any) -> _Definition | None:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, second = values[0], broadcast(context, builder, values[1], right, left)
        return builder.select(compare(builder, symbol, left, first, second), first, second)

    return (left(left, right), emit) if fits(left, right) else None


@_primitive
def minimum(typing: Any, left: Any, right: Any) -> _Definition | None:
    return _extreme("<", left, right)


@_primitive
def maximum(typing: Any, left: Any, right: Any) -> _Definition | None:
    return _extreme(">", left, right)


@_primitive
def sqrt(typing: Any, vector: Any) -> _Definition:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        name = f"llvm.sqrt.v{vector.lanes}f{vector.element.bitwidth}"
        return _call(builder, name, values[0].type, values[0])

    return vector(vector), emit


@_primitive
def split(typing: Any, vector: Any, lanes: Any) -> _Definition:
    """A long vector as a tuple of vectors of `lanes`."""
    size = lanes.literal_value
    result = types.UniTuple(Vector(vector.element, size), vector.lanes // size)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        starts = range(0, vector.lanes, size)
        parts = [shuffle(builder, values[0], values[0], range(start, start + size)) for start in starts]
        return context.make_tuple(builder, result, parts)

    return result(vector, lanes), emit


@_primitive
def even_lanes(typing: Any, vector: Any) -> _Definition:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return shuffle(builder, values[0], values[0], range(0, vector.lanes, 2))

    return Vector(vector.element, vector.lanes // 2)(vector), emit


@_primitive
def total(typing: Any, vector: Any) -> _Definition:
    """The sum of float lanes as float64, always added in the same order."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = vector.lanes
        sums = builder.fpext(values[0], ir.VectorType(ir.DoubleType(), lanes))
        while lanes > 1:
            lanes //= 2
            low, high = (shuffle(builder, sums, sums, range(start, start + lanes)) for start in (0, lanes))
            sums = builder.fadd(low, high)
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float64(vector), emit


@_primitive
def bits(typing: Any, mask: Any) -> _Definition:
    """A mask of up to 32 lanes as an integer, with lane 0 in the lowest bit."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(mask.lanes)), ir.IntType(64))

    return types.int64(mask), emit


@_primitive
def floats_apart(typing: Any, vector: Any) -> _Definition:
    """The even lanes and then the odd ones, as float32. For uint16 that is quicker than `convert`."""
    result = Vector(types.float32, vector.lanes)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = vector.element.bitwidth
        pair = ir.VectorType(ir.IntType(2 * bits), vector.lanes // 2)
        pairs = builder.bitcast(values[0], pair)
        even, odd = builder.and_(pairs, pair(2**bits - 1)), builder.lshr(pairs, pair(bits))
        return builder.sitofp(_concatenated(builder, [even, odd]), context.get_value_type(result))

    return result(vector), emit


def _reduction(name: str) -> Any:
    def reduce(typing: Any, vector: Any) -> _Definition:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            function = f"llvm.vector.reduce.{name}.v{vector.lanes}i{vector.element.bitwidth}"
            return builder.zext(_call(builder, function, values[0].type.element, values[0]), ir.IntType(64))

        return types.int64(vector), emit

    return _primitive(reduce)


sum_lanes, or_lanes = _reduction("add"), _reduction("or")  # of integers that are not negative


@_primitive
def smallest(typing: Any, vector: Any) -> _Definition:
    """The least of 16 or more lanes of uint8 or uint16."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def lesser(first: Any, second: Any) -> Any:
            return builder.select(builder.icmp_unsigned("<", first, second), first, second)

        least, words = values[0], ir.VectorType(ir.IntType(16), 8)
        while (lanes := least.type.count // 2) * vector.element.bitwidth >= 128:
            least = lesser(*(shuffle(builder, least, least, range(at, at + lanes)) for at in (0, lanes)))
        if vector.element.bitwidth == 8:
            odd = builder.lshr(builder.bitcast(least, words), words(8))
            least = builder.bitcast(lesser(least, builder.bitcast(odd, least.type)), words)
        if HAS_AVX2:  # LLVM does not always find this instruction by itself
            found = _call(builder, "llvm.x86.sse41.phminposuw", words, least)
            return builder.zext(builder.extract_element(found, ir.IntType(32)(0)), ir.IntType(64))
        return builder.zext(
            _call(builder, "llvm.vector.reduce.umin.v8i16", words.element, least), ir.IntType(64)
        )

    return types.int64(vector), emit


@_primitive
def permute(typing: Any, vector: Any, order: Any) -> _Definition:
    """`vector[lane]` for each lane number in `order`, on eight lanes of float32."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if HAS_AVX2:
            return _call(builder, "llvm.x86.avx2.permps", values[0].type, *values)
        out = values[0]
        for lane in map(ir.IntType(32), range(vector.lanes)):
            chosen = builder.extract_element(values[0], builder.extract_element(values[1], lane))
            out = builder.insert_element(out, chosen, lane)
        return out

    return vector(vector, order), emit


@_primitive
def any_lane(typing: Any, mask: Any) -> _Definition:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, f"llvm.vector.reduce.or.v{mask.lanes}i1", ir.IntType(1), values[0])

    return types.boolean(mask), emit


@_primitive
def count_bits(typing: Any, number: Any) -> _Definition:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctpop(values[0])

    return types.int64(types.int64), emit


@_primitive
def gather(typing: Any, table: Any, indices: Any) -> _Definition | None:
    """`table[index]` for each lane, from entries of 32 bits. The indices must fill whole words of 32 bits."""
    result, width = Vector(table.dtype, indices.lanes), indices.element.bitwidth
    word, lane_number = ir.IntType(32), ir.IntType(32)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(table)(context, builder, values[0])
        # Loads are what limits a gather, so the indices come a word at a time.
        words = builder.bitcast(values[1], ir.VectorType(word, result.lanes * width // word.width))
        # Floats go into a lane more quickly than integers do.
        entries = builder.bitcast(array.data, ir.FloatType().as_pointer())
        out = ir.Constant(ir.VectorType(ir.FloatType(), result.lanes), ir.Undefined)
        for lane in range(result.lanes):
            number, shift = divmod(lane * width, word.width)
            index = builder.lshr(builder.extract_element(words, lane_number(number)), word(shift))
            index = builder.zext(builder.and_(index, word(2**width - 1)), ir.IntType(64))
            if context.enable_boundscheck:
                _check_bound(context, builder, index, array.nitems)
            out = builder.insert_element(out, builder.load(builder.gep(entries, [index])), lane_number(lane))
        return builder.bitcast(out, context.get_value_type(result))

    return (result(table, indices), emit) if table.dtype.bitwidth == word.width else None


@_primitive
def permute_bytes(typing: Any, table: Any, indices: Any) -> _Definition | None:
    """`table[index % 128]` for each lane, from a vector of 128 bytes. Only where `HAS_BYTE_PERMUTE`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (low, high), wanted = (
            [shuffle(builder, one, one, range(at, at + 64)) for at in (0, 64)] for one in values
        )
        found = [
            _call(builder, "llvm.x86.avx512.vpermi2var.qi.512", low.type, low, half, high) for half in wanted
        ]
        return _concatenated(builder, found)

    return (indices(table, indices), emit) if HAS_BYTE_PERMUTE else None


@_primitive
def shuffle_bytes(typing: Any, table: Any, indices: Any) -> _Definition | None:
    """`table[index % 16]` for 32 lanes, or zero from index 128 on. Only where `HAS_AVX2`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        twice = shuffle(builder, values[0], values[0], [*range(16)] * 2)
        return _call(builder, "llvm.x86.avx2.pshuf.b", twice.type, twice, values[1])

    return (indices(table, indices), emit) if HAS_AVX2 else None


@_primitive
def quarters_apart(typing: Any, vector: Any) -> _Definition:
    """32 bytes in the order that `join_bytes` undoes: the first four of every eight, then the others."""
    lanes = sorted(range(32), key=lambda lane: lane & 4)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return shuffle(builder, values[0], values[0], lanes)

    return vector(vector), emit


@_primitive
def join_bytes(typing: Any, low: Any, middle: Any, high: Any) -> _Definition:
    """32 lanes of int32 from their bytes, which are `quarters_apart` to stay within AVX2's halves."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def unpack(first: Any, second: Any, bits: int) -> list[Any]:
            kind, count = ir.VectorType(ir.IntType(bits), 256 // bits), 256 // bits
            first, second = builder.bitcast(first, kind), builder.bitcast(second, kind)
            pairs = [
                half + at + side
                for half in (0, count // 2)
                for at in range(count // 4)
                for side in (0, count)
            ]
            return [shuffle(builder, first, second, [lane + at for lane in pairs]) for at in (0, count // 4)]

        halves = zip(unpack(values[0], values[1], 8), unpack(values[2], values[2].type(0), 8), strict=True)
        front, back = (_concatenated(builder, unpack(lower, upper, 16)) for lower, upper in halves)
        return builder.bitcast(_concatenated(builder, [front, back]), ir.VectorType(ir.IntType(32), 32))

    return Vector(types.int32, 32)(low, middle, high), emit


@_primitive
def dot_pairs(typing: Any, left: Any, right: Any) -> _Definition:
    """Multiply lanes of int16, and add each two neighbours to an int32."""
    result = Vector(types.int32, left.lanes // 2)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = ir.VectorType(ir.IntType(32), left.lanes)
        products = builder.mul(*(builder.sext(value, wide) for value in values))
        return builder.add(*(shuffle(builder, products, products, range(at, left.lanes, 2)) for at in (0, 1)))

    return result(left, right), emit


@_primitive
def same_bits(typing: Any, vector: Any, dtype: Any) -> _Definition:
    """The same bits as lanes of `dtype`."""
    result = Vector(dtype.dtype, vector.lanes * vector.element.bitwidth // dtype.dtype.bitwidth)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(result))

    return result(vector, dtype), emit


@_primitive
def interleave(typing: Any, low: Any, high: Any, dtype: Any) -> _Definition:
    """Elements of `dtype`, twice as wide, made of a low and a high half."""
    result = Vector(dtype.dtype, low.lanes)
    lanes = [lane + half for lane in range(low.lanes) for half in (0, low.lanes)]

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(shuffle(builder, values[0], values[1], lanes), context.get_value_type(result))

    return result(low, high, dtype), emit


@_primitive
def prefetch(typing: Any, array: Any, index: Any, rows: Any) -> _Definition:
    """Start bringing into cache what lies `rows` below `array[y, x]`. Past the end, that is harmless."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature.args, values, Vector(array.dtype, 1))
        stride = builder.extract_value(context.make_array(array)(context, builder, values[0]).strides, 0)
        ahead = builder.gep(builder.bitcast(address, cgutils.voidptr_t), [builder.mul(stride, values[2])])
        reading, keep_close, is_data = map(ir.IntType(32), (0, 3, 1))
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), ahead, reading, keep_close, is_data)

    return types.none(array, index, types.intp), emit
