// MurmurHash3 x64-128 with the seed 0, of many values at once. It gives what `mmh3` gives one by one.
#pragma once

#include "core/arrays.hpp"

namespace streamufl::geometry {

// Both halves of the hash of each row's bytes.
Matrix<uint64_t> digest_rows(MatrixView<const uint64_t> rows);

// Text i is the bytes from offsets[i] to offsets[i + 1]. Its number is the integer that it spells, modulo
// 2^64, or else the first half of its hash.
std::vector<uint64_t> number_texts(std::span<const uint8_t> bytes, std::span<const int64_t> offsets);

}  // namespace streamufl::geometry
