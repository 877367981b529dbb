#include "streams/keys.hpp"

#include <algorithm>
#include <bit>

#include "core/hashing.hpp"

namespace streamufl::streams {
namespace {

constexpr size_t key_column = 0, time_column = 1, expiry_column = 2;

}  // namespace

std::pair<std::vector<int64_t>, size_t> find_keys(std::span<int32_t> index, MatrixView<int64_t> rows,
                                                  size_t used, std::span<const int64_t> keys,
                                                  int64_t no_time) {
    require(std::has_single_bit(index.size()) && index.size() > rows.rows(), "the index never fills");
    require(rows.columns() > time_column, "a row has a key and a time");
    const size_t mask = index.size() - 1;
    std::vector<int64_t> places(keys.size());
    for (size_t i = 0; i < keys.size(); ++i) {
        size_t slot = mix(keys[i]) & mask;
        while (index[slot] != 0 && rows[index[slot] - 1][key_column] != keys[i]) slot = (slot + 1) & mask;
        if (index[slot] == 0) {
            require(used < rows.rows(), "there is a row for each new key");
            const std::span<int64_t> row = rows[used];
            std::ranges::fill(row, 0);
            row[key_column] = keys[i];
            row[time_column] = no_time;
            index[slot] = static_cast<int32_t>(++used);
        }
        places[i] = index[slot] - 1;
    }
    return {std::move(places), used};
}

std::vector<uint8_t> exchange_rows(MatrixView<int64_t> stored, std::span<const int64_t> places,
                                   MatrixView<int64_t> rows, std::span<const int64_t> moments) {
    require(places.size() == rows.rows() && moments.size() == rows.rows(), "rows have places and moments");
    require(rows.columns() == stored.columns() && rows.columns() > expiry_column, "each row has an expiry");
    std::vector<uint8_t> is_older(rows.rows());
    for (size_t i = 0; i < rows.rows(); ++i) {
        require(static_cast<size_t>(places[i]) < stored.rows(), "the places are of stored rows");
        const std::span<int64_t> held = stored[places[i]];
        if (rows[i][time_column] < held[time_column] && moments[i] < held[expiry_column]) {
            is_older[i] = 1;
        } else {
            std::ranges::swap_ranges(rows[i], held);
        }
    }
    return is_older;
}

}  // namespace streamufl::streams
