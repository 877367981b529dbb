#include "compact/rows.hpp"

#include <cmath>

#include "core/floats.hpp"
#include "core/simd.hpp"
#include "tables/peeling.hpp"

namespace streamufl::compact {
namespace {

constexpr int id_bits = 18;

// `head` is the trailer without its check.
uint64_t row_hash(std::span<const int64_t> indices, uint64_t head, const uint64_t* salts) {
    uint64_t total = head * salts[indices.size()] + salts[indices.size() + 1];
    for (size_t word = 0; word < indices.size(); ++word)
        total += (indices[word] ^ indices[word] >> 29) * salts[word];
    return mix(total) & low_bits(63);
}

// log2 of the side of the point's cell.
int step_of(std::span<const double> point, const Grid& grid) {
    if (grid.finest == grid.coarsest) return grid.finest;
    int64_t largest = 0;
    for (const double coordinate : point)
        largest = std::max<int64_t>(largest, bits_of(coordinate) & low_bits(63));
    const auto exponent = static_cast<int>(exponent_of(std::bit_cast<double>(largest) * 1.01));
    return std::clamp(exponent + 2 - grid.bits, grid.finest, grid.coarsest);
}

// Returns the row's hash.
uint64_t write_row(std::span<const double> point, uint64_t name, const Grid& grid, const uint64_t* salts,
                   std::span<int64_t> row) {
    const std::span<int64_t> words = row.subspan(1, row.size() - 2);
    const int step = step_of(point, grid);
    const double scale = power_of_two(-step);
    const uint64_t mask = low_bits(grid.bits);
    for (size_t first = 0, shift = 0; first < point.size(); first += words.size(), shift += grid.bits) {
        const size_t count = std::min(words.size(), point.size() - first);
        const uint64_t kept = low_bits(static_cast<int>(shift));
#pragma omp simd
        for (size_t word = 0; word < count; ++word) {
            const uint64_t index = bits_of(point[first + word] * scale + rounder) & mask;
            words[word] = static_cast<int64_t>((words[word] & kept) | index << shift);
        }
    }
    const uint64_t head =
        static_cast<uint64_t>(step - finest_step) << mark_bits | (name & low_bits(mark_bits));
    const uint64_t hash = row_hash(words, head, salts);
    row[0] = 1;
    row.back() = static_cast<int64_t>(head << check_bits | (hash & low_bits(check_bits)));
    return hash;
}

}  // namespace

std::vector<uint64_t> names_of(MatrixView<const double> points, std::span<const int64_t> tags,
                               uint64_t salt) {
    require(tags.size() == points.rows(), "each point has a tag");
    std::vector<uint64_t> names(points.rows());
    vectorised([&] {
        for (size_t i = 0; i < points.rows(); ++i) {
            uint64_t total = 0;
            for (size_t axis = 0; axis < points.columns(); ++axis) {
                const uint64_t bits = bits_of(points[i][axis] + 0.0);  // Adding zero turns -0.0 into 0.0.
                total += bits ^ bits >> (1 + axis % 32);
            }
            names[i] = mix(mix(total ^ salt) + (tags[i] & low_bits(id_bits)));
        }
    });
    return names;
}

std::vector<int64_t> add_cells(Arena arena, const Lane& lane, const Grid& grid,
                               MatrixView<const double> points, std::span<const uint64_t> names,
                               std::span<const int64_t> counts, std::span<const int64_t> depths) {
    const size_t words = lane.width - 2, count = points.rows();
    require(grid.bits > 0 && grid.bits <= 60 && words <= grid.dim && grid.dim <= words * (60 / grid.bits) &&
                lane.key_width() == words + 1 && grid.dim <= points.columns(),
            "the grid fits the lane and the points");
    require(names.size() == count && counts.size() == count && (depths.empty() || depths.size() == count),
            "each point has a name, a count and a depth");
    std::vector<int64_t> found(depths.begin(), depths.end());
    found.resize(count);
    tables::RowBatch batch(arena, lane);
    for (size_t start = 0; start < count; start += batch.capacity()) {
        const size_t size = std::min(batch.capacity(), count - start);
        vectorised<Simd::avx512>([&, grid] {
            for (size_t i = 0; i < size; ++i) {
                batch.hashes[i] = write_row(points[start + i].first(grid.dim), names[start + i], grid,
                                            lane.salts.data(), batch.rows[i]);
                if (depths.empty()) found[start + i] = std::countl_zero(mix(batch.hashes[i]) | 1);
                batch.row_depths[i] = found[start + i];
            }
        });
        batch.add(counts.subspan(start, size));
    }
    return found;
}

std::tuple<std::vector<int64_t>, std::vector<int64_t>> in_regions(const Lane& lane,
                                                                  MatrixView<const double> points,
                                                                  std::span<const uint64_t> names,
                                                                  double side, std::span<const double> shift,
                                                                  int halvings) {
    require(names.size() == points.rows() && shift.size() <= points.columns(),
            "each point has a name and a region");
    std::vector<int64_t> kept, depths;
    vectorised([&] {
        for (size_t i = 0; i < points.rows(); ++i) {
            if ((names[i] >> mark_bits & low_bits(halvings)) != 0) continue;
            uint64_t hash = lane.salts.back();
            for (size_t axis = 0; axis < shift.size(); ++axis) {
                hash = mix(hash + bits_of(std::floor(points[i][axis] / side + shift[axis]) + 0.0));
            }
            if (const size_t depth = std::countl_zero(hash | 1); depth >= lane.first_depth) {
                kept.push_back(static_cast<int64_t>(i));
                depths.push_back(static_cast<int64_t>(depth));
            }
        }
    });
    return {std::move(kept), std::move(depths)};
}

Matrix<int64_t> peel_cells(MatrixView<int64_t> slots, const Lane& lane) {
    require(slots.columns() == lane.key_width() + 1 && slots.columns() > 2, "the slots fit the lane");
    const auto read = [&](std::span<const int64_t> slot, std::span<int64_t> row) -> std::optional<uint64_t> {
        tables::divide_by_count(slot, row, slot.size());
        const uint64_t hash =
            row_hash(row.subspan(1, row.size() - 2), row.back() >> check_bits, lane.salts.data());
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
