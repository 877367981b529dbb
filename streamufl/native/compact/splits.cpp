#include "compact/splits.hpp"

#include <algorithm>
#include <cmath>

#include "core/floats.hpp"
#include "core/simd.hpp"
#include "core/sizes.hpp"
#include "tables/field.hpp"
#include "tables/lane.hpp"

namespace streamufl::compact {
namespace {

using tables::probes;

// The splits between one cube and the next smaller one share a cache line in each probe.
struct Line {
    Line() = default;
    Line(uint64_t name, size_t probe, size_t counters)
        : hash(mix(name + 16 * (probe + 1))), start((hash >> 32) * (counters / 8) >> 32 << 3) {}

    size_t place(uint64_t path) const { return start | ((hash ^ path) & 7); }
    int64_t sign(uint64_t path) const { return static_cast<int64_t>(hash >> (2 + path) & 2) - 1; }

    uint64_t hash = 0, start = 0;
};

uint64_t root_name(std::span<const double> point, uint64_t salt) {
    for (const double coordinate : point)
        salt = mix(salt + static_cast<int64_t>(clamped(std::rint(coordinate), 0x1p62)));
    return salt;
}

// A point's way down from its coarse cell. Making it starts to fetch the counters.
template <size_t dim>
struct Descent {
    void trace(std::span<const int64_t> counters, const double* point, double zoom, uint64_t salt) {
        constexpr int steps_along = 1 << split_levels;
        std::array<double, dim> place{};
        std::array<int, dim> steps{};
        for (size_t axis = 0; axis < dim; ++axis) {
            place[axis] = point[axis] * zoom;
            steps[axis] =
                std::min(static_cast<int>((place[axis] - std::rint(place[axis]) + 0.5) * steps_along),
                         steps_along - 1);
        }
        uint64_t name = root_name(place, salt);
        for (int level = 0; level < split_levels; ++level) {
            paths[level] = 1;
            for (const int step : steps)
                paths[level] = 2 * paths[level] + (step >> (split_levels - 1 - level) & 1);
            for (size_t probe = 0; probe < probes; ++probe) {
                lines[level][probe] = Line(name, probe, counters.size());
                __builtin_prefetch(&counters[lines[level][probe].start], 1, 2);
            }
            name = mix(name + paths[level]);
        }
    }

    void add(std::span<int64_t> counters, int64_t count) const {
        for (int level = 0; level < split_levels; ++level) {
            for (size_t later = dim; later > 0; --later) {
                const uint64_t path = paths[level] >> later;
                const int64_t balance = (paths[level] >> (later - 1) & 1) != 0 ? count : -count;
                for (const Line& line : lines[level]) {
                    int64_t& counter = counters[line.place(path)];
                    counter = tables::add(counter, tables::residue(balance * line.sign(path)));
                }
            }
        }
    }

    std::array<uint64_t, split_levels> paths;
    std::array<std::array<Line, probes>, split_levels> lines;
};

}  // namespace

void add_splits(std::span<int64_t> counters, MatrixView<const double> points, double zoom,
                std::span<const int64_t> counts, uint64_t salt) {
    require(counters.size() >= 8 && counts.size() == points.rows(),
            "there are counters, and each point has a count");
    with_flat_dim(points.columns(), [&](auto dim) {
        std::array<Descent<dim>, 2> descents{};  // One is added while the other's counters arrive.
        for (size_t i = 0; i <= counts.size(); ++i) {
            if (i < counts.size()) descents[i % 2].trace(counters, points[i].data(), zoom, salt);
            if (i > 0) descents[(i - 1) % 2].add(counters, counts[i - 1]);
        }
    });
}

SplitTree::SplitTree(MatrixView<const double> roots, std::span<const double> weights, uint64_t salt,
                     size_t most_cells)
    : centres_(most_cells, roots.columns()) {
    require(weights.size() == roots.rows() && roots.rows() <= most_cells, "each root has a weight and room");
    require(roots.columns() >= 1 && roots.columns() <= 3, "the roots have up to three coordinates");
    cells_.reserve(most_cells);
    for (size_t i = 0; i < roots.rows(); ++i) {
        cells_.push_back({.name = root_name(roots[i], salt), .path = 1, .weight = weights[i]});
        std::ranges::copy(roots[i], centres_[i].begin());
    }
}

void SplitTree::halve(size_t parent) {
    cells_[parent].first_child = cells_.size();
    const Cell cell = cells_[parent];
    const size_t dim = centres_.columns();
    const bool gives_cubes = (cell.depth + 1) % dim == 0;
    for (const int half : {0, 1}) {
        const std::span<double> centre = centres_[cells_.size()];
        std::ranges::copy(centres_[parent], centre.begin());
        centre[cell.depth % dim] += (half - 0.5) * power_of_two(-1 - static_cast<int64_t>(cell.depth / dim));
        const uint64_t path = 2 * cell.path + half;
        cells_.push_back({.name = gives_cubes ? mix(cell.name + path) : cell.name,
                          .path = gives_cubes ? 1 : path,
                          .depth = cell.depth + 1});
    }
}

void SplitTree::refine(std::span<double> residuals, double least, double faint) {
    require(residuals.size() >= 8, "there are counters");
    for (size_t i = 0; i < cells_.size(); ++i) {
        if (cells_[i].first_child == 0) {
            const bool is_heavy = cells_[i].weight >= least && cells_[i].weight > 0;
            const bool is_finest = cells_[i].depth == centres_.columns() * split_levels;
            if (!is_heavy || is_finest || cells_.size() + 2 > centres_.rows()) continue;
            halve(i);
        }
        Cell& cell = cells_[i];
        std::array<double*, probes> residual{};
        std::array<double, probes> sign{}, reading{};
        for (size_t probe = 0; probe < probes; ++probe) {
            const Line line(cell.name, probe, residuals.size());
            residual[probe] = &residuals[line.place(cell.path)];
            sign[probe] = static_cast<double>(line.sign(cell.path));
            reading[probe] = sign[probe] * *residual[probe];
        }
        const auto [low, high] = std::minmax(reading[0], reading[1]);
        double balance = cell.balance + std::clamp(reading[2], low, high);
        if (std::abs(balance) > cell.weight - faint) balance = std::copysign(cell.weight, balance);
        for (size_t probe = 0; probe < probes; ++probe)
            *residual[probe] -= sign[probe] * (balance - cell.balance);
        cell.balance = balance;
        cells_[cell.first_child].weight = (cell.weight - balance) / 2;
        cells_[cell.first_child + 1].weight = (cell.weight + balance) / 2;
    }
}

std::tuple<Matrix<double>, std::vector<int64_t>, std::vector<double>> SplitTree::leaves() const {
    Matrix<double> centres(cells_.size(), centres_.columns());
    std::vector<int64_t> depths;
    std::vector<double> weights;
    for (size_t i = 0; i < cells_.size(); ++i) {
        if (cells_[i].first_child != 0 || cells_[i].weight <= 0) continue;
        std::ranges::copy(centres_[i], centres[weights.size()].begin());
        depths.push_back(static_cast<int64_t>(cells_[i].depth));
        weights.push_back(cells_[i].weight);
    }
    centres.resize(weights.size());
    return {std::move(centres), std::move(depths), std::move(weights)};
}

}  // namespace streamufl::compact
