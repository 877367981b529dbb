#include "grid/decoder.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>

#include "core/hashing.hpp"
#include "core/simd.hpp"
#include "core/sizes.hpp"

namespace streamufl::grid {
namespace {

// A guess below any other, and the deviations within which a cell's three counters are taken to agree.
constexpr double impossible = -1e30, agreement = 1.5;

// The mean of three readings, after the outer two are brought to within `reach` of the median.
double robust_mean(double a, double b, double c, double reach) {
    const double low = std::min(std::min(a, b), c), high = std::max(std::max(a, b), c);
    const double median = std::max(std::min(a, b), std::min(std::max(a, b), c));
    return (std::max(low, median - reach) + median + std::min(high, median + reach)) / 3;
}

// The whole weights nearest to the guesses that are not negative and sum to `total`, with faint ones taken
// for 0.
Weights shared_out(const Guesses& guesses, int64_t total, std::span<const double> faint, double noise) {
    std::array<uint8_t, most_children> order{};  // From the largest guess down.
    for (size_t j = 0; j < most_children; ++j) {
        size_t rank = 0;
        for (size_t k = 0; k < most_children; ++k)
            rank += (guesses[k] > guesses[j]) | ((guesses[k] == guesses[j]) & (k < j));
        order[rank] = static_cast<uint8_t>(j);
    }
    const auto whole = static_cast<double>(total);
    double excess = guesses[order[0]] - whole;
    size_t kept = 1;
    for (; kept < most_children; ++kept) {
        const double guess = guesses[order[kept]], count = static_cast<double>(kept + 1);
        if (guess - (excess + guess) / count <=
            std::max(0.5, std::min(faint[kept] * noise, whole / count / 2)))
            break;
        excess += guess;
    }
    // Rounding the running sum keeps the total. It starts from the smallest, and the largest takes the rest.
    Weights weights{};
    double running = 0.5;
    int64_t given = 0;
    for (size_t rank = kept - 1; rank > 0; --rank) {
        running += guesses[order[rank]] - excess / static_cast<double>(kept);
        weights[order[rank]] =
            std::clamp(static_cast<int64_t>(std::min(running, whole)), given, total) - given;
        given += weights[order[rank]];
    }
    weights[order[0]] = total - given;
    return weights;
}

}  // namespace

// The places and counters of a cell's children.
struct Decoder::Family {
    Family(const Tree& tree, size_t level) : children(tree.levels[level + 1]) {
        for (size_t axis = 0, below = 0; axis < tree.dim; ++axis) {
            const int bits = tree.levels[level].shift[axis] - children.shift[axis];
            for (size_t j = 0; j < most_children; ++j)
                offsets[axis][j] = (j >> below & low_bits(bits)) << children.shift[axis];
            below += bits;
            size = size_t{1} << below;
        }
    }

    template <size_t dim>
    void locate(const Tree& tree, const Place<most_axes>& corner) {
        const int half = children.is_coarse() ? 32 : 0;
        for (size_t p = 0; p < probes; ++p) {
            const Probe& probe = tree.hashes[p];
            const uint32_t prefix =
                probe.prefix<dim>([&](size_t axis) { return static_cast<uint32_t>(corner[axis] >> 32); });
            const uint32_t salted = children.salts[p] + (children.is_coarse() ? 0 : prefix);
            for (size_t j = 0; j < most_children; ++j) {
                counters[p][j] = probe.counter<dim>(children, salted, [&](size_t axis) {
                    return static_cast<uint32_t>((corner[axis] | offsets[axis][j]) >> half);
                });
            }
        }
    }

    Level children;
    size_t size = 1;
    std::array<std::array<uint64_t, most_children>, most_axes> offsets{};
    std::array<std::array<uint32_t, most_children>, probes> counters{};
};

Decoder::Decoder(const Tree& tree, std::span<const uint64_t> counters, int64_t total,
                 std::span<const uint64_t> lowest, std::span<const uint64_t> highest)
    : tree_(tree),
      counters_(counters.begin(), counters.end()),
      residuals_(counters_),
      levels_(tree.levels.size()) {
    require(counters.size() == tree.counter_count && total >= 0 && total < int64_t{1} << 53,
            "the counters are the tree's");
    require(lowest.size() == tree.dim && highest.size() == tree.dim, "the box has the tree's axes");
    std::ranges::copy(lowest, lowest_.begin());
    std::ranges::copy(highest, highest_.begin());
    levels_[0].push_back({.weight = total});
}

// The most that each child can hold: no more than its emptiest counter, and nothing outside the box.
template <size_t dim>
Guesses Decoder::ceilings_of(const Family& family, const Cell& parent) const {
    std::array<uint64_t, most_children> least;
    least.fill(UINT64_MAX);
    for (const auto& counters : family.counters) {
        for (size_t j = 0; j < most_children; ++j) least[j] = std::min(least[j], counters_[counters[j]]);
    }
    Guesses ceilings;
    for (size_t j = 0; j < most_children; ++j) {
        bool is_outside = j >= family.size;
        for (size_t axis = 0; axis < dim; ++axis) {
            const uint64_t low = parent.corner[axis] | family.offsets[axis][j];
            is_outside |=
                (low > highest_[axis]) | ((low | low_bits(family.children.shift[axis])) < lowest_[axis]);
        }
        ceilings[j] = is_outside ? impossible : static_cast<double>(least[j] >> family.children.scale);
    }
    return ceilings;
}

// Each child's weight so far, corrected by what is left in its counters.
Guesses Decoder::guessed(const Family& family, const Weights& before, const Guesses& ceilings,
                         const Pass& pass) const {
    const double per_count = 1 / static_cast<double>(uint64_t{1} << family.children.scale);
    std::array<Guesses, probes> readings;
    for (size_t p = 0; p < probes; ++p) {
        for (size_t j = 0; j < most_children; ++j)
            readings[p][j] = static_cast<double>(static_cast<int64_t>(residuals_[family.counters[p][j]]));
    }
    Guesses guesses;
    for (size_t j = 0; j < most_children; ++j) {
        const double reading =
            robust_mean(readings[0][j], readings[1][j], readings[2][j], agreement * pass.noise);
        guesses[j] =
            std::min(static_cast<double>(before[j]) + (reading - pass.floor) * per_count, ceilings[j]);
    }
    return guesses;
}

// Shares the parent's weight out anew, and appends its children to `next_`. A child that has lost its weight
// stays until its own children have given theirs back.
template <size_t dim>
void Decoder::split(const Family& family, Cell& parent, const std::vector<Cell>& children, const Pass& pass) {
    const int scale = family.children.scale;
    std::array<const Cell*, most_children> known{};
    Weights before{};
    Guesses ceilings = ceilings_of<dim>(family, parent);
    for (uint32_t bits = parent.children, next = parent.first_child; bits != 0; bits &= bits - 1) {
        const int j = std::countr_zero(bits);
        known[j] = &children[next++];
        before[j] = known[j]->weight;
        ceilings[j] = std::min(ceilings[j], known[j]->ceiling);
    }
    parent.ceiling = 0;
    for (const double ceiling : ceilings) parent.ceiling += std::max(ceiling, 0.0);
    const double noise = pass.noise / static_cast<double>(uint64_t{1} << scale);
    const Weights after = parent.weight > 0 ? shared_out(guessed(family, before, ceilings, pass),
                                                         parent.weight, pass.faint, noise)
                                            : Weights{};

    uint32_t concerned = parent.children;
    for (size_t j = 0; j < most_children; ++j) concerned |= uint32_t{after[j] != 0} << j;
    parent.first_child = static_cast<uint32_t>(next_.size());
    parent.children = 0;
    for (; concerned != 0; concerned &= concerned - 1) {
        const int j = std::countr_zero(concerned);
        for (const auto& counters : family.counters)
            residuals_[counters[j]] -= static_cast<uint64_t>(after[j] - before[j]) << scale;
        Cell child = known[j] != nullptr ? *known[j] : Cell{};
        if (after[j] == 0 && child.children == 0) continue;
        for (size_t axis = 0; axis < dim; ++axis)
            child.corner[axis] = parent.corner[axis] | family.offsets[axis][j];
        child.weight = after[j];
        next_.push_back(child);
        parent.children |= 1U << j;
    }
}

// Makes the next level anew.
template <size_t dim>
void Decoder::refine_level(size_t level, const Pass& pass, size_t& splits) {
    Family family(tree_, level);
    next_.clear();
    for (Cell& parent : levels_[level]) {
        if (parent.children == 0) {
            const bool is_heavy =
                parent.weight > 0 && static_cast<double>(parent.weight) >= pass.split_weights[level];
            if (!is_heavy || static_cast<int64_t>(splits) >= pass.most_splits) continue;
            ++splits;
        }
        family.locate<dim>(tree_, parent.corner);
        split<dim>(family, parent, levels_[level + 1], pass);
    }
    std::swap(levels_[level + 1], next_);
}

std::pair<size_t, size_t> Decoder::refine(const Pass& pass) {
    require(pass.split_weights.size() == levels_.size(), "each level has a weight to split from");
    require(pass.faint.size() == most_children, "each rank has a threshold");
    require(std::isfinite(pass.floor) && std::isfinite(pass.noise), "the noise is known");
    size_t leaves = 0, splits = 0;
    for (size_t level = 0; level + 1 < levels_.size(); ++level) {
        with_flat_dim(tree_.dim,
                      [&](auto dim) { vectorised([&] { refine_level<dim>(level, pass, splits); }); });
    }
    for (const std::vector<Cell>& level : levels_) {
        leaves += std::ranges::count_if(level, &Cell::is_leaf);
    }
    return {leaves, splits};
}

std::vector<double> Decoder::weights_in(MatrixView<const uint64_t> corners,
                                        std::span<const int64_t> levels) const {
    require(corners.rows() == levels.size() && corners.columns() == tree_.dim,
            "each cell has a corner and a level");
    const auto weight_in = [&](std::span<const uint64_t> corner, size_t last) {
        const Cell* cell = levels_[0].data();
        double share = 1;
        for (size_t level = 0; level < last; ++level) {
            uint32_t child = 0, below = 0;
            for (size_t axis = 0; axis < tree_.dim; ++axis) {
                const int shift = tree_.levels[level + 1].shift[axis],
                          bits = tree_.levels[level].shift[axis] - shift;
                child |= static_cast<uint32_t>(corner[axis] >> shift & low_bits(bits)) << below;
                below += bits;
            }
            if (cell->children == 0) {
                share /= 1U << below;
            } else if ((cell->children >> child & 1) != 0) {
                cell = &levels_[level + 1][cell->first_child +
                                           std::popcount(cell->children & low_bits(static_cast<int>(child)))];
            } else {
                return 0.0;
            }
        }
        return share * static_cast<double>(cell->weight);
    };
    std::vector<double> weights(levels.size());
    for (size_t i = 0; i < weights.size(); ++i) {
        require(static_cast<size_t>(levels[i]) < levels_.size(), "the levels are the tree's");
        weights[i] = weight_in(corners[i], levels[i]);
    }
    return weights;
}

std::vector<double> Decoder::residuals(size_t count) const {
    std::vector<double> values(
        std::min(count, residuals_.size() - 1));  // The last counter is only partly in use.
    for (size_t i = 0; i < values.size(); ++i)
        values[i] = static_cast<double>(static_cast<int64_t>(residuals_[i]));
    return values;
}

std::tuple<Matrix<uint64_t>, std::vector<int64_t>, std::vector<int64_t>> Decoder::leaves() const {
    Matrix<uint64_t> corners(0, tree_.dim);
    std::vector<int64_t> levels, weights;
    for (size_t level = 0; level < levels_.size(); ++level) {
        corners.resize(weights.size() + levels_[level].size());
        for (const Cell& cell : levels_[level]) {
            if (!cell.is_leaf()) continue;
            std::copy_n(cell.corner.begin(), tree_.dim, corners[weights.size()].begin());
            levels.push_back(static_cast<int64_t>(level));
            weights.push_back(cell.weight);
        }
    }
    corners.resize(weights.size());
    return {std::move(corners), std::move(levels), std::move(weights)};
}

}  // namespace streamufl::grid
