#include "classic/rungs.hpp"

#include <cmath>

#include "core/floats.hpp"
#include "core/simd.hpp"
#include "core/sizes.hpp"
#include "tables/peeling.hpp"

namespace streamufl::classic {
namespace {

using tables::add, tables::multiply, tables::RowBatch, tables::to_signed;

// Far from the origin, cells get no finer once their index has this many bits. A wide row needs more
// room, because its sums are of whole positions.
constexpr int64_t flat_index_bits = 50, wide_index_bits = 38;

struct Grading {
    double zoom;   // Cells per opening cost.
    int64_t mark;  // The key's low byte.
};

Grading grading_of(const double* place, auto dim, int64_t depth, int64_t scale, int64_t index_bits) {
    double extent = 1;
    for (size_t axis = 0; axis < dim; ++axis) extent = std::max(extent, std::abs(place[axis]));
    const int64_t level = depth >> 1;
    scale = std::max<int64_t>(0, std::min(scale + 2 * level, index_bits - exponent_of(extent)));
    return {power_of_two(scale), scale << 2 | std::min<int64_t>(level, 3)};
}

uint64_t cell_hash(const int64_t* key, auto dim, const uint64_t* salts) {
    uint64_t total = salts[dim];
    for (size_t axis = 0; axis < dim; ++axis) total += key[axis] * salts[axis];
    return mix(total) >> 2;
}

// As a residue. Plain sums will do unless the vector is very long.
int64_t squared_norm(std::span<const int64_t> vector) {
    uint64_t total = 0, bits = 0;
    for (const int64_t value : vector) {
        total += static_cast<uint64_t>(value) * value;
        bits |= std::abs(value);
    }
    const auto bound = static_cast<double>(bits);
    if (bound * bound * static_cast<double>(vector.size()) < 0x1p62) return static_cast<int64_t>(total);
    int64_t sum = 0;
    for (const int64_t value : vector) sum = add(sum, multiply(value, value));
    return sum;
}

// `write_row(piece, row)` returns the row's hash.
void add_cells(Arena arena, const Lane& rung, const Pieces& pieces, const auto& write_row) {
    RowBatch batch(arena, rung);
    const size_t end = pieces.ends[rung.first_depth];
    for (size_t start = 0; start < end; start += batch.capacity()) {
        const size_t size = std::min(batch.capacity(), end - start);
        vectorised<Simd::avx512>([=, rows = batch.rows.view().data(), hashes = batch.hashes.data()] {
#pragma omp simd
            for (size_t i = 0; i < size; ++i) hashes[i] = write_row(start + i, rows, i);
        });
        std::copy_n(&pieces.depths[start], size, batch.row_depths.begin());
        batch.add(std::span(pieces.counts).subspan(start, size));
    }
}

}  // namespace

void add_flat_cells(Arena arena, const Lane& rung, int scale, const Pieces& pieces) {
    require(rung.key_width() == pieces.places.columns() && rung.width == 2 * rung.key_width() + 2,
            "the pieces fit the rung");
    with_flat_dim(rung.key_width(), [&](auto dim) {
        add_cells(arena, rung, pieces,
                  [=, places = pieces.places.view().data(), depths = pieces.depths.data(),
                   salts = rung.salts.data()](size_t piece, int64_t* rows, size_t i) {
                      int64_t* const row = rows + i * (2 * dim + 2);
                      const double* const place = places + piece * dim;
                      const auto [zoom, mark] = grading_of(place, dim, depths[piece], scale, flat_index_bits);
                      int64_t square = 0;
                      for (size_t axis = 0; axis < dim; ++axis) {
                          const double position = place[axis] * zoom, corner = std::floor(position);
                          const auto offset =
                              static_cast<int64_t>((position - corner) * cell_steps) - cell_steps / 2;
                          row[1 + axis] = static_cast<int64_t>(corner);
                          row[1 + dim + axis] = offset;
                          square += offset * offset;
                      }
                      row[0] = 1;
                      row[1] = row[1] << 8 | mark;
                      const uint64_t hash = cell_hash(row + 1, dim, salts);
                      row[2 * dim + 1] = static_cast<int64_t>(hash) + square;
                      return hash;
                  });
    });
}

void add_wide_cells(Arena arena, const Lane& rung, int scale, const Pieces& pieces,
                    MatrixView<const double> points, double opening_cost) {
    const size_t grid_dim = pieces.places.columns(), dim = points.columns();
    require(rung.key_width() == grid_dim && rung.width == grid_dim + dim + 3, "the pieces fit the rung");
    require(points.rows() == pieces.point_count, "the pieces are of these points");
    add_cells(arena, rung, pieces, [=, &pieces, &rung](size_t piece, int64_t* rows, size_t i) {
        const std::span<int64_t> row(rows + i * rung.width, rung.width),
            position = row.subspan(1 + grid_dim, dim);
        const std::span<const double> place = pieces.places[piece], point = points[pieces.owners[piece]];
        const auto [zoom, mark] =
            grading_of(place.data(), grid_dim, pieces.depths[piece], scale, wide_index_bits);
        for (size_t axis = 0; axis < grid_dim; ++axis)
            row[1 + axis] = static_cast<int64_t>(std::floor(place[axis] * zoom));
        const double steps_per_unit = cell_steps / opening_cost * zoom;
        for (size_t axis = 0; axis < point.size(); ++axis) {
            position[axis] = static_cast<int64_t>(clamped(std::rint(point[axis] * steps_per_unit), 0x1p61));
        }
        row[0] = 1;
        row[1] = row[1] << 8 | mark;
        row[row.size() - 2] = squared_norm(position);
        const uint64_t hash = cell_hash(&row[1], grid_dim, rung.salts.data());
        row.back() = static_cast<int64_t>(hash);
        return hash;
    });
}

Matrix<int64_t> peel_cells(MatrixView<int64_t> slots, const Lane& rung, bool is_flat) {
    const size_t dim = rung.key_width();
    require(slots.columns() > dim + 1, "the slots fit the rung");
    const auto largest_square = static_cast<double>(is_flat ? dim * cell_steps * cell_steps / 4 : 0);
    return tables::peel(
        slots, [&](std::span<const int64_t> slot, std::span<int64_t> row) -> std::optional<uint64_t> {
            tables::divide_by_count(slot, row, 1 + dim);
            for (int64_t& index : row.subspan(1, dim)) index = to_signed(index);
            const uint64_t hash = cell_hash(&row[1], dim, rung.salts.data());
            row.back() =
                to_signed(tables::residue(slot.back() - multiply(static_cast<int64_t>(hash), row[0])));
            if (std::abs(static_cast<double>(row.back())) <=
                std::abs(static_cast<double>(row[0])) * largest_square) {
                return hash;
            }
            return std::nullopt;
        });
}

std::vector<int64_t> squares_about(MatrixView<const int64_t> anchors, MatrixView<const int64_t> sums,
                                   std::span<const int64_t> counts, std::span<const int64_t> squares) {
    const size_t cells = anchors.rows();
    require(sums.rows() == cells && sums.columns() == anchors.columns(), "each cell has sums and an anchor");
    require(counts.size() == cells && squares.size() == cells, "each cell has a count and a sum of squares");
    std::vector<int64_t> centred(cells);
    for (size_t i = 0; i < cells; ++i) {
        int64_t total = squares[i];
        for (size_t axis = 0; axis < anchors.columns(); ++axis) {
            const int64_t anchor = anchors[i][axis];
            total =
                add(total,
                    multiply(anchor, add(multiply(anchor, counts[i]), tables::residue(-2 * sums[i][axis]))));
        }
        centred[i] = to_signed(total);
    }
    return centred;
}

}  // namespace streamufl::classic
