#include "solve/neighbours/kd_tree.hpp"

#include <algorithm>
#include <bit>

#include "core/simd.hpp"
#include "geometry/distance.hpp"

namespace streamufl::solve {

using geometry::for_lanes, geometry::row_of, geometry::with_dim;

KdTree::KdTree(MatrixView<const double> points)
    : rows_(std::bit_ceil((points.rows() + leaf_size - 1) / leaf_size)),
      coordinates_(leaves() * points.columns()),
      lows_(2 * leaves(), points.columns()),
      highs_(2 * leaves(), points.columns()),
      splits_(leaves()) {
    require_short_labels(points.rows());
    require(points.columns() > 0, "points have coordinates");
    std::vector<int32_t> members(points.rows());
    for (size_t row = 0; row < members.size(); ++row) members[row] = static_cast<int32_t>(row);
    build(points, 1, members);
}

void KdTree::build(MatrixView<const double> points, size_t node, std::span<int32_t> members) {
    const std::span<double> lows = lows_[node], highs = highs_[node];
    size_t widest = 0;
    for (size_t axis = 0; axis < dim(); ++axis) {
        double low = infinity, high = -infinity;
        for (const int32_t row : members) {
            low = std::min(low, points[row][axis]);
            high = std::max(high, points[row][axis]);
        }
        lows[axis] = low;
        highs[axis] = high;
        if (high - low > highs[widest] - lows[widest]) widest = axis;
    }
    if (node >= leaves()) {
        const size_t leaf = node - leaves();
        for (size_t place = 0; place < leaf_size; ++place) {
            const int32_t row = rows_[leaf][place] = place < members.size() ? members[place] : none;
            for (size_t axis = 0; axis < dim(); ++axis) {
                coordinates_[leaf * dim() + axis][place] = row == none ? infinity : points[row][axis];
            }
        }
        return;
    }
    const size_t half = members.size() / 2;
    std::ranges::nth_element(members, members.begin() + half, {},
                             [=](int32_t row) { return points[row][widest]; });
    splits_[node] = {widest, points[members[half]][widest]};
    build(points, 2 * node, members.first(half));
    build(points, 2 * node + 1, members.subspan(half));
}

template <class Point>
KdTree::PerLeaf<double> KdTree::squares(size_t node, Point point) const {
    PerLeaf<double> sums{};
    for (size_t axis = 0; axis < point.size(); ++axis) {
        const PerLeaf<double>& along = coordinates_[(node - leaves()) * point.size() + axis];
        const double at = point[axis];
        for_lanes<leaf_size>([&](size_t place) { sums[place] += (along[place] - at) * (along[place] - at); });
    }
    return sums;
}

template <class Point>
double KdTree::squared_gap(size_t node, Point point) const {
    const auto lows = row_of<Point::extent>(lows_.view(), node),
               highs = row_of<Point::extent>(highs_.view(), node);
    double square = 0;
    for (size_t axis = 0; axis < point.size(); ++axis) {
        const double at = point[axis], low = lows[axis], high = highs[axis];
        const double gap = at - std::min(std::max(at, low), high);
        square += gap * gap;
    }
    return square;
}

// The nearest go first, so that the others are never offered: each offer is a branch that is hard to predict.
inline void KdTree::offer_leaf(size_t node, const PerLeaf<double>& squares, Shortlist nearest) const {
    // Squares order as their bits do. With a place in the lowest bits, one minimum finds the least and its
    // place.
    constexpr int64_t place_mask = leaf_size - 1, last = std::numeric_limits<int64_t>::max();
    PerLeaf<int64_t> keys;
    for_lanes<leaf_size>([&](size_t place) {
        keys[place] =
            (std::bit_cast<int64_t>(squares[place]) & last & ~place_mask) | static_cast<int64_t>(place);
    });
    int64_t previous = -1;
    for (size_t offers = 0; offers < nearest.labels.size(); ++offers) {
        int64_t least = last;
        for_lanes<leaf_size>([&](size_t place) {
            const int64_t key = keys[place] | (-static_cast<int64_t>(keys[place] <= previous) & last);
            least = key < least ? key : least;
        });
        const size_t place = least & place_mask;
        if (least == last || !(squares[place] < nearest.worst())) return;
        nearest.offer(rows(node)[place], squares[place]);
        previous = least;
    }
}

template <class Point>
void KdTree::rank(Point point, Shortlist nearest) const {
    struct Branch {
        size_t node;
        double square;  // To the plane that it lies behind.
    };
    std::array<Branch, 32> skipped;
    size_t waiting = 0;
    for (size_t node = 1; node != 0;) {
        while (node < leaves()) {
            const double height = point[splits_[node].axis] - splits_[node].value;
            node = 2 * node + (height >= 0 ? 1 : 0);
            skipped[waiting++] = {node ^ 1, height * height};
        }
        offer_leaf(node, squares(node, point), nearest);
        const double worst = nearest.worst();
        size_t kept = 0;
        for (size_t k = 0; k < waiting; ++k) {  // Without a branch.
            const Branch branch = skipped[k];
            skipped[kept] = branch;
            kept += branch.square < worst ? 1 : 0;
        }
        for (waiting = kept, node = 0; waiting > 0 && node == 0; --waiting) {
            if (squared_gap(skipped[waiting - 1].node, point) < worst) node = skipped[waiting - 1].node;
        }
    }
}

void rank_by_tree(MatrixView<const double> points, MatrixView<const double> targets, Ranking found) {
    require(points.columns() == targets.columns(), "points and targets have one dimension");
    found.require_rows(points.rows());
    const KdTree tree(targets);
    with_dim(points.columns(), [&]<size_t dim>() {
        vectorised<Simd::avx512>([&] {
            for (size_t i = 0; i < points.rows(); ++i) tree.rank(row_of<dim>(points, i), found[i]);
        });
    });
}

std::vector<int64_t> spatial_order(MatrixView<const double> points) {
    const KdTree tree(points);
    std::vector<int64_t> order;
    for (size_t node = tree.leaves(); node < 2 * tree.leaves(); ++node) {
        for (const int32_t row : tree.rows(node)) {
            if (row != none) order.push_back(row);
        }
    }
    return order;
}

Balls::Balls(MatrixView<const double> centres, std::span<const double> radii)
    : tree_(centres), count_(radii.size()), radii_(tree_.leaves()), largest_(2 * tree_.leaves()) {
    require(radii.size() == centres.rows(), "each ball has a radius");
    for (size_t leaf = 0; leaf < tree_.leaves(); ++leaf) {
        const size_t node = tree_.leaves() + leaf;
        for (size_t place = 0; place < KdTree::leaf_size && tree_.rows(node)[place] != none; ++place) {
            radii_[leaf][place] = radii[tree_.rows(node)[place]];
            largest_[node] = std::max(largest_[node], radii_[leaf][place]);
        }
    }
    for (size_t node = tree_.leaves() - 1; node > 0; --node) {
        largest_[node] = std::max(largest_[2 * node], largest_[2 * node + 1]);
    }
}

Balls::Matches Balls::holding(MatrixView<const double> points, size_t most) const {
    require(points.columns() == tree_.dim(), "points and balls have one dimension");
    return vectorised([&] { return search(points, most); });
}

Balls::Matches Balls::search(MatrixView<const double> points, size_t most) const {
    constexpr size_t leaf_size = KdTree::leaf_size, growth = 64 * leaf_size;
    std::vector<int64_t> counts, balls;
    std::vector<double> distances;
    balls.reserve(std::min({most, points.rows() * count_, size_t{1} << 20}) + count_ + growth);
    distances.reserve(balls.capacity());
    size_t found = 0;
    for (size_t i = 0; i < points.rows() && found <= most; ++i) {
        const size_t before = found;
        for (size_t node = 1; node > 0;) {
            const bool is_in_reach = tree_.squared_gap(node, points[i]) <= largest_[node] * largest_[node];
            if (is_in_reach && node < tree_.leaves()) {
                node *= 2;
                continue;
            }
            if (is_in_reach) {
                if (found + leaf_size > balls.size()) {
                    balls.resize(found + growth);
                    distances.resize(found + growth);
                }
                found += match_leaf(node, points[i], &balls[found], &distances[found]);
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

// Every ball is written and only a match is counted, which spares a branch that is hard to predict.
inline size_t Balls::match_leaf(size_t node, std::span<const double> point, int64_t* balls,
                                double* distances) const {
    KdTree::PerLeaf<double> lengths = tree_.squares(node, point);
    for_lanes<KdTree::leaf_size>([&](size_t place) { lengths[place] = std::sqrt(lengths[place]); });
    const auto& rows = tree_.rows(node);
    const auto& radii = radii_[node - tree_.leaves()];
    size_t count = 0;
    for (size_t place = 0; place < KdTree::leaf_size; ++place) {
        balls[count] = rows[place];
        distances[count] = lengths[place];
        count += lengths[place] < radii[place] ? 1 : 0;
    }
    return count;
}

}  // namespace streamufl::solve
