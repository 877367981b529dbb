// Exact searches in few dimensions, by a balanced k-d tree.
#pragma once

#include <array>
#include <tuple>

#include "solve/neighbours/ranking.hpp"

namespace streamufl::solve {

// The root is node 1, node v has the children 2v and 2v + 1, and all leaves are at one depth.
class KdTree {
public:
    // Places in a leaf, of which at least half are used. More mean fewer boxes to test, and more points to
    // measure.
    static constexpr size_t leaf_size = 16;
    template <class T>
    using PerLeaf = std::array<T, leaf_size>;

    explicit KdTree(MatrixView<const double> points);

    size_t dim() const { return lows_.columns(); }
    size_t leaves() const { return rows_.size(); }

    // The rows of a leaf's points, followed by `none`.
    const PerLeaf<int32_t>& rows(size_t node) const { return rows_[node - leaves()]; }

    // The squared distances from a point to a leaf's points, followed by infinities.
    template <class Point>
    PerLeaf<double> squares(size_t node, Point point) const;

    // The squared distance from a point to a node's bounding box.
    template <class Point>
    double squared_gap(size_t node, Point point) const;

    template <class Point>
    void rank(Point point, Shortlist nearest) const;

private:
    struct Split {
        size_t axis;
        double value;
    };

    void build(MatrixView<const double> points, size_t node, std::span<int32_t> members);
    void offer_leaf(size_t node, const PerLeaf<double>& squares, Shortlist nearest) const;

    std::vector<PerLeaf<int32_t>> rows_;
    std::vector<PerLeaf<double>> coordinates_;  // Leaf by leaf, and within a leaf axis by axis.
    Matrix<double> lows_, highs_;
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
    Matches search(MatrixView<const double> points, size_t most) const;
    size_t match_leaf(size_t node, std::span<const double> point, int64_t* balls, double* distances) const;

    KdTree tree_;
    size_t count_;
    std::vector<KdTree::PerLeaf<double>> radii_;
    std::vector<double> largest_;  // The largest radius under each node.
};

}  // namespace streamufl::solve
