#include "geometry/earth.hpp"

#include <array>
#include <cmath>
#include <numbers>

#include "core/floats.hpp"
#include "core/simd.hpp"

namespace streamufl::geometry {
namespace {

// Taylor coefficients of the powers first, first + 2, ..., highest first. Within 45 degrees of zero the
// remainder is below 1e-17.
constexpr std::array<double, 9> taylor(int first) {
    std::array<double, 9> coefficients{};
    double factorial = 1;
    for (int k = 0; k < 9; ++k) {
        coefficients[8 - k] = (k % 2 == 0 ? 1 : -1) / factorial;
        factorial *= (2 * k + first + 1) * (2 * k + first + 2);
    }
    return coefficients;
}

struct Angle {
    double sine, cosine;
};

// Exact at every multiple of 90 degrees, so that a pole is one point.
Angle angle_of(double degrees) {
    constexpr auto sine_terms = taylor(1), cosine_terms = taylor(0);
    const double rounded = degrees / 90.0 + rounder;
    const double x = (degrees - 90.0 * (rounded - rounder)) * (std::numbers::pi / 180.0);
    double sine = 0, cosine = 0;
    for (size_t k = 0; k < sine_terms.size(); ++k) {
        sine = sine * (x * x) + sine_terms[k];
        cosine = cosine * (x * x) + cosine_terms[k];
    }
    sine *= x;
    const uint64_t quarters = bits_of(rounded);
    const bool is_odd = (quarters & 1) != 0;
    const double sign = std::bit_cast<double>(bits_of(1.0) | (quarters & 2) << 62);
    return {sign * (is_odd ? cosine : sine), sign * (is_odd ? -sine : cosine)};
}

}  // namespace

Matrix<double> cartesian(MatrixView<const double> degrees, double radius) {
    require(degrees.columns() == 2, "a place is a latitude and a longitude");
    Matrix<double> points(degrees.rows(), 3);
    vectorised<Simd::avx512>([from = degrees.flat(), to = points.view().flat(), radius] {
        for (size_t i = 0; i < from.size() / 2; ++i) {
            const Angle latitude = angle_of(from[2 * i]), longitude = angle_of(from[2 * i + 1]);
            to[3 * i] = radius * latitude.cosine * longitude.cosine;
            to[3 * i + 1] = radius * latitude.cosine * longitude.sine;
            to[3 * i + 2] = radius * latitude.sine;
        }
    });
    return points;
}

bool is_on_globe(MatrixView<const double> degrees, double max_latitude, double max_longitude) {
    require(degrees.columns() == 2, "a place is a latitude and a longitude");
    return vectorised([=, from = degrees.flat()] {
        size_t within = 0;
        for (size_t i = 0; i < from.size(); i += 2) {
            within +=
                size_t{std::abs(from[i]) <= max_latitude} + size_t{std::abs(from[i + 1]) <= max_longitude};
        }
        return within == from.size();
    });
}

}  // namespace streamufl::geometry
