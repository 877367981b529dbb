// Exact searches in few dimensions, by a balanced k-d tree.
#pragma once

#include <tuple>

#include "solve/neighbours/ranking.hpp"

namespace streamufl::solve {

// The root is node 1, node v has the children 2v and 2v + 1, and all leaves are at one depth.
class KdTree {
public:
    explicit KdTree(MatrixView<const double> points);

    // The points in the order of the leaves, and the row that each came from.
    MatrixView<const double> points() const { return points_; }
    std::span<const int32_t> rows() const { return rows_; }

    size_t leaves() const { return size_t{1} << depth_; }
    size_t first_of(size_t leaf_node) const { return (leaf_node - leaves()) * rows_.size() >> depth_; }

    // The squared distance from a point to a node's bounding box.
    template <size_t dim>
    double squared_gap(size_t node, std::span<const double, dim> point) const;

    template <size_t dim>
    void rank(std::span<const double, dim> point, Shortlist nearest) const;

private:
    struct Split {
        size_t axis;
        double value;
    };

    void build(MatrixView<const double> points, size_t node, size_t first_leaf, size_t leaf_count);

    size_t depth_;
    std::vector<int32_t> rows_;
    Matrix<double> points_, lows_, highs_;
    std::vector<Split> splits_;
};

void rank_by_tree(MatrixView<const double> points, MatrixView<const double> targets, Ranking found);

// An order in which every half, quarter and so on of the points is compact.
std::vector<int64_t> spatial_order(MatrixView<const double> points);

// Open balls, each with its own radius.
class Balls {
public:
    // For each point the number of balls that hold it, and for each such pair the ball and the distance.
    using Matches = std::tuple<std::vector<int64_t>, std::vector<int64_t>, std::vector<double>>;

    Balls(MatrixView<const double> centres, std::span<const double> radii);

    // Goes through the points in order, and stops after the one that takes the matches past `most`.
    Matches holding(MatrixView<const double> points, size_t most) const;

private:
    template <size_t dim>
    Matches search(MatrixView<const double> points, size_t most) const;

    KdTree tree_;
    std::vector<double> radii_;    // In the tree's order.
    std::vector<double> largest_;  // The largest radius under each node.
};

}  // namespace streamufl::solve
