// The weighted points that the searches work on.
#pragma once

#include <utility>

#include "solve/indices.hpp"

namespace streamufl::solve {

// Point i pays weights[i] * min(sqrt(|points[i] - facility|^2 + spread[i]), fallback[i]).
template <class T>
struct Demand {
    MatrixView<const T> points;
    std::span<const double> weights, spread, fallback;

    size_t size() const { return points.rows(); }
    size_t dim() const { return points.columns(); }

    void require_valid() const {
        require(weights.size() == size() && spread.size() == size() && fallback.size() == size(),
                "each point has a weight, a spread and a fallback");
        require(dim() > 0, "points have coordinates");
        require_short_labels(size());
    }
};

// For each point, the first row that has its coordinates, spread and fallback. Some copies may be missed
// where equal coordinates alternate between spreads or fallbacks.
template <class T>
std::vector<int64_t> first_copies(Demand<T> demand);

}  // namespace streamufl::solve
