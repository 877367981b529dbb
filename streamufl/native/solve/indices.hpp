// Row numbers and labels: their checks, and sets of them that merge.
#pragma once

#include <limits>

#include "core/arrays.hpp"

namespace streamufl::solve {

using Indices = std::span<const int64_t>;

// The label of no facility, group or neighbour.
constexpr int32_t none = -1;
constexpr double infinity = std::numeric_limits<double>::infinity();

template <class T>
void require_indices(std::span<T> indices, size_t count, int64_t least = 0) {
    size_t outside = 0;
    for (const int64_t index : indices)
        outside += index < least || index >= static_cast<int64_t>(count) ? 1 : 0;
    require(outside == 0, "indices are in range");
}

inline void require_short_labels(size_t count) {
    require(count < std::numeric_limits<int32_t>::max() / 2, "labels fit in 32 bits");
}

// Union-find with path halving.
class DisjointSets {
public:
    explicit DisjointSets(size_t count) : parents_(count) {
        for (size_t item = 0; item < count; ++item) parents_[item] = item;
    }

    size_t root(size_t item) {
        while (parents_[item] != item) item = parents_[item] = parents_[parents_[item]];
        return item;
    }

    // The joint set keeps the root of `kept`.
    void unite(size_t kept, size_t absorbed) { parents_[root(absorbed)] = root(kept); }

private:
    std::vector<size_t> parents_;
};

}  // namespace streamufl::solve
