// Rows of [count, a cell's packed indices, trailer], in and out of the tables.
//
// Of w words of indices, word j holds those of the axes j, j + w, j + 2w and so on. From the top, the trailer
// holds the cell's side, a mark that tells apart the points and ids within one cell, and bits of the row's
// hash, which prove that a slot holds a single row.
#pragma once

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

// Values after a point that may be read, though they are not used.
constexpr size_t padding = 8;

// For each chosen point, writes a row and its hash. The row is of the cell of the point's first
// coordinates, marked with the low bits of its name.
void write_rows(MatrixView<const double> padded, std::span<const uint64_t> names,
                std::span<const size_t> chosen, const Grid& grid, const Lane& lane, MatrixView<int64_t> rows,
                uint64_t* hashes);

Matrix<int64_t> peel_cells(MatrixView<int64_t> slots, const Lane& lane);

// Writes the centre of the cell of row `order[i]` into row i of `centres`, given its side.
template <class Real>
void decode_cells(MatrixView<const int64_t> rows, std::span<const int64_t> order,
                  std::span<const double> sides, int bits, MatrixView<Real> centres);

}  // namespace streamufl::compact
