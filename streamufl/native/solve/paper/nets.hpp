// The greedy step of a net: points more than a radius apart that leave no point farther from one of them.
#pragma once

#include "solve/indices.hpp"

namespace streamufl::solve {

// Goes through `count` points in order, and keeps each that is not paired with an earlier one that was kept.
// The pairs are sorted by their first column.
inline std::vector<int64_t> independent_set(size_t count, MatrixView<const int64_t> pairs) {
    require(pairs.columns() == 2, "a pair has two points");
    require_indices(pairs.flat(), count);
    std::vector<int64_t> kept;
    std::vector<uint8_t> is_covered(count);
    for (size_t k = 0; k < pairs.rows(); ++k) {
        const int64_t one = pairs[k][0], other = pairs[k][1];
        if (one < other && is_covered[one] == 0) is_covered[other] = 1;
    }
    for (size_t point = 0; point < count; ++point) {
        if (is_covered[point] == 0) kept.push_back(static_cast<int64_t>(point));
    }
    return kept;
}

}  // namespace streamufl::solve
