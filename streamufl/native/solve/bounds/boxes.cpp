#include "solve/bounds/boxes.hpp"

#include "core/simd.hpp"
#include "geometry/distance.hpp"

namespace streamufl::solve {
namespace {

constexpr size_t dims = 3, corners = 8, lanes = 8;
// Distances are shortened by this factor, which covers their rounding.
constexpr double shortening = 1 - 1e-14;

using Point = std::array<double, dims>;

double length(double x, double y, double z) { return std::sqrt(x * x + y * y + z * z); }
double positive_part(double value) { return value > 0 ? value : 0.0; }

struct Box {
    Point low{}, high{};

    double gap(double x, double y, double z) const {
        const auto beyond = [](double at, double least, double most) {
            return at - std::min(std::max(at, least), most);
        };
        return shortening *
               length(beyond(x, low[0], high[0]), beyond(y, low[1], high[1]), beyond(z, low[2], high[2]));
    }

    // A corner's bits choose the upper face of each axis. A flat axis has none.
    bool has_corner(size_t corner) const {
        for (size_t axis = 0; axis < dims; ++axis) {
            if ((corner >> axis & 1) != 0 && low[axis] == high[axis]) return false;
        }
        return true;
    }
};

// A box that is still to be checked.
struct Task {
    Box box;
    size_t clients;      // Only this many leading clients can reach it.
    size_t first, last;  // Its run of points, if those are the places.
};

// Columns, so that the loops over them vectorise.
using Column = std::vector<double>;

struct Clients {
    std::array<Column, dims> at;
    Column rates, bids;
    std::vector<size_t> rows;

    void swap_rows(size_t one, size_t other) {
        for (Column& column : at) std::swap(column[one], column[other]);
        std::swap(rates[one], rates[other]);
        std::swap(bids[one], bids[other]);
        std::swap(rows[one], rows[other]);
    }
};

// A plane under each client's distance: its height at the box's centre, and its rise from there to each face.
struct Planes {
    Column heights;
    std::array<Column, dims> rises;

    // The function that gives a client's plane at a corner.
    auto at_corner(size_t corner) const {
        const auto sign = [corner](size_t axis) { return (corner >> axis & 1) != 0 ? 1.0 : -1.0; };
        return [x = sign(0), y = sign(1), z = sign(2), this](size_t j) {
            return heights[j] + x * rises[0][j] + y * rises[1][j] + z * rises[2][j];
        };
    }
};

class BoxSearch {
public:
    BoxSearch(MatrixView<const double> points, std::span<const double> rates, std::span<const double> bids)
        : points_(points), scratch_(points.rows()) {
        clients_ = {{scratch_, scratch_, scratch_},
                    {rates.begin(), rates.end()},
                    {bids.begin(), bids.end()},
                    std::vector<size_t>(points.rows())};
        planes_ = {scratch_, clients_.at};
        for (size_t j = 0; j < points.rows(); ++j) {
            clients_.rows[j] = j;
            for (size_t axis = 0; axis < points.columns(); ++axis) clients_.at[axis][j] = points[j][axis];
        }
    }

    std::vector<double> run(bool on_points, double tolerance) {
        // Some best facility for any set of clients lies within their bounding box.
        const size_t count = points_.rows();
        for (tasks_.push_back({enclosing(0, count), count, 0, count}); !tasks_.empty();) {
            Task task = tasks_.back();
            tasks_.pop_back();
            const Offers offers = vectorised<Simd::avx512>([&] { return estimate(task); });
            // A centre that is no place says nothing of the places around it.
            const double known = on_points ? std::min(offers.least, offers.centre) : offers.centre;
            const bool is_loose = offers.most - std::max(1.0, known) > tolerance;
            if (is_loose && (on_points ? split_points(task) : split_box(task))) continue;
            if (offers.most > 1 + 1e-9) vectorised([&] { lower_bids(task); });
        }
        std::vector<double> lowered(count);
        for (size_t j = 0; j < count; ++j) lowered[clients_.rows[j]] = positive_part(clients_.bids[j]);
        return lowered;
    }

private:
    struct Offers {
        double centre, least = infinity, most = 0;  // The last two are over the corners, by the planes.
    };

    Box enclosing(size_t first, size_t last) const {
        Box box;
        for (size_t axis = 0; axis < points_.columns(); ++axis) {
            double low = infinity, high = -infinity;
            for (size_t i = first; i < last; ++i) {
                low = std::min(low, points_[i][axis]);
                high = std::max(high, points_[i][axis]);
            }
            box.low[axis] = low;
            box.high[axis] = high;
        }
        return box;
    }

    bool split_points(const Task& task) {
        if (task.last - task.first < 2) return false;
        const size_t middle = (task.first + task.last) / 2;
        tasks_.push_back({enclosing(task.first, middle), task.clients, task.first, middle});
        tasks_.push_back({enclosing(middle, task.last), task.clients, middle, task.last});
        return true;
    }

    // Across the widest axis that floats can still cut, if there is one.
    bool split_box(const Task& task) {
        size_t widest = dims;
        double width = 0, cut = 0;
        for (size_t axis = 0; axis < dims; ++axis) {
            const double low = task.box.low[axis], high = task.box.high[axis], middle = (low + high) / 2;
            if (low < middle && middle < high && high - low > width) {
                widest = axis;
                width = high - low;
                cut = middle;
            }
        }
        if (widest == dims) return false;
        tasks_.emplace_back(task).box.high[widest] = cut;
        tasks_.emplace_back(task).box.low[widest] = cut;
        return true;
    }

    // Narrows the task down to the clients in reach, and leaves their planes in `planes_`.
    Offers estimate(Task& task) {
        task.clients = gather(task.box, task.clients);
        Offers offers{fit_planes(task.box, task.clients)};
        for (size_t corner = 0; corner < corners; ++corner) {
            if (!task.box.has_corner(corner)) continue;
            const double offer = offered(task.clients, planes_.at_corner(corner));
            offers.least = std::min(offers.least, offer);
            offers.most = std::max(offers.most, offer);
        }
        return offers;
    }

    // Among the leading clients, moves those whose bids reach the box to the front, and counts them.
    size_t gather(const Box box, size_t count) {
        const auto& [xs, ys, zs] = clients_.at;
        Column& surplus = scratch_;
        for (size_t j = 0; j < count; ++j) surplus[j] = clients_.bids[j] - box.gap(xs[j], ys[j], zs[j]);
        size_t front = 0, back = count;
        while (true) {
            while (front < back && surplus[front] > 0) ++front;
            while (front < back && !(surplus[back - 1] > 0)) --back;
            if (front == back) return front;
            clients_.swap_rows(front++, --back);
        }
    }

    // Returns what the box's centre is offered. A client inside the box's sphere, or whose bid is small
    // beside it, gets a level plane.
    double fit_planes(const Box box, size_t count) {
        const auto& [xs, ys, zs] = clients_.at;
        const Point half{(box.high[0] - box.low[0]) / 2, (box.high[1] - box.low[1]) / 2,
                         (box.high[2] - box.low[2]) / 2};
        const double radius = length(half[0], half[1], half[2]);
        Column& distances = scratch_;
        INDEPENDENT_ITERATIONS
        for (size_t j = 0; j < count; ++j) {
            const double x = box.low[0] - xs[j] + half[0], y = box.low[1] - ys[j] + half[1],
                         z = box.low[2] - zs[j] + half[2];
            const double distance = length(x, y, z), bid = clients_.bids[j],
                         gap = box.gap(xs[j], ys[j], zs[j]);
            const bool is_tangent = std::min(distance, bid) > radius;
            const double slope = is_tangent ? 1 / distance : 0.0;
            planes_.rises[0][j] = x * slope * half[0];
            planes_.rises[1][j] = y * slope * half[1];
            planes_.rises[2][j] = z * slope * half[2];
            planes_.heights[j] = is_tangent ? shortening * distance : gap;
            distances[j] = distance;
        }
        return offered(count, [&](size_t j) { return distances[j]; });
    }

    template <class Distance>
    double offered(size_t count, const Distance& distance) const {
        return geometry::sum_terms<lanes>(count, [&](size_t j) {
            return clients_.rates[j] * positive_part(clients_.bids[j] - distance(j));
        });
    }

    // Shrinks the offers to each corner by one factor, until they add up to one opening cost.
    void lower_bids(const Task& task) {
        for (size_t corner = 0; corner < corners; ++corner) {
            if (!task.box.has_corner(corner)) continue;
            const auto plane = planes_.at_corner(corner);
            const double total = offered(task.clients, plane);
            if (!(total > 1)) continue;
            for (size_t j = 0; j < task.clients; ++j) {
                const double height = plane(j), bid = clients_.bids[j];
                clients_.bids[j] = std::min(bid, height + (bid - height) / total);
            }
        }
    }

    MatrixView<const double> points_;
    Column scratch_;
    Clients clients_;
    Planes planes_;
    std::vector<Task> tasks_;
};

}  // namespace

std::vector<double> feasible_bids(MatrixView<const double> points, std::span<const double> rates,
                                  std::span<const double> bids, bool on_points, double tolerance) {
    require(points.columns() <= dims, "points have at most three coordinates");
    require(rates.size() == points.rows() && bids.size() == points.rows(), "each point has a rate and a bid");
    return BoxSearch(points, rates, bids).run(on_points, tolerance);
}

}  // namespace streamufl::solve
