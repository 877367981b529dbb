// Reads the tree back from the counters, from the root down.
//
// A cell's weight is estimated from the residuals in its counters, which is what the cells read so far do not
// explain. Siblings are then made non-negative, and to sum to their parent. Every pass over the tree lowers
// the residuals, and so sharpens the next.
#pragma once

#include <limits>
#include <tuple>

#include "grid/tree.hpp"

namespace streamufl::grid {

// One for each child of a cell.
using Guesses = std::array<double, most_children>;
using Weights = std::array<int64_t, most_children>;

struct Pass {
    // The mean and the deviation of a residual. Weight that is not read raises the mean.
    double floor, noise;
    // By a child's rank among its siblings, the multiple of the noise below which it is taken to be empty.
    std::span<const double> faint;
    // For each level, the weight from which a leaf is split.
    std::span<const double> split_weights;
    int64_t most_splits;
};

class Decoder {
public:
    // No weight lies outside the box from `lowest` to `highest`.
    Decoder(const Tree& tree, std::span<const uint64_t> counters, int64_t total,
            std::span<const uint64_t> lowest, std::span<const uint64_t> highest);

    // Returns the number of leaves that then have weight, and the number that were newly split.
    std::pair<size_t, size_t> refine(const Pass& pass);

    // The first few. They are as good as a random sample.
    std::vector<double> residuals(size_t count) const;

    // Of each leaf that has weight: its lowest place, its level and its weight.
    std::tuple<Matrix<uint64_t>, std::vector<int64_t>, std::vector<int64_t>> leaves() const;

    // The weight in each cell that is given by its lowest place and its level. Leaves count as evenly filled.
    std::vector<double> weights_in(MatrixView<const uint64_t> corners, std::span<const int64_t> levels) const;

private:
    struct Cell {
        Place<most_axes> corner{};
        int64_t weight = 0;
        // The sum of its children's ceilings. It exposes an empty cell whose own counters all hold other
        // cells.
        double ceiling = std::numeric_limits<double>::infinity();
        uint32_t first_child = 0;  // In the next level.
        uint16_t children = 0;     // A bit for each that is there.

        bool is_leaf() const { return weight > 0 && children == 0; }
    };
    struct Family;

    template <size_t dim>
    Guesses ceilings_of(const Family& family, const Cell& parent) const;
    Guesses guessed(const Family& family, const Weights& before, const Guesses& ceilings,
                    const Pass& pass) const;
    template <size_t dim>
    void split(const Family& family, Cell& parent, const std::vector<Cell>& children, const Pass& pass);
    template <size_t dim>
    void refine_level(size_t level, const Pass& pass, size_t& splits);

    Tree tree_;
    std::vector<uint64_t> counters_, residuals_;
    Place<most_axes> lowest_{}, highest_{};
    std::vector<std::vector<Cell>> levels_;
    std::vector<Cell> next_;
};

}  // namespace streamufl::grid
