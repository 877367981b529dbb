#include "solve/neighbours/scan.hpp"

#include <bit>

#include "core/simd.hpp"
#include "geometry/distance.hpp"

namespace streamufl::solve {
namespace {

using geometry::squared_distance;

constexpr size_t run_length = 32;

// A run of floors, and a bit for each of them that is below a limit.
struct Run {
    size_t start;
    uint32_t hits;
};

uint32_t bits_below(const float* floors, size_t count, float limit) {
    uint32_t hits = 0;
    for (uint32_t lane = 0; lane < count; ++lane) hits |= static_cast<uint32_t>(floors[lane] < limit) << lane;
    return hits;
}

// The first run from `start` on that has any hits.
[[gnu::noinline]] Run next_run(std::span<const float> floors, size_t start, float limit) {
    return vectorised<Simd::avx512>([=]() -> Run {
        size_t at = start;
        for (; at + run_length <= floors.size(); at += run_length) {
            uint32_t hits = 0;
            geometry::for_lanes<run_length>(
                [&](uint32_t lane) { hits |= static_cast<uint32_t>(floors[at + lane] < limit) << lane; });
            if (hits != 0) return {at, hits};
        }
        return {at, at < floors.size() ? bits_below(&floors[at], floors.size() - at, limit) : 0};
    });
}

float limit_of(Shortlist nearest, double scale) {
    const double limit = nearest.worst() * scale;
    return limit < 1e38 ? static_cast<float>(limit) : std::numeric_limits<float>::infinity();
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
        const std::span<const float> line = floors[place];
        float limit = limit_of(nearest, scale);
        for (Run run = next_run(line, 0, limit); run.hits != 0;
             run = next_run(line, run.start + run_length, limit)) {
            for (; run.hits != 0; run.hits &= run.hits - 1) {
                const size_t column = run.start + std::countr_zero(run.hits);
                if (line[column] >= limit) continue;
                measure(columns[column]);
                limit = limit_of(nearest, scale);
            }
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
            const double norm = row_norms[a], share = cancellation;
            for (size_t b = 0; b < line.size(); ++b) {
                const double norms = norm + column_norms[b], square = norms - 2 * line[b];
                line[b] = square > share * norms ? std::sqrt(square) : -1.0;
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
