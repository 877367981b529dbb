// Sizes that are known when compiling. A loop over a point's two or three coordinates then unrolls,
// and the loop over the points vectorises.
#pragma once

#include <cstddef>
#include <type_traits>

#include "core/arrays.hpp"

namespace streamufl {

template <size_t size>
using Fixed = std::integral_constant<size_t, size>;

// Calls `body(Fixed<size>())` if `size` is among those listed, and returns whether it is.
template <size_t... listed, class Body>
bool with_fixed(size_t size, const Body& body) {
    return ((size == listed && (body(Fixed<listed>()), true)) || ...);
}

template <class Body>
void with_flat_dim(size_t dim, const Body& body) {
    require(with_fixed<1, 2, 3>(dim, body), "the points have up to three coordinates");
}

}  // namespace streamufl
