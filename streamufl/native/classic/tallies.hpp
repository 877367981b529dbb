// Tallies: small cells, kept for a sample of the tiles that cover each level's grid. Each level's tiles are
// a quarter as wide as those of the level before.
//
//     census row    [count, key]             key = tile's name (27 bits) | level (5) | cell (15) | check (16)
//     regions row   [count, key, moments]    moments = squared offset | offset along each axis
//
// The census has one cell in a tile, and no moments.
#pragma once

#include "classic/pieces.hpp"

namespace streamufl::classic {

using tables::Arena, tables::Lane;

constexpr int name_bits = 27, level_bits = 5, cell_bits = 15, check_bits = 16;
// Steps along a cell's side in which offsets count.
constexpr int offset_steps = 8;

// Adds each piece at every level that takes it, if it falls in a sampled tile there. Level i takes the
// pieces from `level_depths[i]` on. At level 0 there are `zoom` tiles per opening cost.
void add_tallies(Arena arena, const Lane& lane, double zoom, int cells_along,
                 std::span<const int64_t> level_depths, const Pieces& pieces);

Matrix<int64_t> peel_tallies(MatrixView<int64_t> slots, const Lane& lane);

}  // namespace streamufl::classic
