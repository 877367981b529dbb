#include "geometry/distance.hpp"

#include <cstring>

#include "core/simd.hpp"

namespace streamufl::geometry {
namespace {

template <size_t lanes, class Sum, class T>
void load(Sum& converted, const T* from) {
    Vector<T, lanes * sizeof(T)> values;
    std::memcpy(&values, from, sizeof(values));
    converted = __builtin_convertvector(values, Sum);
}

}  // namespace

// With explicit vectors: the loop is so short that sums which left the registers would double its time.
template <class A, class B>
std::common_type_t<A, B> long_squared_distance(std::span<const A> a, std::span<const B> b) {
    using T = std::common_type_t<A, B>;
    constexpr size_t lanes = 32 / sizeof(T);
    using Sum = Vector<T, 32>;
    return vectorised([these = a.data(), those = b.data(), dim = a.size()] {
        const auto add = [=](Sum& sum, size_t axis) {
            Sum one, other;
            load<lanes>(one, these + axis);
            load<lanes>(other, those + axis);
            sum += (one - other) * (one - other);
        };
        Sum first{}, second{}, third{}, fourth{};
        size_t axis = 0;
        for (; axis + 4 * lanes <= dim; axis += 4 * lanes) {
            add(first, axis);
            add(second, axis + lanes);
            add(third, axis + 2 * lanes);
            add(fourth, axis + 3 * lanes);
        }
        for (; axis + lanes <= dim; axis += lanes) add(first, axis);
        const Sum all = (first + second) + (third + fourth);
        std::array<T, lanes> partial;
        for (size_t lane = 0; lane < lanes; ++lane) partial[lane] = all[lane];
        T rest = 0;
        for (; axis < dim; ++axis) rest += (these[axis] - those[axis]) * (these[axis] - those[axis]);
        return sum_lanes(partial) + rest;
    });
}

template <class T>
void add_long_difference(std::span<double> sum, double factor, std::span<const T> a, std::span<const T> b) {
    vectorised<Simd::avx512>([=] {
        for (size_t axis = 0; axis < sum.size(); ++axis) sum[axis] += factor * (a[axis] - b[axis]);
    });
}

template float long_squared_distance(std::span<const float>, std::span<const float>);
template double long_squared_distance(std::span<const float>, std::span<const double>);
template double long_squared_distance(std::span<const double>, std::span<const float>);
template double long_squared_distance(std::span<const double>, std::span<const double>);
template void add_long_difference(std::span<double>, double, std::span<const float>, std::span<const float>);
template void add_long_difference(std::span<double>, double, std::span<const double>,
                                  std::span<const double>);

}  // namespace streamufl::geometry
