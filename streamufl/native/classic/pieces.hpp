// A block's weight on its way to the cells: placed on the grid, and sorted so that the deepest comes first.
// Each rung and each level of tallies takes the pieces from some depth on, which is then a prefix.
#pragma once

#include "tables/lane.hpp"

namespace streamufl::classic {

struct Pieces {
    // Piece i has the place of point `point_of[i]`, times `unit` and plus `shift`. Without any `point_of`,
    // it has that of point i.
    Pieces(MatrixView<const double> points, std::span<const int64_t> point_of,
           std::span<const int64_t> piece_counts, std::span<const int64_t> piece_depths, double unit,
           std::span<const double> shift);

    Matrix<double> places;  // In the randomly shifted space of the grids, in opening costs.
    std::vector<int64_t> counts, depths;
    std::vector<uint32_t> owners;               // The point of each.
    std::array<size_t, tables::depths> ends{};  // By depth, how many pieces are at least that deep.
    std::vector<double> lowest, highest;        // Along each axis.
    size_t point_count;
};

}  // namespace streamufl::classic
