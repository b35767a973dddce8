"""The few machine operations that Numba has no spelling for."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

TERMS, STRIP = 8, 16


def _reinterpret(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.bitcast(args[0], context.get_value_type(signature.return_type))


@intrinsic
def to_bits(typing: Any, x: Any) -> Any:
    """The 64 bits of a float, as an integer."""
    return types.int64(types.float64), _reinterpret


@intrinsic
def from_bits(typing: Any, bits: Any) -> Any:
    """The float that has these 64 bits."""
    return types.float64(types.int64), _reinterpret


@intrinsic
def choose(typing: Any, condition: Any, yes: Any, no: Any) -> Any:
    """`yes if condition else no` with both sides worked out. A branch can keep a loop from vectorising."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(*args)

    return types.float64(types.boolean, types.float64, types.float64), emit


def _as_pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.inttoptr(args[0], context.get_value_type(signature.return_type))


@intrinsic
def floats_at(typing: Any, address: Any) -> Any:
    """An integer address as a pointer to floats."""
    return types.CPointer(types.float64)(types.int64), _as_pointer


@intrinsic
def bytes_at(typing: Any, address: Any) -> Any:
    """An integer address as a pointer to bytes."""
    return types.CPointer(types.uint8)(types.int64), _as_pointer


@intrinsic
def prefetch(typing: Any, values: Any, index: Any) -> Any:
    """Have `values[index]` brought to the cache meanwhile. An address beyond the array does no harm."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, number = builder.gep(args[0], [args[1]]), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[number] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, number(0), number(3), number(1)])  # To read, to keep, as data.
        return context.get_dummy_value()

    return types.void(types.CPointer(types.float64), types.int64), emit


@intrinsic
def entries(typing: Any, column: Any) -> Any:
    """View a Column as an array. Numba's `carray` could do so only with reference counting."""
    vector = types.float64[::1]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pair = builder.load(builder.bitcast(args[0], ir.ArrayType(ir.IntType(64), 2).as_pointer()))
        address, size = cgutils.unpack_tuple(builder, pair)
        view, item = context.make_array(vector)(context, builder), context.get_constant(types.intp, 8)
        data = builder.inttoptr(address, view.data.type)
        context.populate_array(view, data=data, shape=[size], strides=[item], itemsize=item, meminfo=None)
        return view._getvalue()

    return vector(column), emit


def _fused(builder: Any, factors_and_term: Any) -> Any:
    double = ir.DoubleType()
    kind = ir.FunctionType(double, [double] * 3)
    return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [double], kind), factors_and_term)


@intrinsic
def fused(typing: Any, x: Any, y: Any, z: Any) -> Any:
    """x·y + z, in one instruction where the CPU has it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _fused(builder, args)

    return types.float64(types.float64, types.float64, types.float64), emit


@intrinsic
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """Evaluate a polynomial, lowest power first, by Estrin's scheme: short chains keep the CPU busy."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        power, terms = args[0], [builder.extract_value(args[1], k) for k in range(len(coefficients))]
        while len(terms) > 1:
            pairs = [terms[k : k + 2] for k in range(0, len(terms), 2)]
            terms = [_fused(builder, [p[1], power, p[0]]) if p[1:] else p[0] for p in pairs]
            power = builder.fmul(power, power)
        return terms[0]

    return types.float64(types.float64, coefficients), emit


@intrinsic
def four_polynomials(typing: Any, address: Any, x: Any) -> Any:
    """Evaluate four polynomials as one vector. Their TERMS coefficients lie interleaved, highest first."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), 4)
        index = ir.IntType(32)
        fma = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 3), "llvm.fmuladd.v4f64"
        )
        first = builder.inttoptr(args[0], vector.as_pointer())
        spread = ir.Constant(vector, ir.Undefined)
        for k in range(4):
            spread = builder.insert_element(spread, args[1], index(k))
        total, *terms = (builder.load(builder.gep(first, [index(k)]), align=8) for k in range(TERMS))
        for term in terms:
            total = builder.call(fma, [total, spread, term])
        values = [builder.extract_element(total, index(k)) for k in range(4)]
        return context.make_tuple(builder, signature.return_type, values)

    return types.UniTuple(types.float64, 4)(types.int64, types.float64), emit


@intrinsic
def sliding_sums(typing: Any, target: Any, source: Any, weights: Any, shifts: Any, count: Any) -> Any:
    """target[k] = Σ weights[j]·source[k + shifts[j]] for a STRIP of k, whose sums stay in registers.

    `shifts` holds the bits of whole numbers.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        target, source, weights, shifts, count = args
        vector = ir.VectorType(ir.DoubleType(), STRIP)
        index = ir.IntType(32)
        fma = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{STRIP}f64"
        )
        total = cgutils.alloca_once_value(builder, vector(None))
        zeros = ir.VectorType(index, STRIP)(None)
        with cgutils.for_range(builder, count) as loop:
            weight, shift = (builder.load(builder.gep(array, [loop.index])) for array in (weights, shifts))
            first = builder.insert_element(vector(None), weight, index(0))
            start = builder.gep(source, [builder.bitcast(shift, ir.IntType(64))])
            values = builder.load(builder.bitcast(start, vector.as_pointer()), align=8)
            spread = builder.shuffle_vector(first, first, zeros)
            builder.store(builder.call(fma, [spread, values, builder.load(total)]), total)
        builder.store(builder.load(total), builder.bitcast(target, vector.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.void(target, source, weights, shifts, types.int64), emit


@intrinsic
def deal_bytes(typing: Any, source: Any, target: Any, stride: Any) -> Any:
    """Of 32 floats at `source`, put byte k of each at `target + k·stride`, by three rounds of unzipping."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), 32)
        number = ir.IntType(64)
        halves = [ir.Constant(ir.VectorType(ir.IntType(32), 32), list(range(k, 64, 2))) for k in (0, 1)]

        def at(base: Any, step: Any, k: int) -> Any:
            return builder.inttoptr(builder.add(base, builder.mul(step, number(k))), vector.as_pointer())

        rows = [builder.load(at(args[0], number(32), k), align=1) for k in range(8)]
        for _ in range(3):
            rows = [builder.shuffle_vector(*rows[k : k + 2], half) for half in halves for k in (0, 2, 4, 6)]
        for k, row in enumerate(rows):
            builder.store(row, at(args[1], args[2], k), align=1)
        return context.get_dummy_value()

    return types.void(types.int64, types.int64, types.int64), emit


@intrinsic
def call(typing: Any, address: Any, *arguments: Any) -> Any:
    """Run the compiled stage at `address`. Unlike a function, an address can be cached."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = cgutils.unpack_tuple(builder, args[1])
        stage = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(args[0], stage.as_pointer()), values)
        return context.get_dummy_value()

    return types.void(types.int64, types.StarArgTuple.from_types(arguments)), emit
