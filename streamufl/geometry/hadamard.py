"""The compact layout's projection: as faithful as a Gaussian one, at nine operations a coordinate.

A point is cut into pieces of 64 coordinates. Each piece gets random signs, a Walsh-Hadamard transform and
random signs again, and the pieces are added up. Every step is one addition in double precision, in a fixed
order, so a point's image has the same bits in any batch and on any machine.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from streamufl.arrays import Floats, Ints, Rows
from streamufl.geometry.randomness import random_words
from streamufl.jit import kernel

PIECE = 64


def transformed(points: Rows, target_dim: int, seed: int) -> Floats:
    """The C-ordered points in `target_dim` dimensions, with squared distances kept on average.

    But for its scale, a longer image begins with the shorter one.
    """
    image = np.empty((len(points), target_dim))
    _transform(points, *_choices(points.shape[1], target_dim, seed), 1 / math.sqrt(target_dim), image)
    return image


@lru_cache(maxsize=8)
def _choices(dim: int, target_dim: int, seed: int) -> tuple[Floats, Ints]:
    """The signs for each round and piece, and the order of a round's outputs, so that any few are random."""
    shape = (-(-target_dim // PIECE), -(-dim // PIECE), 2 * PIECE)
    words = random_words(seed, "signs", math.prod(shape))
    signs = np.where(words >> np.uint64(63), -1.0, 1.0).reshape(shape)
    return signs, random_words(seed, "outputs", PIECE).argsort(kind="stable")


@kernel
def _transform(points: Rows, signs: Floats, order: Ints, scale: float, image: Floats) -> None:
    """Each round gives 64 coordinates of the image."""
    rounds, pieces, _ = signs.shape
    padded, total = np.zeros(pieces * PIECE), np.empty(PIECE)
    for i in range(len(points)):
        for axis in range(points.shape[1]):
            padded[axis] = points[i, axis]
        for turn in range(rounds):
            total[:] = 0.0
            for piece in range(pieces):
                _add_piece(total, padded, piece * PIECE, signs, (turn * pieces + piece) * 2 * PIECE)
            for axis in range(min(PIECE, image.shape[1] - turn * PIECE)):
                image[i, np.uint64(turn * PIECE + axis)] = total[np.uint64(order[axis])] * scale


def _define_add_piece(_: Any, total: Any, point: Any, start: Any, signs: Any, first_sign: Any) -> Any:
    """Add one piece's transform to `total`, as vector instructions, which numba would not find."""
    vector, indices = ir.VectorType(ir.DoubleType(), PIECE), ir.VectorType(ir.IntType(32), PIECE)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def at(array: int, offset: Any, more: int = 0) -> Any:
            data = context.make_array(signature.args[array])(context, builder, args[array]).data
            return builder.gep(
                builder.bitcast(builder.gep(data, [offset]), vector.as_pointer()), [offset.type(more)]
            )

        piece = builder.fmul(builder.load(at(1, args[2]), align=8), builder.load(at(3, args[4]), align=8))
        for bit in (1, 2, 4, 8, 16, 32):
            partner = builder.shuffle_vector(piece, piece, indices([i ^ bit for i in range(PIECE)]))
            sums, differences = builder.fadd(partner, piece), builder.fsub(partner, piece)
            piece = builder.shuffle_vector(
                sums, differences, indices([i + PIECE * bool(i & bit) for i in range(PIECE)])
            )
        piece = builder.fmul(piece, builder.load(at(3, args[4], 1), align=8))
        target = at(0, args[2].type(0))
        builder.store(builder.fadd(builder.load(target, align=8), piece), target, align=8)

    return types.void(total, point, types.int64, signs, types.int64), generate


_add_piece: Any = intrinsic(_define_add_piece)
