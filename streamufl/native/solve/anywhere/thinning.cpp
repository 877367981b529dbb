#include "solve/anywhere/thinning.hpp"

#include "core/simd.hpp"
#include "geometry/distance.hpp"

namespace streamufl::solve {
namespace {

constexpr size_t weight_column = 0, spread_column = 1, first_axis = 2;

template <class T, size_t dim>
class Thinning {
public:
    explicit Thinning(MatrixView<T> rows) : rows_(rows) {}

    size_t run(double cell_cost) const {
        size_t cells = 0, begin = 0;
        for (std::vector<size_t> ends{rows_.rows()}; !ends.empty();) {
            const size_t end = ends.back();
            const Moments cell = moments(begin, end);
            size_t widest = 0;
            double variance = 0;
            for (size_t axis = 0; axis < cell.means.size(); ++axis) {
                variance += cell.variances[axis];
                if (cell.variances[axis] > cell.variances[widest]) widest = axis;
            }
            const bool is_cheap = cell.weight * std::sqrt(variance) <= cell_cost;
            const size_t middle =
                is_cheap ? end : partition(begin, end, first_axis + widest, cell.means[widest]);
            if (begin < middle && middle < end) {
                ends.push_back(middle);
                continue;
            }
            const auto written = row(cells++);
            written[weight_column] = static_cast<T>(cell.weight);
            written[spread_column] = static_cast<T>(cell.spread + variance);
            std::ranges::copy(cell.means, written.begin() + first_axis);
            begin = end;
            ends.pop_back();
        }
        return cells;
    }

private:
    static constexpr size_t width = dim == std::dynamic_extent ? dim : first_axis + dim;

    struct Moments {
        double weight, spread;
        geometry::Coordinates<dim> means, variances;
    };

    std::span<T, width> row(size_t index) const { return geometry::row_of<width>(rows_, index); }

    // The sums are taken about the first row, so that an offset from the origin costs no accuracy.
    Moments moments(size_t begin, size_t end) const {
        const auto origin = row(begin).subspan(first_axis);
        auto sums = geometry::zeros<dim>(origin.size()), squares = sums;
        double total = 0, spread = 0;
        for (size_t i = begin; i < end; ++i) {
            const auto point = row(i);
            const double weight = point[weight_column];
            total += weight;
            spread += weight * point[spread_column];
            for (size_t axis = 0; axis < sums.size(); ++axis) {
                const double offset = point[first_axis + axis] - origin[axis];
                sums[axis] += weight * offset;
                squares[axis] += weight * offset * offset;
            }
        }
        const double share = total > 0 ? 1 / total : 0.0;
        for (size_t axis = 0; axis < sums.size(); ++axis) {
            const double mean = sums[axis] * share;
            squares[axis] = std::max(squares[axis] * share - mean * mean, 0.0);
            sums[axis] = origin[axis] + mean;
        }
        return {total, spread * share, std::move(sums), std::move(squares)};
    }

    // Moves the rows below the threshold to the front, without a branch, and returns where the others begin.
    size_t partition(size_t begin, size_t end, size_t column, double threshold) const {
        size_t middle = begin;
        for (size_t i = begin; i < end; ++i) {
            const auto one = row(i), other = row(middle);
            middle += one[column] < threshold ? 1 : 0;
            for (size_t k = 0; k < one.size(); ++k) std::swap(one[k], other[k]);
        }
        return middle;
    }

    MatrixView<T> rows_;
};

}  // namespace

template <class T>
size_t thin(MatrixView<T> rows, double cell_cost) {
    require(rows.columns() > first_axis, "points have coordinates");
    if (rows.rows() == 0) return 0;
    if constexpr (std::is_same_v<T, double>) {
        if (rows.columns() == first_axis + 2) return Thinning<T, 2>(rows).run(cell_cost);
        if (rows.columns() == first_axis + 3) return Thinning<T, 3>(rows).run(cell_cost);
    }
    return vectorised([=] { return Thinning<T, std::dynamic_extent>(rows).run(cell_cost); });
}

template size_t thin(MatrixView<float>, double);
template size_t thin(MatrixView<double>, double);

}  // namespace streamufl::solve
