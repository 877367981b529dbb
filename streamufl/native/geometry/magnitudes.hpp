// How large points are, with the same bits in any batch and on any machine.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>
#include <type_traits>

#include "core/arrays.hpp"
#include "core/simd.hpp"

namespace streamufl::geometry {

// The Euclidean length of each row, from four partial sums in double precision.
template <class Real>
std::vector<double> lengths(MatrixView<const Real> points) {
    std::vector<double> found(points.rows());
    vectorised([&] {
        for (size_t i = 0; i < points.rows(); ++i) {
            const std::span<const Real> point = points[i];
            const auto square = [&](size_t axis) { return double{point[axis]} * double{point[axis]}; };
            std::array<double, 4> sums{};
            size_t axis = 0;
            for (; axis + 4 <= point.size(); axis += 4) {
#pragma omp simd
                for (size_t k = 0; k < 4; ++k) sums[k] += square(axis + k);
            }
            for (; axis < point.size(); ++axis) sums[0] += square(axis);
            found[i] = std::sqrt(sums[0] + sums[1] + (sums[2] + sums[3]));
        }
    });
    return found;
}

// The largest absolute value, or NaN if there is one. Without their signs, floats sort as their bits do.
template <class Real>
double largest_magnitude(std::span<const Real> values) {
    using Bits = std::conditional_t<sizeof(Real) == 4, int32_t, int64_t>;
    return vectorised<Simd::avx512>([=] {
        Bits largest = 0;
        for (const Real value : values)
            largest = std::max(largest, std::bit_cast<Bits>(value) & std::numeric_limits<Bits>::max());
        return std::bit_cast<Real>(largest);
    });
}

}  // namespace streamufl::geometry
