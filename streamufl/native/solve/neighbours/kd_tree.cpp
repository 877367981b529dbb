#include "solve/neighbours/kd_tree.hpp"

#include <algorithm>
#include <bit>

#include "geometry/distance.hpp"

namespace streamufl::solve {

using geometry::row_of, geometry::squared_distance, geometry::with_dim;

// The most points in a leaf. More mean fewer boxes to test, and more points to measure.
constexpr size_t leaf_size = 12;

KdTree::KdTree(MatrixView<const double> points)
    : depth_(std::bit_width(points.rows() / leaf_size)),
      rows_(points.rows()),
      points_(points.rows(), points.columns()),
      lows_(2 * leaves(), points.columns(), infinity),
      highs_(2 * leaves(), points.columns(), -infinity),
      splits_(leaves()) {
    require_short_labels(points.rows());
    require(points.columns() > 0, "points have coordinates");
    for (size_t row = 0; row < rows_.size(); ++row) rows_[row] = static_cast<int32_t>(row);
    build(points, 1, leaves(), leaves());
    for (size_t place = 0; place < rows_.size(); ++place) {
        std::ranges::copy(points[rows_[place]], points_[place].begin());
    }
}

void KdTree::build(MatrixView<const double> points, size_t node, size_t first_leaf, size_t leaf_count) {
    int32_t* const begin = rows_.data() + first_of(first_leaf);
    int32_t* const end = rows_.data() + first_of(first_leaf + leaf_count);
    const std::span<double> lows = lows_[node], highs = highs_[node];
    size_t widest = 0;
    for (size_t axis = 0; axis < points.columns(); ++axis) {
        double low = infinity, high = -infinity;
        for (const int32_t row : std::span(begin, end)) {
            low = std::min(low, points[row][axis]);
            high = std::max(high, points[row][axis]);
        }
        lows[axis] = low;
        highs[axis] = high;
        if (high - low > highs[widest] - lows[widest]) widest = axis;
    }
    if (leaf_count == 1) return;
    const size_t half = leaf_count / 2;
    int32_t* const middle = rows_.data() + first_of(first_leaf + half);
    std::nth_element(begin, middle, end,
                     [=](int32_t a, int32_t b) { return points[a][widest] < points[b][widest]; });
    splits_[node] = {widest, points[*middle][widest]};
    build(points, 2 * node, first_leaf, half);
    build(points, 2 * node + 1, first_leaf + half, half);
}

template <size_t dim>
double KdTree::squared_gap(size_t node, std::span<const double, dim> point) const {
    const auto lows = row_of<dim>(lows_.view(), node), highs = row_of<dim>(highs_.view(), node);
    double square = 0;
    for (size_t axis = 0; axis < point.size(); ++axis) {
        const double gap = point[axis] - std::min(std::max(point[axis], lows[axis]), highs[axis]);
        square += gap * gap;
    }
    return square;
}

template <size_t dim>
void KdTree::rank(std::span<const double, dim> point, Shortlist nearest) const {
    struct Branch {
        size_t node;
        double square;  // To the plane that it lies behind.
    };
    std::array<Branch, 32> skipped;
    size_t waiting = 0;
    skipped[waiting++] = {1, 0.0};
    while (waiting > 0) {
        auto [node, square] = skipped[--waiting];
        if (square >= nearest.worst() || squared_gap(node, point) >= nearest.worst()) continue;
        while (node < leaves()) {
            const double height = point[splits_[node].axis] - splits_[node].value;
            node = 2 * node + (height >= 0 ? 1 : 0);
            skipped[waiting++] = {node ^ 1, height * height};
        }
        for (size_t place = first_of(node), end = first_of(node + 1); place < end; ++place) {
            nearest.offer(rows_[place], squared_distance(point, row_of<dim>(points(), place)));
        }
    }
}

void rank_by_tree(MatrixView<const double> points, MatrixView<const double> targets, Ranking found) {
    require(points.columns() == targets.columns(), "points and targets have one dimension");
    found.require_rows(points.rows());
    const KdTree tree(targets);
    with_dim(points.columns(), [&]<size_t dim>() {
        for (size_t i = 0; i < points.rows(); ++i) tree.rank(row_of<dim>(points, i), found[i]);
    });
}

std::vector<int64_t> spatial_order(MatrixView<const double> points) {
    const KdTree tree(points);
    return {tree.rows().begin(), tree.rows().end()};
}

Balls::Balls(MatrixView<const double> centres, std::span<const double> radii)
    : tree_(centres), radii_(radii.size()), largest_(2 * tree_.leaves()) {
    require(radii.size() == centres.rows(), "each ball has a radius");
    for (size_t node = tree_.leaves(); node < largest_.size(); ++node) {
        for (size_t place = tree_.first_of(node); place < tree_.first_of(node + 1); ++place) {
            radii_[place] = radii[tree_.rows()[place]];
            largest_[node] = std::max(largest_[node], radii_[place]);
        }
    }
    for (size_t node = tree_.leaves() - 1; node > 0; --node) {
        largest_[node] = std::max(largest_[2 * node], largest_[2 * node + 1]);
    }
}

Balls::Matches Balls::holding(MatrixView<const double> points, size_t most) const {
    require(points.columns() == tree_.points().columns(), "points and balls have one dimension");
    return with_dim(points.columns(), [&]<size_t dim>() { return search<dim>(points, most); });
}

template <size_t dim>
Balls::Matches Balls::search(MatrixView<const double> points, size_t most) const {
    std::vector<int64_t> counts, balls;
    std::vector<double> distances;
    const size_t capacity = std::min(most, points.rows() * radii_.size()) + radii_.size() + 64 * leaf_size;
    balls.reserve(capacity);
    distances.reserve(capacity);
    size_t found = 0;
    for (size_t i = 0; i < points.rows() && found <= most; ++i) {
        const auto point = row_of<dim>(points, i);
        const size_t before = found;
        for (size_t node = 1; node > 0;) {
            const bool is_in_reach = tree_.squared_gap(node, point) <= largest_[node] * largest_[node];
            if (is_in_reach && node < tree_.leaves()) {
                node *= 2;
                continue;
            }
            if (is_in_reach) {
                if (found + leaf_size > balls.size()) {
                    balls.resize(found + 64 * leaf_size);
                    distances.resize(balls.size());
                }
                // Every ball is written and only a match is kept, which spares a mispredicted branch.
                for (size_t place = tree_.first_of(node), end = tree_.first_of(node + 1); place < end;
                     ++place) {
                    balls[found] = tree_.rows()[place];
                    distances[found] = std::sqrt(squared_distance(point, row_of<dim>(tree_.points(), place)));
                    found += distances[found] < radii_[place] ? 1 : 0;
                }
            }
            node >>= std::countr_one(node);  // Up to the first left child, and on to its sibling.
            node += node > 0 ? 1 : 0;
        }
        counts.push_back(static_cast<int64_t>(found - before));
    }
    balls.resize(found);
    distances.resize(found);
    return {std::move(counts), std::move(balls), std::move(distances)};
}

}  // namespace streamufl::solve
