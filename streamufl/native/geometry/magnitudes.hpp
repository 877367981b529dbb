// How large points are, with the same bits in any batch and on any machine.
#pragma once

#include <cmath>

#include "core/arrays.hpp"
#include "core/simd.hpp"

namespace streamufl::geometry {

// The Euclidean length, from four partial sums in double precision.
template <class Real>
double length(std::span<const Real> point) {
    Vector<double, 32> sums{};
    size_t axis = 0;
    for (; axis + 4 <= point.size(); axis += 4) {
        const Vector<double, 32> four{point[axis], point[axis + 1], point[axis + 2], point[axis + 3]};
        sums += four * four;
    }
    for (; axis < point.size(); ++axis) sums[0] += double{point[axis]} * double{point[axis]};
    return std::sqrt(sums[0] + sums[1] + (sums[2] + sums[3]));
}

template <class Real>
std::vector<double> lengths(MatrixView<const Real> points);

// The largest absolute value, or NaN if there is one.
template <class Real>
double largest_magnitude(std::span<const Real> values);

}  // namespace streamufl::geometry
