// Rows of [count, a cell's packed indices, trailer], in and out of the tables.
//
// Of w words of indices, word j holds those of the axes j, j + w, j + 2w and so on. From the top, the trailer
// holds the cell's side, a mark that tells apart the points and ids within one cell, and bits of the row's
// hash, which prove that a slot holds a single row.
#pragma once

#include <tuple>

#include "tables/lane.hpp"

namespace streamufl::compact {

using tables::Arena, tables::Lane;

constexpr int mark_bits = 20, check_bits = 35;
// log2 of the narrowest side that a cell can have.
constexpr int finest_step = -80;

// A point's cell has the finest side 2^step, for a step within the limits, at which its first `dim`
// indices fit in `bits` bits each. If they do not fit at the coarsest side either, they wrap around.
struct Grid {
    size_t dim;
    int bits, finest, coarsest;
};

// A hash of each point's exact coordinates and its id.
std::vector<uint64_t> names_of(MatrixView<const double> points, std::span<const int64_t> tags, uint64_t salt);

// Adds each point's cell, marked with the low bits of its name. Without `depths`, a hash of the row draws
// them. Returns the depths.
std::vector<int64_t> add_cells(Arena arena, const Lane& lane, const Grid& grid,
                               MatrixView<const double> points, std::span<const uint64_t> names,
                               std::span<const int64_t> counts, std::span<const int64_t> depths);

// The points that the lane keeps, and their regions' depths. It keeps one in 2^halvings of the points of the
// regions that are deep enough. A region is a cube of this side in the first few axes.
std::tuple<std::vector<int64_t>, std::vector<int64_t>> in_regions(const Lane& lane,
                                                                  MatrixView<const double> points,
                                                                  std::span<const uint64_t> names,
                                                                  double side, std::span<const double> shift,
                                                                  int halvings);

Matrix<int64_t> peel_cells(MatrixView<int64_t> slots, const Lane& lane);

// Writes the centre of the cell of row `order[i]` into row i of `centres`, given its side.
template <class Real>
void decode_cells(MatrixView<const int64_t> rows, std::span<const int64_t> order,
                  std::span<const double> sides, int bits, MatrixView<Real> centres);

}  // namespace streamufl::compact
