// Reading a table back. A slot that holds a single key gives it away, and subtracting it frees other slots.
#pragma once

#include <algorithm>
#include <optional>

#include "tables/field.hpp"
#include "tables/lane.hpp"

namespace streamufl::tables {

// Copies a slot into `row`, with its count signed and the words before `key_end` divided by that count.
inline void divide_by_count(std::span<const int64_t> slot, std::span<int64_t> row, size_t key_end) {
    std::ranges::copy(slot, row.begin());
    row[0] = to_signed(slot[0]);
    if (row[0] == 1) return;
    const int64_t reciprocal = inverse(row[0]);
    for (size_t word = 1; word < key_end; ++word) row[word] = multiply(slot[word], reciprocal);
}

// Takes every row that can be reached out of `slots`.
//
// `read(slot, row)` writes into `row` what the slot holds, supposing that it is one key. It returns that
// key's hash, or nothing if the row's own check shows a mixture of keys.
template <class Read>
Matrix<int64_t> peel(MatrixView<int64_t> slots, const Read& read) {
    require(slots.rows() % probes == 0, "a table has three thirds");
    const size_t third = slots.rows() / probes;
    Matrix<int64_t> rows(slots.rows(), slots.columns());
    std::vector<int64_t> taken(slots.columns());
    std::vector<size_t> waiting;
    size_t found = 0;
    for (size_t swept = 0; swept < slots.rows(); ++swept) {
        waiting.push_back(swept);
        while (!waiting.empty() && found < rows.rows()) {
            const size_t slot = waiting.back();
            waiting.pop_back();
            if (slots[slot][0] == 0) continue;
            const std::optional<uint64_t> hash = read(slots[slot], rows[found]);
            if (!hash || slot_of(*hash, slot / third, third) != slot) continue;
            ++found;
            std::ranges::copy(slots[slot], taken.begin());
            for (size_t probe = 0; probe < probes; ++probe) {
                const size_t other = slot_of(*hash, probe, third);
                const std::span<int64_t> words = slots[other];
                for (size_t word = 0; word < taken.size(); ++word)
                    words[word] = residue(words[word] - taken[word]);
                if (other <= swept && other != slot) waiting.push_back(other);
            }
        }
    }
    rows.resize(found);
    return rows;
}

}  // namespace streamufl::tables
