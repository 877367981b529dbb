#include "solve/anywhere/balls.hpp"

#include <algorithm>

#include "solve/anywhere/weiszfeld.hpp"

namespace streamufl::solve {
namespace {

// The most balls that become active, and the most steps after each. More are exact in more dimensions.
constexpr size_t max_active = 24, max_steps = 60;
// The relative accuracy of both methods. A projection aims this far inside, so that it ends inside.
constexpr double accuracy = 1e-6;

}  // namespace

std::pair<size_t, double> Intersection::worst(std::span<const double> place) const {
    std::pair<size_t, double> found{0, -infinity};
    for (const size_t row : rows_) {
        if (const double over = excess(row, place); over > found.second) found = {row, over};
    }
    return found;
}

// The place is a weighted mean of active centres. Each step shifts weight from the one with the least excess
// to the one with the most, by exact line search (pairwise Frank-Wolfe).
void Intersection::centre(std::span<double> place) const {
    if (rows_.empty()) return;
    std::vector<Active> active{{worst(place).first, 1.0}};
    std::ranges::copy(centres_[active[0].row], place.begin());
    const double slack = accuracy * radii_[active[0].row] * radii_[active[0].row];
    for (size_t round = 0; round < max_active; ++round) {
        active.push_back({worst(place).first, 0.0});
        for (size_t step = 0; step < max_steps; ++step) {
            Active *most = &active[0], *least = &active[0];
            double high = -infinity, low = infinity;
            for (Active& ball : active) {
                const double over = excess(ball.row, place);
                if (over > high) high = over, most = &ball;
                if (over < low && ball.multiplier > 0) low = over, least = &ball;
            }
            if (high - low <= slack && step == 0) return;
            if (high - low <= slack) break;
            const auto to = centres_[most->row], from = centres_[least->row];
            const double shift =
                std::min(least->multiplier, (high - low) / (2 * geometry::squared_distance(to, from)));
            most->multiplier += shift;
            least->multiplier -= shift;
            geometry::add_difference(place, shift, to, from);
        }
    }
}

// The place is the mean of its start, with weight 1, and the active centres, with their Lagrange multipliers.
// Each step sets one multiplier to its best value (Hildreth's method).
void Intersection::project(std::span<double> place) const {
    std::vector<Active> active;
    double mass = 1;
    for (size_t round = 0; round < max_active && !rows_.empty(); ++round) {
        const auto [missed, over] = worst(place);
        if (over <= 0) return;
        if (std::ranges::find(active, missed, &Active::row) == active.end()) active.push_back({missed, 0.0});
        for (size_t step = 0; step < max_steps; ++step) {
            double largest_change = 0;
            for (auto& [row, multiplier] : active) {
                const double gap = geometry::distance(centres_[row], place) / (radii_[row] * (1 - accuracy));
                const double change = std::max(mass * (gap - 1), -multiplier);
                multiplier += change;
                mass += change;
                move_towards(place, centres_[row], change / mass);
                largest_change = std::max(largest_change, std::abs(change) / mass);
            }
            if (largest_change < accuracy / 4) break;
        }
    }
}

}  // namespace streamufl::solve
