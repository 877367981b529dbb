// Arithmetic modulo a prime.
//
// A slot that holds one key `count` times holds count * key. Modulo a prime, dividing gives the key back
// for every count. Modulo 2^64 an even count would lose the key's top bits.
#pragma once

#include <utility>

#include "core/arrays.hpp"
#include "core/hashing.hpp"

namespace streamufl::tables {

// The largest below 2^63.
constexpr int64_t prime = INT64_MAX - 24;

// From -prime..prime to 0..prime.
constexpr int64_t residue(int64_t value) { return value + (value >> 63 & prime); }

// The number nearest zero that a residue stands for.
constexpr int64_t to_signed(int64_t value) { return value > prime / 2 ? value - prime : value; }

// The sum of two residues.
constexpr int64_t add(int64_t left, int64_t right) { return residue(left - prime + right); }

// The product of two numbers in -prime..prime, as a residue.
constexpr int64_t multiply(int64_t left, int64_t right) {
    __extension__ using Wide = unsigned __int128;
    Wide product = Wide{static_cast<uint64_t>(residue(left))} * static_cast<uint64_t>(residue(right));
    for (int fold = 0; fold < 2; ++fold) product = (product & low_bits(63)) + (product >> 63) * 25;
    const auto folded = static_cast<uint64_t>(product);
    return static_cast<int64_t>(folded >= prime ? folded - prime : folded);
}

// The reciprocal of a non-zero number, by Euclid's algorithm, which is quick for small counts.
constexpr int64_t inverse(int64_t value) {
    int64_t high = prime, low = value < 0 ? -value : value, before = 0, factor = 1;
    while (low > 1) {
        const int64_t quotient = high / low;
        high = std::exchange(low, high - quotient * low);
        before = std::exchange(factor, before - quotient * factor);
    }
    return value > 0 ? factor : -factor;
}

}  // namespace streamufl::tables
