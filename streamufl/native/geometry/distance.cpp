#include "geometry/distance.hpp"

#include "core/simd.hpp"

namespace streamufl::geometry {

template <class A, class B>
std::common_type_t<A, B> long_squared_distance(std::span<const A> a, std::span<const B> b) {
    return vectorised<Simd::avx512>([these = a.data(), those = b.data(), dim = a.size()] {
        return sum_terms<128 / sizeof(std::common_type_t<A, B>)>(dim, [=](size_t axis) {
            const auto gap = these[axis] - those[axis];
            return gap * gap;
        });
    });
}

template <class T>
void add_long_difference(std::span<double> sum, double factor, std::span<const T> a, std::span<const T> b) {
    vectorised<Simd::avx512>([=] {
        const double scale = factor;  // A local, which no store to `sum` can change.
        for (size_t axis = 0; axis < sum.size(); ++axis) sum[axis] += scale * (a[axis] - b[axis]);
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
