#include "classic/pieces.hpp"

#include <algorithm>

#include "core/floats.hpp"
#include "core/sizes.hpp"

namespace streamufl::classic {
namespace {

// Twice the limit on a coordinate. Only a projection of points at the very limit can pass it.
constexpr double farthest = 0x1p41;
constexpr size_t most_axes = 8;

}  // namespace

Pieces::Pieces(MatrixView<const double> points, std::span<const int64_t> point_of,
               std::span<const int64_t> piece_counts, std::span<const int64_t> piece_depths, double unit,
               std::span<const double> shift)
    : places(piece_counts.size(), shift.size()),
      counts(piece_counts.size()),
      depths(piece_counts.size()),
      owners(piece_counts.size()),
      point_count(points.rows()) {
    require(points.columns() == shift.size() && shift.size() <= most_axes, "the grid has the points' axes");
    require(piece_depths.size() == counts.size(), "each piece has a depth");
    require(point_of.empty() ? counts.size() <= point_count : point_of.size() == counts.size(),
            "each has a point");

    // A counting sort.
    std::array<size_t, tables::depths> next{};
    for (const int64_t depth : piece_depths) ++ends.at(depth);
    for (size_t depth = tables::depths - 1; depth > 0; --depth) {
        next[depth - 1] = ends[depth];
        ends[depth - 1] += ends[depth];
    }
    const auto scatter = [&](auto dim) {
        std::array<double, most_axes> low{}, high{};
        low.fill(farthest);
        high.fill(-farthest);
        for (size_t i = 0; i < piece_counts.size(); ++i) {
            const size_t to = next[piece_depths[i]]++, owner = point_of.empty() ? i : point_of[i];
            require(owner < points.rows(), "each piece has a point");
            owners[to] = static_cast<uint32_t>(owner);
            counts[to] = piece_counts[i];
            depths[to] = piece_depths[i];
            for (size_t axis = 0; axis < dim; ++axis) {
                const double place =
                    clamped(points.data()[owner * dim + axis] * unit + shift[axis], farthest);
                places.view().data()[to * dim + axis] = place;
                low[axis] = std::min(low[axis], place);
                high[axis] = std::max(high[axis], place);
            }
        }
        lowest.assign(low.begin(), low.begin() + dim);
        highest.assign(high.begin(), high.begin() + dim);
    };
    if (!with_fixed<2, 3>(shift.size(), scatter)) scatter(shift.size());
}

}  // namespace streamufl::classic
