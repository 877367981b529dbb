#include "geometry/magnitudes.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <type_traits>

#include "core/simd.hpp"

namespace streamufl::geometry {

template <class Real>
std::vector<double> lengths(MatrixView<const Real> points) {
    std::vector<double> found(points.rows());
    vectorised([&] {
        for (size_t i = 0; i < points.rows(); ++i) found[i] = length(points[i]);
    });
    return found;
}

// Without their signs, floats sort as their bits do.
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

template std::vector<double> lengths(MatrixView<const float>);
template std::vector<double> lengths(MatrixView<const double>);
template double largest_magnitude(std::span<const float>);
template double largest_magnitude(std::span<const double>);

}  // namespace streamufl::geometry
