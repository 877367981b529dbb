#include "solve/anywhere/bisection.hpp"

#include <algorithm>

#include "geometry/distance.hpp"
#include "solve/random.hpp"

namespace streamufl::solve {
namespace {

using geometry::row_of, geometry::squared_distance;

template <size_t dim>
class Bisection {
public:
    Bisection(Demand<double> demand, double opening_cost, size_t rounds, size_t sample, uint64_t seed)
        : demand_(demand),
          opening_cost_(opening_cost),
          rounds_(rounds),
          sample_(sample),
          random_(seed),
          centres_(0, demand.dim()) {}

    Matrix<double> solve() {
        std::vector<int32_t> order(demand_.size());
        for (size_t i = 0; i < order.size(); ++i) order[i] = static_cast<int32_t>(i);
        nodes_.push_back({order});
        for (size_t node = 0; node < nodes_.size(); ++node) grow(node);
        for (size_t node = nodes_.size(); node-- > 0;) prune(nodes_[node]);
        return served_leaves();
    }

private:
    using Rows = std::span<int32_t>;
    using Point = geometry::Coordinates<dim>;

    struct Node {
        Rows rows;
        size_t child = 0;  // The other child follows it. A leaf has 0.
        double cost = 0;
        bool is_served = false;  // A facility at its centre costs less than the fallbacks.
    };

    Point zeros() const { return geometry::zeros<dim>(demand_.dim()); }

    std::span<const double, dim> point(int32_t row) const { return row_of<dim>(demand_.points, row); }

    double distance(int32_t row, const Point& centre) const {
        return std::sqrt(squared_distance(point(row), centre) + demand_.spread[row]);
    }

    // Moves the centre to the mean of the rows under the weights `pull(row)`.
    template <class Pull>
    void move_to_mean(Rows rows, Point& centre, const Pull& pull) const {
        Point force = zeros();
        double total = 0;
        for (const int32_t row : rows) {
            const double weight = pull(row);
            total += weight;
            geometry::add_difference(force, weight, point(row), centre);
        }
        if (!(0 < total && total < infinity)) return;
        for (size_t axis = 0; axis < centre.size(); ++axis) centre[axis] += force[axis] / total;
    }

    // One Weiszfeld step from the mean.
    Point rough_median(Rows rows) const {
        Point centre = zeros();
        std::ranges::copy(point(rows[0]), centre.begin());
        move_to_mean(rows, centre, [&](int32_t row) { return demand_.weights[row]; });
        move_to_mean(rows, centre,
                     [&](int32_t row) { return demand_.weights[row] / (distance(row, centre) + 1e-150); });
        return centre;
    }

    // Prices a node, and splits it if a second facility might pay for itself.
    void grow(size_t index) {
        Node& node = nodes_[index];
        const Rows rows = node.rows;
        const Point centre = rough_median(rows);
        double served = opening_cost_, unserved = 0, avoidable = 0;
        for (const int32_t row : rows) {
            const double weight = demand_.weights[row],
                         paid = std::min(distance(row, centre), demand_.fallback[row]);
            served += weight * paid;
            unserved += weight * demand_.fallback[row];
            avoidable += weight * (paid - std::min(paid, std::sqrt(demand_.spread[row])));
        }
        node.cost = std::min(served, unserved);
        node.is_served = served < unserved;
        centres_.resize(index + 1);
        std::ranges::copy(centre, centres_[index].begin());
        if (avoidable > opening_cost_ && rows.size() > 1) {
            const size_t middle = halve(rows, centre);
            node.child = nodes_.size();
            nodes_.push_back({rows.first(middle)});
            nodes_.push_back({rows.subspan(middle)});
        }
    }

    // Reorders the rows about a plane, and returns how many lie before it: some, never all.
    size_t halve(Rows rows, Point origin) {
        Point normal = zeros();
        geometry::add_difference(normal, 1.0, point(rows[random_.below(rows.size())]), origin);
        const auto side_of = [&](int32_t row) -> size_t {
            const auto at = point(row);
            const auto term = [&](size_t axis) { return (at[axis] - origin[axis]) * normal[axis]; };
            return geometry::sum_terms<8>(at.size(), term) > 0 ? 1 : 0;
        };
        for (size_t round = 0; round < rounds_; ++round) {
            std::array<Point, 2> sums{zeros(), zeros()};
            std::array<double, 2> weights{};
            for (size_t place = 0; place < rows.size(); place += 1 + rows.size() / sample_) {
                const int32_t row = rows[place];
                const size_t side = side_of(row);
                weights[side] += demand_.weights[row];
                geometry::add_difference(sums[side], demand_.weights[row], point(row), origin);
            }
            if (weights[0] == 0 || weights[1] == 0) break;
            for (size_t axis = 0; axis < origin.size(); ++axis) {
                const double before = sums[0][axis] / weights[0], after = sums[1][axis] / weights[1];
                origin[axis] += (before + after) / 2;
                normal[axis] = after - before;
            }
        }
        size_t middle = 0;
        for (int32_t& row : rows) {  // Lomuto's partition, without a branch.
            const size_t side = side_of(row);
            std::swap(row, rows[middle]);
            middle += 1 - side;
        }
        return 0 < middle && middle < rows.size() ? middle : rows.size() / 2;
    }

    void prune(Node& node) const {
        if (node.child == 0) return;
        const double split_cost = nodes_[node.child].cost + nodes_[node.child + 1].cost;
        if (split_cost < node.cost) {
            node.cost = split_cost;
        } else {
            node.child = 0;
        }
    }

    // Their centres from left to right, or the root's if there are none.
    Matrix<double> served_leaves() const {
        Matrix<double> facilities(0, demand_.dim());
        const auto open = [&](size_t node) {
            facilities.resize(facilities.rows() + 1);
            std::ranges::copy(centres_[node], facilities[facilities.rows() - 1].begin());
        };
        for (std::vector<size_t> waiting{0}; !waiting.empty();) {
            const size_t node = waiting.back(), child = nodes_[node].child;
            waiting.pop_back();
            if (child != 0) {
                waiting.push_back(child + 1);
                waiting.push_back(child);
            } else if (nodes_[node].is_served) {
                open(node);
            }
        }
        if (facilities.rows() == 0) open(0);
        return facilities;
    }

    Demand<double> demand_;
    double opening_cost_;
    size_t rounds_, sample_;
    Random random_;
    std::vector<Node> nodes_;  // Parents come before their children.
    Matrix<double> centres_;
};

}  // namespace

Matrix<double> first_facilities(Demand<double> demand, double opening_cost, size_t rounds, size_t sample,
                                uint64_t seed) {
    demand.require_valid();
    require(demand.size() > 0 && sample > 0, "there are points");
    return geometry::with_dim(demand.dim(), [&]<size_t dim>() {
        return Bisection<dim>(demand, opening_cost, rounds, sample, seed).solve();
    });
}

}  // namespace streamufl::solve
