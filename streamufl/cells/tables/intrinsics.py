"""Machine instructions that numba has no spelling for. They work inside kernels only, on int64 values."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# The modulus of all table arithmetic: the largest prime below 2**63.
PRIME = 2**63 - 25

_WORD = ir.IntType(64)
_INT = types.int64


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index], inbounds=True)


def _intrinsic(definition: Any) -> Any:
    return intrinsic(definition)


@_intrinsic
def shift_right(_: Any, value: Any, bits: Any) -> Any:
    """Shift in zeros, whatever the sign."""
    return _INT(_INT, _INT), lambda context, builder, signature, args: builder.lshr(*args)


@_intrinsic
def leading_zeros(_: Any, value: Any) -> Any:
    return _INT(_INT), lambda context, builder, signature, args: builder.ctlz(args[0], cgutils.false_bit)


@_intrinsic
def float_bits(_: Any, value: Any) -> Any:
    return _INT(types.float64), lambda context, builder, signature, args: builder.bitcast(args[0], _WORD)


@_intrinsic
def power_of_two(_: Any, exponent: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.shl(builder.add(args[0], _WORD(1023)), _WORD(52)), ir.DoubleType())

    return types.float64(_INT), generate


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """`array.flat[index]` of a contiguous array. No test for a negative index, so the loop can vectorise."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, array, *args))

    return array.dtype(array, _INT), generate


@_intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The counterpart of `load`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _pointer(context, builder, array, *args[:2]))

    return types.void(array, _INT, array.dtype), generate


@_intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start fetching `array.flat[index]` into the second-level cache, which can await many lines at once."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        flag, address = cgutils.int32_t, cgutils.voidptr_t
        kind = ir.FunctionType(ir.VoidType(), [address, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address], kind)
        pointer = builder.bitcast(_pointer(context, builder, array, *args), address)
        builder.call(function, [pointer, flag(0), flag(2), flag(1)])

    return types.void(array, _INT), generate


@_intrinsic
def multiply_residues(_: Any, left: Any, right: Any) -> Any:
    """`left * right % PRIME` for two numbers in 0..PRIME, by way of 128 bits."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = ir.IntType(128)
        value = builder.mul(*(builder.zext(argument, wide) for argument in args))
        for _ in range(2):
            carried = builder.mul(builder.lshr(value, wide(63)), wide(2**63 - PRIME))
            value = builder.add(builder.and_(value, wide(2**63 - 1)), carried)
        return _reduced(builder, builder.trunc(value, _WORD), _WORD(PRIME))

    return _INT(_INT, _INT), generate


def _reduced(builder: Any, value: Any, prime: Any) -> Any:
    """From 0..2*PRIME to a residue."""
    less = builder.sub(value, prime)
    return builder.select(builder.icmp_unsigned("<", less, value), less, value)


def _vector_adder(words: int) -> Any:
    vector = ir.VectorType(_WORD, words)

    @_intrinsic
    def add(_: Any, table: Any, places: Any, offset: Any, rows: Any, start: Any, negate: Any) -> Any:
        """Add or subtract a few signed words of `rows` at each of `places` in `table`, modulo PRIME."""

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
            def at(array_type: Any, array: Any, index: Any) -> Any:
                pointer = _pointer(context, builder, array_type, array, builder.add(index, args[2]))
                return builder.bitcast(pointer, vector.as_pointer())

            zero, prime = vector([0] * words), vector([PRIME] * words)
            value = builder.load(at(rows, args[3], args[4]), align=8)
            mask = builder.insert_element(zero, builder.sext(args[5], _WORD), cgutils.int32_t(0))
            mask = builder.shuffle_vector(mask, zero, ir.VectorType(cgutils.int32_t, words)([0] * words))
            value = builder.sub(builder.xor(value, mask), mask)
            value = builder.select(builder.icmp_signed("<", value, zero), builder.add(value, prime), value)
            for place in cgutils.unpack_tuple(builder, args[1]):
                target = at(table, args[0], place)
                total = builder.add(builder.load(target, align=8), value)
                builder.store(_reduced(builder, total, prime), target, align=8)

        return types.void(table, places, _INT, rows, _INT, types.boolean), generate

    return add


add_one_word, add_two_words, add_four_words = map(_vector_adder, (1, 2, 4))
