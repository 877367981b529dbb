#include "classic/pieces.hpp"

#include <algorithm>
#include <utility>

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
    require(piece_depths.size() == counts.size() && counts.size() <= UINT32_MAX, "each piece has a depth");
    require(point_of.empty() ? counts.size() <= point_count : point_of.size() == counts.size(),
            "each has a point");
    require(std::ranges::all_of(point_of,
                                [&](int64_t owner) { return static_cast<size_t>(owner) < point_count; }),
            "each piece has a point");

    // A counting sort of the pieces' numbers. The other columns are then gathered in that order.
    std::array<uint32_t, tables::depths> next{};
    for (const int64_t depth : piece_depths) ++next.at(depth);
    size_t start = 0;
    for (size_t depth = tables::depths; depth-- > 0;) {
        ends[depth] = start + next[depth];
        std::fill_n(depths.data() + start, next[depth], depth);
        next[depth] = static_cast<uint32_t>(std::exchange(start, ends[depth]));
    }
    for (uint32_t i = 0; const int64_t depth : piece_depths) owners[next[depth]++] = i++;
    for (size_t i = 0; i < counts.size(); ++i) counts[i] = piece_counts[owners[i]];
    if (!point_of.empty()) {
        for (uint32_t& owner : owners) owner = static_cast<uint32_t>(point_of[owner]);
    }

    const auto gather = [&, to = places.view().data()](auto dim) {
        std::array<double, most_axes> low{}, high{}, offsets{};
        low.fill(farthest);
        high.fill(-farthest);
        std::ranges::copy(shift, offsets.begin());
        for (size_t i = 0; i < owners.size(); ++i) {
            for (size_t axis = 0; axis < dim; ++axis) {
                const double place =
                    clamped(points.data()[owners[i] * dim + axis] * unit + offsets[axis], farthest);
                to[i * dim + axis] = place;
                low[axis] = std::min(low[axis], place);
                high[axis] = std::max(high[axis], place);
            }
        }
        lowest.assign(low.begin(), low.begin() + dim);
        highest.assign(high.begin(), high.begin() + dim);
    };
    if (!with_fixed<1, 2, 3>(shift.size(), gather)) gather(shift.size());
}

}  // namespace streamufl::classic
