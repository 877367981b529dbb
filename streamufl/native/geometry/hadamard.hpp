// A random projection by Walsh-Hadamard transforms.
//
// A point is cut into pieces of 64 coordinates. Each piece gets random signs, the transform and random signs
// again, and the pieces are added up. Each such round gives 64 coordinates of the image. Every step is one
// addition in double precision, in a fixed order, so an image has the same bits on any machine.
#pragma once

#include "core/arrays.hpp"

namespace streamufl::geometry {

constexpr size_t hadamard_piece = 64;

// `signs` has a row for each round and piece: 64 of ±1 for before the transform, and 64 for after. `order`
// permutes a round's outputs, and `scale` multiplies them.
template <class Real>
void hadamard_project(MatrixView<const Real> points, MatrixView<const double> signs,
                      std::span<const int64_t> order, double scale, MatrixView<double> image);

}  // namespace streamufl::geometry
