#include "compact/rows.hpp"

#include <cstring>

#include "core/floats.hpp"
#include "core/simd.hpp"
#include "tables/peeling.hpp"

namespace streamufl::compact {
namespace {

// `total` is the sum of `salted` over the words of indices, and `head` is the trailer without its check.
uint64_t row_hash(uint64_t total, uint64_t head, const Lane& lane) {
    return mix(total + head * lane.salts[lane.width - 2] + lane.salts[lane.width - 1]) & low_bits(63);
}

auto salted(auto word, auto salt) { return (word ^ word >> 29) * salt; }

// log2 of the side of the point's cell.
int step_of(std::span<const double> point, const Grid& grid) {
    if (grid.finest == grid.coarsest) return grid.finest;
    int64_t largest = 0;
    for (const double coordinate : point)
        largest = std::max<int64_t>(largest, bits_of(coordinate) & low_bits(63));
    const auto exponent = static_cast<int>(exponent_of(std::bit_cast<double>(largest) * 1.01));
    return std::clamp(exponent + 2 - grid.bits, grid.finest, grid.coarsest);
}

// Packs the indices into `words`, as many words at a time as fill `bytes`, and what is left in smaller
// vectors. Returns the sum of the words, salted.
template <size_t bytes>
uint64_t pack(std::span<const double> point, double scale, int bits, const uint64_t* salts,
              std::span<int64_t> words, size_t word = 0) {
    using Words = Vector<uint64_t, bytes>;
    constexpr size_t lanes = bytes / 8;
    Words lane{}, totals{};
    for (size_t k = 0; k < lanes; ++k) lane[k] = k;
    for (; word + lanes <= words.size(); word += lanes) {
        Words packed{}, salt;
        for (size_t axis = word, shift = 0; axis < point.size(); axis += words.size(), shift += bits) {
            Vector<double, bytes> values;
            std::memcpy(&values, point.data() + axis, bytes);
            const auto is_axis = std::bit_cast<Words>(lane + axis < point.size());
            packed |= (std::bit_cast<Words>(values * scale + rounder) & is_axis & low_bits(bits)) << shift;
        }
        std::memcpy(&words[word], &packed, bytes);
        std::memcpy(&salt, salts + word, bytes);
        totals += salted(packed, salt);
    }
    uint64_t total = 0;
    for (size_t k = 0; k < lanes; ++k) total += totals[k];
    if constexpr (lanes > 1) {
        if (word < words.size()) total += pack<bytes / 2>(point, scale, bits, salts, words, word);
    }
    return total;
}

}  // namespace

void write_rows(MatrixView<const double> padded, std::span<const uint64_t> names,
                std::span<const size_t> chosen, const Grid& grid, const Lane& lane, MatrixView<int64_t> rows,
                uint64_t* hashes) {
    assert(padded.columns() >= grid.dim + padding);
    vectorised<Simd::avx512>([=, &lane](auto vector_bytes) {
        for (size_t i = 0; i < chosen.size(); ++i) {
            const std::span<const double> point = padded[chosen[i]].first(grid.dim);
            const std::span<int64_t> row = rows[i];
            const int step = step_of(point, grid);
            const uint64_t total = pack<vector_bytes>(point, power_of_two(-step), grid.bits,
                                                      lane.salts.data(), row.subspan(1, row.size() - 2));
            const uint64_t head = static_cast<uint64_t>(step - finest_step) << mark_bits |
                                  (names[chosen[i]] & low_bits(mark_bits));
            hashes[i] = row_hash(total, head, lane);
            row[0] = 1;
            row.back() = static_cast<int64_t>(head << check_bits | (hashes[i] & low_bits(check_bits)));
        }
    });
}

Matrix<int64_t> peel_cells(MatrixView<int64_t> slots, const Lane& lane) {
    require(slots.columns() == lane.width && lane.width == lane.key_width() + 1 && slots.columns() > 2,
            "the slots fit the lane");
    const auto read = [&](std::span<const int64_t> slot, std::span<int64_t> row) -> std::optional<uint64_t> {
        tables::divide_by_count(slot, row, slot.size());
        uint64_t total = 0;
        for (size_t word = 0; word + 2 < row.size(); ++word)
            total += salted(static_cast<uint64_t>(row[1 + word]), lane.salts[word]);
        const uint64_t hash = row_hash(total, row.back() >> check_bits, lane);
        if (((hash ^ row.back()) & low_bits(check_bits)) == 0) return hash;
        return std::nullopt;
    };
    return vectorised([&] { return tables::peel(slots, read); });
}

template <class Real>
void decode_cells(MatrixView<const int64_t> rows, std::span<const int64_t> order,
                  std::span<const double> sides, int bits, MatrixView<Real> centres) {
    require(order.size() == centres.rows() && sides.size() == centres.rows(),
            "each centre has a row and a side");
    require(bits > 0 && rows.columns() > 2 && centres.columns() <= (rows.columns() - 2) * (60 / bits),
            "the rows hold the centres");
    const size_t words = rows.columns() - 2, dim = centres.columns();
    for (size_t i = 0; i < order.size(); ++i) {
        require(static_cast<size_t>(order[i]) < rows.rows(), "the order is of these rows");
        const std::span<const int64_t> row = rows[order[i]].subspan(1);
        for (size_t first = 0, above = 64 - bits; first < dim; first += words, above -= bits) {
            for (size_t word = 0; word < std::min(words, dim - first); ++word) {
                const int64_t index = row[word] << above >> (64 - bits);
                centres[i][first + word] = static_cast<Real>(static_cast<double>(index) * sides[i]);
            }
        }
    }
}

template void decode_cells(MatrixView<const int64_t>, std::span<const int64_t>, std::span<const double>, int,
                           MatrixView<float>);
template void decode_cells(MatrixView<const int64_t>, std::span<const int64_t>, std::span<const double>, int,
                           MatrixView<double>);

}  // namespace streamufl::compact
