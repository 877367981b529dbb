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

int64_t key_word(double corner, size_t axis, Grading grading) {
    const auto index = static_cast<int64_t>(corner);
    return axis == 0 ? index << 8 | grading.mark : index;
}

// From the sum of a key's words, each times its salt, to 62 bits.
uint64_t cell_hash(uint64_t total) { return mix(total) >> 2; }

uint64_t cell_hash(std::span<const int64_t> key, const uint64_t* salts) {
    uint64_t total = salts[key.size()];
    for (size_t axis = 0; axis < key.size(); ++axis) total += key[axis] * salts[axis];
    return cell_hash(total);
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

// Compilers vectorise stores to columns, but not to rows of six words. So rows are made in two steps.
void write_flat_rows(const double* places, const int64_t* depths, size_t count, auto dim, int scale,
                     const uint64_t* salts, MatrixView<int64_t> columns, MatrixView<int64_t> rows,
                     uint64_t* hashes) {
    INDEPENDENT_ITERATIONS
    for (size_t i = 0; i < count; ++i) {
        const Grading grading = grading_of(places + i * dim, dim, depths[i], scale, flat_index_bits);
        uint64_t total = salts[dim];
        int64_t square = 0;
        for (size_t axis = 0; axis < dim; ++axis) {
            const double position = places[i * dim + axis] * grading.zoom, corner = std::floor(position);
            const int64_t offset = static_cast<int64_t>((position - corner) * cell_steps) - cell_steps / 2;
            const int64_t key = key_word(corner, axis, grading);
            columns[axis][i] = key;
            columns[dim + axis][i] = offset;
            total += key * salts[axis];
            square += offset * offset;
        }
        hashes[i] = cell_hash(total);
        columns[2 * dim][i] = static_cast<int64_t>(cell_hash(total)) + square;
    }
    for (size_t i = 0; i < count; ++i) {
        rows[i][0] = 1;
        for (size_t word = 0; word <= 2 * dim; ++word) rows[i][1 + word] = columns[word][i];
    }
}

// Returns the row's hash.
uint64_t write_wide_row(std::span<const double> place, std::span<const double> point, Grading grading,
                        double steps_per_unit, const uint64_t* salts, std::span<int64_t> row) {
    const std::span<int64_t> key = row.subspan(1, place.size()),
                             position = row.subspan(1 + key.size(), point.size());
    for (size_t axis = 0; axis < key.size(); ++axis)
        key[axis] = key_word(std::floor(place[axis] * grading.zoom), axis, grading);
    for (size_t axis = 0; axis < point.size(); ++axis) {
        position[axis] =
            static_cast<int64_t>(clamped(std::rint(point[axis] * (steps_per_unit * grading.zoom)), 0x1p61));
    }
    const uint64_t hash = cell_hash(key, salts);
    row[0] = 1;
    row[row.size() - 2] = squared_norm(position);
    row.back() = static_cast<int64_t>(hash);
    return hash;
}

// `write_rows(start, count)` fills the batch's rows and hashes from that many pieces.
void add_cells(RowBatch& batch, const Lane& rung, const Pieces& pieces, const auto& write_rows) {
    const size_t end = pieces.ends[rung.first_depth];
    for (size_t start = 0; start < end; start += batch.capacity()) {
        const size_t count = std::min(batch.capacity(), end - start);
        vectorised<Simd::avx512>([=] { write_rows(start, count); });
        std::copy_n(&pieces.depths[start], count, batch.row_depths.begin());
        batch.add(std::span(pieces.counts).subspan(start, count));
    }
}

}  // namespace

void add_flat_cells(Arena arena, const Lane& rung, int scale, const Pieces& pieces) {
    require(rung.key_width() == pieces.places.columns() && rung.width == 2 * rung.key_width() + 2,
            "the pieces fit the rung");
    RowBatch batch(arena, rung, pieces.ends[rung.first_depth]);
    Matrix<int64_t> columns(rung.width - 1,
                            batch.capacity() + 8);  // Padded, so that they use different cache sets.
    with_flat_dim(rung.key_width(), [&](auto dim) {
        add_cells(batch, rung, pieces, [&](size_t start, size_t count) {
            write_flat_rows(pieces.places[start].data(), &pieces.depths[start], count, dim, scale,
                            rung.salts.data(), columns, batch.rows, batch.hashes.data());
        });
    });
}

void add_wide_cells(Arena arena, const Lane& rung, int scale, const Pieces& pieces,
                    MatrixView<const double> points, double opening_cost) {
    const size_t grid_dim = pieces.places.columns();
    require(rung.key_width() == grid_dim && rung.width == grid_dim + points.columns() + 3,
            "the pieces fit the rung");
    require(points.rows() == pieces.point_count, "the pieces are of these points");
    RowBatch batch(arena, rung, pieces.ends[rung.first_depth]);
    add_cells(batch, rung, pieces, [&](size_t start, size_t count) {
        for (size_t i = 0; i < count; ++i) {
            const std::span<const double> place = pieces.places[start + i],
                                          point = points[pieces.owners[start + i]];
            const Grading grading =
                grading_of(place.data(), grid_dim, pieces.depths[start + i], scale, wide_index_bits);
            batch.hashes[i] = write_wide_row(place, point, grading, cell_steps / opening_cost,
                                             rung.salts.data(), batch.rows[i]);
        }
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
            const uint64_t hash = cell_hash(row.subspan(1, dim), rung.salts.data());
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
