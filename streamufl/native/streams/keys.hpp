// The latest row of each key. A row starts with its key, its time and its expiry.
#pragma once

#include <utility>

#include "core/arrays.hpp"

namespace streamufl::streams {

// Finds each key's row through `index`, a linear-probing table of row numbers plus 1 whose size is a power
// of two. A new key gets the row after the first `used`, empty but for `no_time`. Also returns the rows then
// in use.
std::pair<std::vector<int64_t>, size_t> find_keys(std::span<int32_t> index, MatrixView<int64_t> rows,
                                                  size_t used, std::span<const int64_t> keys,
                                                  int64_t no_time);

// Swaps each row with the stored one at its place, unless it is older and the stored one has not expired by
// the row's moment. Returns 1 for the rows that stay.
std::vector<uint8_t> exchange_rows(MatrixView<int64_t> stored, std::span<const int64_t> places,
                                   MatrixView<int64_t> rows, std::span<const int64_t> moments);

}  // namespace streamufl::streams
