// Sums over coordinates. Each has a fixed number of partial sums, so it vectorises without reordering
// any addition, and every instruction set gives the same bits.
#pragma once

#include <array>
#include <cmath>
#include <type_traits>

#include "core/arrays.hpp"

namespace streamufl::geometry {

// Calls `body(lane)` for each lane. The pragma keeps GCC from unrolling the loop before vectorising it.
template <size_t lanes, class Body>
[[gnu::always_inline]] inline void for_lanes(const Body& body) {
#ifndef __clang__
#pragma GCC unroll 4
#endif
    for (size_t lane = 0; lane < lanes; ++lane) body(lane);
}

// Adds the upper half of the lanes to the lower half until one is left.
template <class T, size_t lanes>
[[gnu::always_inline]] inline T sum_lanes(const std::array<T, lanes>& partial) {
    if constexpr (lanes == 1) {
        return partial[0];
    } else {
        std::array<T, lanes / 2> half;
        for (size_t lane = 0; lane < lanes / 2; ++lane)
            half[lane] = partial[lane] + partial[lanes / 2 + lane];
        return sum_lanes(half);
    }
}

// term(0) + ... + term(count - 1), with a power of two of partial sums.
template <size_t lanes, class Term>
[[gnu::always_inline]] inline auto sum_terms(size_t count, const Term& term) {
    decltype(term(0)) total = 0;
    size_t i = 0;
    if (count >= lanes) {
        std::array<decltype(total), lanes> partial;
        for_lanes<lanes>([&](size_t lane) { partial[lane] = term(lane); });
        for (i = lanes; i + lanes <= count; i += lanes) {
            for_lanes<lanes>([&](size_t lane) { partial[lane] += term(i + lane); });
        }
        total = sum_lanes(partial);
    }
    for (; i < count; ++i) total += term(i);
    return total;
}

// From this many coordinates on, wider instructions are worth a call.
constexpr size_t long_row = 16;

template <class A, class B>
std::common_type_t<A, B> long_squared_distance(std::span<const A> a, std::span<const B> b);

template <class T>
void add_long_difference(std::span<double> sum, double factor, std::span<const T> a, std::span<const T> b);

// In the precision of the finer of the two rows.
template <class A, class B>
[[gnu::always_inline]] inline auto squared_distance(const A& a, const B& b) {
    assert(a.size() == b.size());
    if (a.size() >= long_row)
        return long_squared_distance<typename A::value_type, typename B::value_type>(a, b);
    std::common_type_t<typename A::value_type, typename B::value_type> total = 0;
    for (size_t axis = 0; axis < a.size(); ++axis) total += (a[axis] - b[axis]) * (a[axis] - b[axis]);
    return total;
}

template <class A, class B>
double distance(const A& a, const B& b) {
    return std::sqrt(static_cast<double>(squared_distance(a, b)));
}

// sum += factor * (a - b)
template <class A, class B>
[[gnu::always_inline]] inline void add_difference(std::span<double> sum, double factor, const A& a,
                                                  const B& b) {
    assert(a.size() == b.size() && a.size() == sum.size());
    if (a.size() >= long_row) return add_long_difference<typename A::value_type>(sum, factor, a, b);
    for (size_t axis = 0; axis < a.size(); ++axis) sum[axis] += factor * (a[axis] - b[axis]);
}

// A row whose length the compiler knows, unless `dim` is `std::dynamic_extent`.
template <size_t dim, class T>
std::span<T, dim> row_of(MatrixView<T> matrix, size_t row) {
    if constexpr (dim == std::dynamic_extent) {
        return matrix[row];
    } else {
        assert(row < matrix.rows() && dim == matrix.columns());
        return std::span<T, dim>(matrix.data() + row * dim, dim);
    }
}

// Coordinates that stay in registers where `dim` is a constant.
template <size_t dim, class T = double>
using Coordinates = std::conditional_t<dim == std::dynamic_extent, std::vector<T>, std::array<T, dim>>;

template <size_t dim, class T = double>
Coordinates<dim, T> zeros([[maybe_unused]] size_t size) {
    if constexpr (dim == std::dynamic_extent) return Coordinates<dim, T>(size);
    return {};
}

// Calls `loop.operator()<dim>()`, with the dimension as a constant in the plane and in space.
template <class Loop>
auto with_dim(size_t dim, const Loop& loop) {
    if (dim == 2) return loop.template operator()<2>();
    if (dim == 3) return loop.template operator()<3>();
    return loop.template operator()<std::dynamic_extent>();
}

}  // namespace streamufl::geometry
