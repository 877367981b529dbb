#include "compact/ingest.hpp"

#include <cmath>
#include <numeric>

#include "core/floats.hpp"
#include "core/hashing.hpp"
#include "geometry/magnitudes.hpp"

namespace streamufl::compact {
namespace {

// Bits of a tag that come from the id.
constexpr int id_bits = 18;
// Points take each step in groups, so that the processor can overlap their work.
constexpr size_t group_coordinates = 2048, largest_group = 256;

size_t depth_of(uint64_t hash) { return std::countl_zero(hash | 1); }

// A hash of a point's exact coordinates and its id.
uint64_t name_of(std::span<const double> point, int64_t tag, uint64_t salt) {
    uint64_t total = 0;
    for (size_t axis = 0; axis < point.size(); ++axis) {
        const uint64_t bits = bits_of(point[axis] + 0.0);  // Adding zero turns -0.0 into 0.0.
        total += bits ^ bits >> (1 + axis % 32);
    }
    return mix(mix(total ^ salt) + (tag & low_bits(id_bits)));
}

size_t region_depth(std::span<const double> point, double side, std::span<const double> shift,
                    uint64_t hash) {
    for (size_t axis = 0; axis < shift.size(); ++axis)
        hash = mix(hash + bits_of(std::floor(point[axis] / side + shift[axis]) + 0.0));
    return depth_of(hash);
}

struct Group {
    MatrixView<const double> images;
    std::span<const uint64_t> names;
    std::span<const int64_t> counts;
};

// Those of `positions` that pass, in `room`. It does not branch, as the tests are of hashes.
std::span<size_t> filtered(std::span<const size_t> positions, std::span<size_t> room, const auto& passes) {
    size_t found = 0;
    for (const size_t position : positions) {
        room[found] = position;
        found += passes(position);
    }
    return room.first(found);
}

}  // namespace

// One thread's rows for one lane.
class Ingest::Writer {
public:
    // With `fetches_early`, a row's slots are asked for as soon as it is written.
    Writer(Arena arena, Target& target, size_t most_rows, bool fetches_early)
        : target_(&target), batch_(arena, *target.lane, most_rows), fetches_early_(fetches_early) {}

    // Unless it `draws_depths`, which it then fills in, the rows go to the depths that it is given.
    void write(const Group& group, std::span<const size_t> chosen, std::span<size_t> depths,
               bool draws_depths) {
        while (!chosen.empty()) {
            const size_t first = counts_.size(), size = std::min(chosen.size(), batch_.capacity() - first);
            write_rows(group.images, group.names, chosen.first(size), target_->grid, *target_->lane,
                       batch_.rows.view().slice(first, size), &batch_.hashes[first]);
            for (const size_t k : chosen.first(size)) {
                const size_t row = counts_.size();
                if (draws_depths) depths[k] = depth_of(mix(batch_.hashes[row]));
                batch_.row_depths[row] = static_cast<int64_t>(depths[k]);
                counts_.push_back(group.counts[k]);
                if (fetches_early_) batch_.fetch_ahead(row);
            }
            if (counts_.size() == batch_.capacity()) flush();
            chosen = chosen.subspan(size);
        }
    }

    void flush() {
        const std::lock_guard lock(target_->writing);
        batch_.add(counts_);
        counts_.clear();
    }

private:
    Target* target_;
    tables::RowBatch batch_;
    std::vector<int64_t> counts_;
    bool fetches_early_;
};

Ingest::Target::Target(const Lane& to, Grid on) : lane(&to), grid(on) {
    const size_t words = to.width - 2;
    require(on.bits > 0 && on.bits <= 60 && words <= on.dim && on.dim <= words * (60 / on.bits) &&
                to.key_width() == words + 1,
            "the grid fits the lane");
}

Ingest::Ingest(const HadamardProjection* projection, bool normalize, double unit, const Lane& cells,
               Grid fine, const Lane& coarse_cells, Grid coarse)
    : projection_(projection), normalize_(normalize), unit_(unit) {
    require(coarse.dim == fine.dim, "both grids have all the axes");
    targets_.emplace_back(cells, fine);
    targets_.emplace_back(coarse_cells, coarse);
}

void Ingest::keep_witnesses(const Lane& lane, Grid grid, const HadamardProjection* projection) {
    witnesses_ = targets_.size();
    witness_projection_ = projection;
    targets_.emplace_back(lane, grid);
}

void Ingest::keep_regions(const Lane& lane, Grid grid, double side, std::span<const double> shift,
                          int halvings) {
    require(std::max(grid.dim, shift.size()) <= targets_[0].grid.dim,
            "the regions' axes are among the cells'");
    regions_.push_back({targets_.size(), side, {shift.begin(), shift.end()}, halvings});
    targets_.emplace_back(lane, grid);
}

template <class Real>
void Ingest::place(const HadamardProjection* projection, MatrixView<const Real> points, size_t row,
                   std::span<double> image) const {
    const std::span<const Real> point = points[row];
    if (projection != nullptr) {
        projection->project(point, image, points[std::min(row + 1, points.rows() - 1)].data());
    } else {
        require(image.size() == point.size(), "a point that is not projected keeps its length");
        std::ranges::copy(point, image.begin());
    }
    if (normalize_) {
        const double length = geometry::length(point);
        for (double& coordinate : image) coordinate /= length;
    }
    for (const double unit = unit_; double& coordinate : image) coordinate *= unit;
}

template <class Real>
void Ingest::add(Arena arena, MatrixView<const Real> points, std::span<const int64_t> counts,
                 std::span<const int64_t> tags) {
    require(counts.size() == points.rows() && tags.size() == points.rows(),
            "each point has a count and a tag");
    const size_t dim = targets_[0].grid.dim, witness_dim = targets_[witnesses_].grid.dim;
    const size_t most = std::clamp<size_t>(group_coordinates / points.columns(), 1, largest_group);
    std::vector<Writer> writers;
    writers.reserve(targets_.size());
    for (Target& target : targets_) {
        writers.emplace_back(arena, target, std::min(points.rows(), 32 * most), projection_ != nullptr);
    }
    Matrix<double> images(most, dim + padding), witnesses(most, witness_dim + padding);
    const std::vector<uint64_t> no_names(most);
    std::vector<uint64_t> names(most);
    std::vector<size_t> positions(most), depths(most), room(most);
    std::iota(positions.begin(), positions.end(), 0);

    for (size_t start = 0; start < points.rows(); start += most) {
        const std::span<const size_t> all = std::span(positions).first(std::min(most, points.rows() - start));
        const Group group{images, names, counts.subspan(start)};
        vectorised<Simd::avx512>([&] {
            for (const size_t k : all) place(projection_, points, start + k, images[k].first(dim));
            for (const size_t k : all)
                names[k] = name_of(images[k].first(dim), tags[start + k], targets_[0].lane->salts.back());
        });
        writers[1].write({images, no_names, group.counts}, all, depths, true);
        writers[0].write(group, all, depths, true);
        if (witnesses_ != 0) {
            const auto deep = filtered(
                all, room, [&](size_t k) { return depths[k] >= targets_[witnesses_].lane->first_depth; });
            vectorised([&] {
                for (const size_t k : deep)
                    place(witness_projection_, points, start + k, witnesses[k].first(witness_dim));
            });
            writers[witnesses_].write({witnesses, names, group.counts}, deep, depths, false);
        }
        for (const Regions& regions : regions_) {
            const Lane& lane = *targets_[regions.target].lane;
            const auto sampled = filtered(all, room, [&](size_t k) {
                return (names[k] >> mark_bits & low_bits(regions.halvings)) == 0;
            });
            vectorised([&] {
                for (const size_t k : sampled)
                    depths[k] = region_depth(images[k], regions.side, regions.shift, lane.salts.back());
            });
            const auto deep =
                filtered(sampled, room, [&](size_t k) { return depths[k] >= lane.first_depth; });
            writers[regions.target].write(group, deep, depths, false);
        }
    }
    for (Writer& writer : writers) writer.flush();
}

template void Ingest::add(Arena, MatrixView<const float>, std::span<const int64_t>, std::span<const int64_t>);
template void Ingest::add(Arena, MatrixView<const double>, std::span<const int64_t>,
                          std::span<const int64_t>);

}  // namespace streamufl::compact
