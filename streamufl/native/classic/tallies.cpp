#include "classic/tallies.hpp"

#include <cmath>
#include <utility>

#include "core/floats.hpp"
#include "core/simd.hpp"
#include "core/sizes.hpp"
#include "tables/peeling.hpp"

namespace streamufl::classic {
namespace {

// The hash's low bits are the key's check.
uint64_t tally_hash(uint64_t key, uint64_t salt) { return mix((key >> check_bits) + salt); }

// Held within a word however deep the level.
int64_t tile_index(double position) { return static_cast<int64_t>(clamped(std::floor(position), 0x1p62)); }

// One level of one lane.
template <size_t dim>
struct Tiling {
    uint64_t level;
    double zoom;  // Tiles per opening cost.
    int cells_along;
    size_t least_depth;
    std::array<uint64_t, dim + 1> salts;

    // The hash of a point's tile, which gives the tile its depth and its name.
    uint64_t draw(const double* place) const {
        uint64_t total = salts[dim] * (level + 1);
        for (size_t axis = 0; axis < dim; ++axis) total += tile_index(place[axis] * zoom) * salts[axis];
        return mix(total);
    }

    bool is_sampled(uint64_t draw) const { return draw <= UINT64_MAX >> least_depth; }

    // Whether the pieces span at most two tiles along each axis, and none of those is sampled.
    bool misses(const Pieces& pieces) const {
        for (size_t corner = 0; corner < 1U << dim; ++corner) {
            std::array<double, dim> place{};
            for (size_t axis = 0; axis < dim; ++axis) {
                const double low = pieces.lowest[axis], high = pieces.highest[axis];
                if (tile_index(high * zoom) - 1 > tile_index(low * zoom)) return false;
                place[axis] = (corner >> axis & 1) != 0 ? high : low;
            }
            if (is_sampled(draw(place.data()))) return false;
        }
        return true;
    }

    // The point's cell within its tile, and the moments of its offset in that cell.
    std::pair<uint64_t, uint64_t> cell_and_moments(const double* place) const {
        constexpr int field_bits = 60 / (dim + 1);
        const int steps_along = cells_along * offset_steps;
        uint64_t cell = 0, moments = 0, square = 0;
        for (size_t axis = dim; axis-- > 0;) {
            const double position = place[axis] * zoom;
            const unsigned steps =
                std::min(static_cast<int>((position - std::floor(position)) * steps_along), steps_along - 1);
            const int offset = static_cast<int>(steps % offset_steps), centred = offset - offset_steps / 2;
            cell = cell * cells_along + steps / offset_steps;
            moments = moments << field_bits | offset;
            square += centred * (centred + 1) / 2;  // (|offset - middle|^2 - 1/4) / 2
        }
        return {cell, square << field_bits * dim | moments};
    }
};

// Gathers rows from any number of levels into full batches.
class TallyWriter {
public:
    TallyWriter(Arena arena, const Lane& lane, size_t piece_count)
        : batch_(arena, lane, piece_count),
          counts_(batch_.capacity()),
          draws_(batch_.capacity()),
          picked_(batch_.capacity()) {}

    template <size_t dim>
    void add_level(const Tiling<dim>& tiling, const Pieces& pieces, size_t end) {
        for (size_t start = 0; start < end; start += draws_.size()) {
            const double* const places = pieces.places[start].data();
            const size_t found = pick(tiling, places, std::min(draws_.size(), end - start));
            if (used_ + found > batch_.capacity()) flush();
            vectorised<Simd::avx512>([&] { write_rows(tiling, places, &pieces.counts[start], found); });
        }
    }

    void flush() { batch_.add(std::span(counts_).first(std::exchange(used_, 0))); }

private:
    // Hashes each point's tile, and lists the points of sampled tiles.
    template <size_t dim>
    size_t pick(Tiling<dim> tiling, const double* places, size_t count) {
        return vectorised<Simd::avx512>([=, draws = draws_.data(), picked = picked_.data()] {
            INDEPENDENT_ITERATIONS
            for (size_t i = 0; i < count; ++i) draws[i] = tiling.draw(places + i * dim);
            size_t found = 0;
            for (size_t i = 0; i < count; ++i) {
                picked[found] = static_cast<uint32_t>(i);
                found += tiling.is_sampled(draws[i]);
            }
            return found;
        });
    }

    template <size_t dim>
    void write_rows(Tiling<dim> tiling, const double* places, const int64_t* counts, size_t found) {
        // Plain pointers, or each store would make the compiler load the members again.
        const uint32_t* const picked = picked_.data();
        const uint64_t* const draws = draws_.data();
        int64_t *const row_counts = counts_.data(), *const row_depths = batch_.row_depths.data();
        uint64_t* const hashes = batch_.hashes.data();
        const auto write = [=](int64_t* row, size_t at, size_t i, uint64_t cell) {
            const uint64_t tile = (draws[i] & low_bits(name_bits)) << level_bits | tiling.level;
            const uint64_t key = (tile << cell_bits | cell) << check_bits;
            const uint64_t hash = tally_hash(key, tiling.salts[dim]);
            row[0] = 1;
            row[1] = static_cast<int64_t>(key | (hash & low_bits(check_bits)));
            hashes[at] = hash;
            row_depths[at] = std::countl_zero(draws[i] | 1);
            row_counts[at] = counts[i];
        };
        int64_t* const rows = batch_.rows.view().data();
        size_t used = used_;
        if (tiling.cells_along > 1) {
            INDEPENDENT_ITERATIONS
            for (size_t k = 0; k < found; ++k) {
                const auto [cell, moments] = tiling.cell_and_moments(places + picked[k] * dim);
                write(rows + 3 * (used + k), used + k, picked[k], cell);
                rows[3 * (used + k) + 2] = static_cast<int64_t>(moments);
            }
            used_ += found;
            return;
        }
        for (size_t k = 0; k < found; ++k) {
            if (k > 0 && draws[picked[k]] == draws[picked[k - 1]]) {  // The same row again.
                row_counts[used - 1] = tables::to_signed(
                    tables::add(tables::residue(row_counts[used - 1]), tables::residue(counts[picked[k]])));
            } else {
                write(rows + 2 * used, used, picked[k], 0);
                ++used;
            }
        }
        used_ = used;
    }

    tables::RowBatch batch_;
    size_t used_ = 0;
    std::vector<int64_t> counts_;
    std::vector<uint64_t> draws_;
    std::vector<uint32_t> picked_;
};

}  // namespace

void add_tallies(Arena arena, const Lane& lane, double zoom, int cells_along,
                 std::span<const int64_t> level_depths, const Pieces& pieces) {
    require(lane.key_width() == pieces.places.columns() && lane.width == (cells_along > 1 ? 3 : 2),
            "the pieces fit the lane");
    TallyWriter writer(arena, lane, pieces.counts.size());
    with_flat_dim(lane.key_width(), [&](auto dim) {
        Tiling<dim> tiling{.level = 0,
                           .zoom = zoom,
                           .cells_along = cells_along,
                           .least_depth = lane.first_depth,
                           .salts = {}};
        std::ranges::copy(lane.salts, tiling.salts.begin());
        for (const int64_t depth : level_depths) {
            if (!tiling.misses(pieces)) writer.add_level(tiling, pieces, pieces.ends.at(depth));
            tiling.level += 1;
            tiling.zoom *= 4;
        }
    });
    writer.flush();
}

Matrix<int64_t> peel_tallies(MatrixView<int64_t> slots, const Lane& lane) {
    require(slots.columns() == lane.width, "the slots fit the lane");
    return tables::peel(
        slots, [&](std::span<const int64_t> slot, std::span<int64_t> row) -> std::optional<uint64_t> {
            tables::divide_by_count(slot, row, 2);
            const uint64_t hash = tally_hash(row[1], lane.salts.back());
            if (((hash ^ row[1]) & low_bits(check_bits)) == 0) return hash;
            return std::nullopt;
        });
}

}  // namespace streamufl::classic
