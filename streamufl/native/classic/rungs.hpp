// A rung's cells. A point of depth 2L or 2L + 1 is of level L, and goes to one cell, whose side is the
// opening cost over 2^(scale + 2L).
//
//     flat row   [count, key (m words), offset in the cell (m words), squared offset + hash of the key]
//     wide row   [count, key (g words), position (m words), squared position, hash of the key]
//
// Offsets and positions count in steps of a cell's side / `cell_steps`. The low byte of the key's first
// word holds the cell's scale, and its level up to 3.
#pragma once

#include "classic/pieces.hpp"

namespace streamufl::classic {

using tables::Arena, tables::Lane;

// More steps place a centroid better, and leave fewer bits for the count.
constexpr int64_t cell_steps = 512;

void add_flat_cells(Arena arena, const Lane& rung, int scale, const Pieces& pieces);

// `points` are the pieces' owners in all their dimensions.
void add_wide_cells(Arena arena, const Lane& rung, int scale, const Pieces& pieces,
                    MatrixView<const double> points, double opening_cost);

// A row's last word comes back without the hash.
Matrix<int64_t> peel_cells(MatrixView<int64_t> slots, const Lane& rung, bool is_flat);

// Turns each cell's sum of |x|^2 into that of |x - anchor|^2, which is small enough to read from its residue.
std::vector<int64_t> squares_about(MatrixView<const int64_t> anchors, MatrixView<const int64_t> sums,
                                   std::span<const int64_t> counts, std::span<const int64_t> squares);

}  // namespace streamufl::classic
