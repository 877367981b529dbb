#include "solve/neighbours/scan.hpp"

#include <bit>

#include "core/simd.hpp"
#include "geometry/distance.hpp"

namespace streamufl::solve {
namespace {

using geometry::for_lanes, geometry::squared_distance;

constexpr size_t lanes = 32;
constexpr float unlimited = std::numeric_limits<float>::infinity();

// A value with at least `count` floors at or below it, and seldom many more: the `count`-th least of the
// lanes' minima.
float threshold_for(std::span<const float> floors, size_t count) {
    std::array<float, lanes> minima;
    minima.fill(unlimited);
    for (size_t first = 0; first + lanes <= floors.size(); first += lanes) {
        for_lanes<lanes>([&](size_t lane) {
            const float least = minima[lane], floor = floors[first + lane];
            minima[lane] = floor < least ? floor : least;
        });
    }
    std::array<uint32_t, lanes> ranks{};
    for (const float other : minima)
        for_lanes<lanes>([&](size_t lane) { ranks[lane] += other <= minima[lane] ? 1 : 0; });
    float threshold = unlimited;
    for (size_t lane = 0; lane < lanes; ++lane)
        threshold = std::min(threshold, ranks[lane] >= count ? minima[lane] : unlimited);
    return threshold;
}

// Lists the places of the floors that are above `low` and at most `high`.
void list_between(std::span<const float> floors, float low, float high, std::vector<uint32_t>& places) {
    places.clear();
    const auto bit = [=](size_t first, uint32_t lane) {
        const float floor = floors[first + lane];
        return (static_cast<uint32_t>(floor > low) & static_cast<uint32_t>(floor <= high)) << lane;
    };
    for (size_t first = 0; first < floors.size(); first += 2 * lanes) {
        std::array<uint32_t, 2> halves{};
        for (size_t half = 0; half < 2; ++half) {
            const size_t start = first + half * lanes;
            if (start + lanes <= floors.size()) {
                for_lanes<lanes>([&](uint32_t lane) { halves[half] |= bit(start, lane); });
            } else {
                for (uint32_t lane = 0; start + lane < floors.size(); ++lane)
                    halves[half] |= bit(start, lane);
            }
        }
        for (uint64_t hits = halves[0] | uint64_t{halves[1]} << lanes; hits != 0; hits &= hits - 1) {
            places.push_back(first + std::countr_zero(hits));
        }
    }
}

// Lists the floors that are above `low` and at most `high`. If `low` is no bound, it stops after about the
// `count` least. Returns the value up to which it listed them.
float list_least(std::span<const float> floors, float low, float high, size_t count,
                 std::vector<uint32_t>& places) {
    return vectorised<Simd::avx512>([&] {
        const float threshold = low == -unlimited ? threshold_for(floors, count) : high;
        const float last = low < threshold && threshold < high ? threshold : high;
        list_between(floors, low, last, places);
        return last;
    });
}

float limit_of(Shortlist nearest, double scale) {
    const double limit = nearest.worst() * scale;
    return limit < 1e38 ? static_cast<float>(limit) : unlimited;
}

}  // namespace

template <class T>
Matrix<float> lifted(MatrixView<const T> points, Indices rows, std::span<const double> origin, double scale,
                     bool is_left) {
    const size_t dim = points.columns();
    require(origin.size() == dim, "the origin is a point");
    require_indices(rows, points.rows());
    const double shrink = 0.5 - static_cast<double>(dim + 8) * 0x1p-23;
    Matrix<float> result(rows.size(), dim + 2);
    for (size_t place = 0; place < rows.size(); ++place) {
        const std::span<const T> point = points[rows[place]];
        const std::span<float> row = result[place];
        const double norm = squared_distance(point, origin) * scale * scale;
        const bool fits = norm < 1e30;  // Otherwise the row's products rule nothing out.
        if (fits) {
            vectorised([=] {
                for (size_t axis = 0; axis < dim; ++axis) {
                    row[axis] = static_cast<float>((point[axis] - origin[axis]) * scale);
                }
            });
        }
        row[is_left ? dim + 1 : dim] = fits ? static_cast<float>(shrink * norm - 1e-30) : -1e35F;
        row[is_left ? dim : dim + 1] = 1;
    }
    return result;
}

template <class P, class T>
void rank_by_floors(MatrixView<const P> points, Indices rows, MatrixView<const T> targets, Indices columns,
                    MatrixView<const float> floors, double scale, Ranking found) {
    require(points.columns() == targets.columns(), "points and targets have one dimension");
    require(floors.rows() == 0 || (floors.rows() == rows.size() && floors.columns() == columns.size()),
            "each pair has a floor");
    require_indices(rows, points.rows());
    require_indices(columns, targets.rows());
    require_short_labels(targets.rows());
    found.require_rows(points.rows());
    std::vector<uint32_t> candidates;
    for (size_t place = 0; place < rows.size(); ++place) {
        const std::span<const P> point = points[rows[place]];
        const Shortlist nearest = found[rows[place]];
        const auto measure = [&](int64_t column) {
            nearest.offer(static_cast<int32_t>(column), squared_distance(point, targets[column]));
        };
        if (floors.rows() == 0) {
            for (const int64_t column : columns) measure(column);
            continue;
        }
        // The least floors go first. They set a limit that nearly always rules out all the others.
        for (float done = -unlimited; done < limit_of(nearest, scale);) {
            done =
                list_least(floors[place], done, limit_of(nearest, scale), nearest.labels.size(), candidates);
            for (const uint32_t candidate : candidates) measure(columns[candidate]);
        }
    }
}

template <class P, class T>
std::vector<double> paired_distances(MatrixView<const P> points, Indices rows, MatrixView<const T> targets,
                                     Indices columns) {
    require(points.columns() == targets.columns() && rows.size() == columns.size(),
            "rows and columns pair up");
    require_indices(rows, points.rows());
    require_indices(columns, targets.rows());
    std::vector<double> distances(rows.size());
    for (size_t k = 0; k < rows.size(); ++k)
        distances[k] = geometry::distance(points[rows[k]], targets[columns[k]]);
    return distances;
}

void products_to_distances(MatrixView<double> block, std::span<const double> row_norms,
                           std::span<const double> column_norms, MatrixView<const double> points,
                           Indices rows, Indices columns, double cancellation) {
    require(block.rows() == rows.size() && row_norms.size() == rows.size(),
            "each row has products and a norm");
    require(block.columns() == columns.size() && column_norms.size() == columns.size(), "so has each column");
    require_indices(rows, points.rows());
    require_indices(columns, points.rows());
    for (size_t a = 0; a < rows.size(); ++a) {
        const std::span<double> line = block[a];
        vectorised<Simd::avx512>([=] {
            const double norm = row_norms[a];
            for (size_t b = 0; b < line.size(); ++b) {
                const double norms = norm + column_norms[b], square = norms - 2 * line[b];
                line[b] = square > cancellation * norms ? std::sqrt(square) : -1.0;
            }
        });
        for (size_t b = 0; b < line.size(); ++b) {
            if (line[b] < 0) line[b] = geometry::distance(points[rows[a]], points[columns[b]]);
        }
    }
}

using Singles = MatrixView<const float>;
using Doubles = MatrixView<const double>;
template Matrix<float> lifted(Singles, Indices, std::span<const double>, double, bool);
template Matrix<float> lifted(Doubles, Indices, std::span<const double>, double, bool);
template void rank_by_floors(Singles, Indices, Singles, Indices, Singles, double, Ranking);
template void rank_by_floors(Singles, Indices, Doubles, Indices, Singles, double, Ranking);
template void rank_by_floors(Doubles, Indices, Singles, Indices, Singles, double, Ranking);
template void rank_by_floors(Doubles, Indices, Doubles, Indices, Singles, double, Ranking);
template std::vector<double> paired_distances(Singles, Indices, Singles, Indices);
template std::vector<double> paired_distances(Singles, Indices, Doubles, Indices);
template std::vector<double> paired_distances(Doubles, Indices, Doubles, Indices);

}  // namespace streamufl::solve
