// The way of a batch into the counters.
#pragma once

#include "grid/tree.hpp"

namespace streamufl::grid {

// A coordinate x has the place floor(x * zoom) + origin. On the globe, points are a latitude and a
// longitude, and each point of the Earth has one place: longitudes run from -180, and are 0 at a pole.
struct Frame {
    double zoom;
    std::span<const uint64_t> origin;
    bool is_globe;
};

// There is a count for each point, or one for all.
void add_points(Counters counters, const Tree& tree, const Frame& frame, MatrixView<const double> points,
                std::span<const int64_t> counts);

}  // namespace streamufl::grid
