// Where the weight lies within each coarse cell, however unevenly the points share it.
//
// A cell is halved again and again, along each axis in turn. A split's balance is the weight above it less
// the weight below. Every balance is added, with a random sign, to three of one array's counters: a count
// sketch. Lengths are in sides of a coarse cell, whose centres are the whole numbers.
#pragma once

#include <tuple>

#include "core/arrays.hpp"

namespace streamufl::compact {

// Halvings of each side of a coarse cell. Each costs three updates an event, and adds to the noise.
constexpr int split_levels = 16;

// The points are first multiplied by `zoom`.
void add_splits(std::span<int64_t> counters, MatrixView<const double> points, double zoom,
                std::span<const int64_t> counts, uint64_t salt);

// The splits that have been read so far. Those of heavy cells stand out from the noise of the others.
class SplitTree {
public:
    SplitTree(MatrixView<const double> roots, std::span<const double> weights, uint64_t salt,
              size_t most_cells);

    // Splits the leaves of weight `least` or more, and corrects every balance by the median of its counters'
    // residuals, which are updated. A half lighter than `faint` is taken to be empty.
    void refine(std::span<double> residuals, double least, double faint);

    // Of those that have weight: the centres, the number of halvings and the weights.
    std::tuple<Matrix<double>, std::vector<int64_t>, std::vector<double>> leaves() const;

private:
    struct Cell {
        uint64_t name;  // A hash of the cell, as of the last time that all its sides were equal,
        uint64_t path;  // and after a leading 1, the halves that were taken since.
        size_t depth = 0, first_child = 0;
        double weight = 0, balance = 0;
    };

    void halve(size_t parent);

    std::vector<Cell> cells_;
    Matrix<double> centres_;
};

}  // namespace streamufl::compact
