// Invertible Bloom lookup tables (Goodrich and Mitzenmacher, 2011) with counts, modulo a prime.
//
// A row is added, times its count, to one slot in each third of a table. A lane is a chain of such tables
// in one array, the arena, and a row goes to the table whose band holds the row's depth.
#pragma once

#include <array>

#include "core/arrays.hpp"

namespace streamufl::tables {

using Arena = std::span<int64_t>;

constexpr size_t probes = 3, depths = 64;

// The slot of one probe, in a table of three times `third` slots.
constexpr uint64_t slot_of(uint64_t hash, size_t probe, uint64_t third) {
    constexpr std::array<uint64_t, probes> multipliers{0x1E3779B97F4A7C15, 0x3F58476D1CE4E5B9,
                                                       0x54D049BB133111EB};
    return probe * third + ((hash * multipliers[probe] >> 32) * third >> 32);
}

struct Lane {
    struct Table {
        uint64_t start = 0;  // In words of the arena.
        uint64_t third = 0;  // Of its slots.
    };

    // Each row of `chain` is a table's first depth, its first word and its slots.
    Lane(MatrixView<const int64_t> chain, size_t row_width, std::span<const uint64_t> key_salts);

    size_t key_width() const { return salts.size() - 1; }

    std::array<Table, depths> by_depth;
    size_t width;                 // Words in a row.
    std::vector<uint64_t> salts;  // An odd random word for each word of the key, and one more.
    size_t first_depth = 0;       // Shallower rows are not kept.
    size_t end = 0;               // The word after the last table.
};

// Rows on their way to a lane. There are few enough to stay in cache, and enough to
// wait for many slots at once.
class RowBatch {
public:
    RowBatch(Arena arena, const Lane& lane, size_t most_rows);

    size_t capacity() const { return hashes.size(); }

    // Starts to load the slots of a row, for a caller that has other work to do meanwhile.
    void fetch_ahead(size_t row) const;

    // Adds the first rows, each times its count, and leaves them changed.
    void add(std::span<const int64_t> counts);

    Matrix<int64_t> rows;
    std::vector<uint64_t> hashes;
    std::vector<int64_t> row_depths;

private:
    Arena arena_;
    const Lane* lane_;
    Matrix<uint64_t> places_;
};

// For each probe, the first word of the slot that each row would go to.
Matrix<uint64_t> places_of(const Lane& lane, std::span<const uint64_t> hashes,
                           std::span<const int64_t> row_depths);

// Adds `source` to `target`, or subtracts it if `sign` is negative.
void add_arena(Arena target, std::span<const int64_t> source, int sign);

}  // namespace streamufl::tables
