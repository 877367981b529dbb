// A tree of grid cells, and the counters that each cell is hashed to.
//
// A place is a 64-bit whole number on each axis. A level's cells are the places that agree in all but their
// lowest `shift` bits. A cell's weight, times 2^scale, is in three counters of one array that all levels
// share.
#pragma once

#include <array>

#include "core/arrays.hpp"

namespace streamufl::grid {

constexpr size_t probes = 3, most_axes = 3, most_children = 16;

using Counters = std::span<uint64_t>;  // Sums wrap around.

template <size_t dim>
using Place = std::array<uint64_t, dim>;

struct Level {
    // Places are hashed as two 32-bit halves. Such a level needs the upper halves alone.
    bool is_coarse() const { return shift[0] >= 32; }

    std::array<int, most_axes> shift{};
    int scale = 0;
    std::array<uint32_t, probes> salts{};
};

constexpr uint32_t stir(uint32_t word) { return (word ^ word >> 15) * 0x2C1B3C6DU; }

// One of the three hash functions. It works in 32 bits, so that AVX2 takes eight cells at a time.
struct Probe {
    // The part of a fine cell's hash that is the same at every level. `upper(axis)` is half of its place.
    template <size_t dim>
    uint32_t prefix(const auto& upper) const {
        uint32_t hash = 1;
        for (size_t axis = 0; axis < dim; ++axis) hash = stir(stir(hash + upper(axis)) ^ multipliers[axis]);
        return hash;
    }

    // `half(axis)` is the upper half of the place for a coarse level, and otherwise the lower.
    template <size_t dim>
    uint32_t counter(const Level& level, uint32_t salted_prefix, const auto& half) const {
        uint32_t hash = salted_prefix;
        for (size_t axis = 0; axis < dim; ++axis)
            hash += (half(axis) >> (level.shift[axis] & 31)) * multipliers[axis];
        hash = stir(hash);
        // In proportion to the size, so that a sketch of 1/m the size has the sums of m counters in a row.
        // The last 64th of the bytes is not for counters.
        return static_cast<uint32_t>(uint64_t{hash - (hash >> 6)} * max_bytes >> 35);
    }

    std::array<uint32_t, most_axes> multipliers{};
    uint32_t max_bytes = 0;
};

struct Tree {
    // Each row of `table` is a level's shift on each axis and then its scale, from the root down. The root
    // holds the place 0, and has no counters. `words` are random: 9, and then 3 for each level.
    Tree(MatrixView<const int64_t> table, std::span<const uint64_t> words, uint32_t max_bytes);

    size_t dim, counter_count;
    std::vector<Level> levels;
    std::array<Probe, probes> hashes;
};

}  // namespace streamufl::grid
