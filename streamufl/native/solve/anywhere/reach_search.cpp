#include "solve/anywhere/reach_search.hpp"

#include <algorithm>

#include "solve/anywhere/balls.hpp"
#include "solve/anywhere/weiszfeld.hpp"
#include "solve/random.hpp"

namespace streamufl::solve {
namespace {

// The most steps of one spreading or settling. Either is given up once `patience` steps like its last would
// not bring success, and a trial's settling ends once a step gains under `tolerance` of the travel.
constexpr size_t max_steps = 60;
constexpr double patience = 8, tolerance = 1e-4, final_tolerance = 1e-9;
// The chance that a trial makes one more move, and that it spreads the facilities when their count is fixed.
constexpr double boldness = 0.3, spreading = 0.3;
// The places that a facility tries when it looks for more demand.
constexpr size_t climbs = 24;

using Place = std::vector<double>;
using Rows = std::vector<size_t>;

struct Plan {
    std::vector<Place> sites;
    double unreached = 0, travel = 0;
    double excess = 0;  // The most by which a point's nearest site is beyond its reach.
};

class ReachSearch {
public:
    ReachSearch(Demand<double> demand, std::span<const double> reach, double opening_cost, bool keep_count,
                uint64_t seed)
        : demand_(demand),
          reach_(reach),
          opening_cost_(opening_cost),
          keep_count_(keep_count),
          random_(seed),
          gaps_(demand.size()) {}

    Plan run(Plan best, size_t trials) {
        connect(best);
        settle(best, infinity, tolerance);
        std::vector<double> odds = cumulative_odds();
        for (size_t failures = 0; failures < trials; ++failures) {
            Plan trial = best;
            do perturb(trial, odds);
            while (random_.uniform() < boldness);
            connect(trial);
            if (!keep_count_ || best.unreached == 0 || random_.uniform() < spreading) spread(trial);
            if (trial.unreached > best.unreached * (1 + 1e-12)) continue;
            const bool reaches_more = trial.unreached < best.unreached * (1 - 1e-12);
            settle(trial, reaches_more ? infinity : cost(best), tolerance);
            if (!reaches_more && cost(trial) >= cost(best)) continue;
            failures -= trial.sites.size() < best.sites.size();
            best = std::move(trial);
            odds = cumulative_odds();
        }
        connect(best);
        settle(best, infinity, final_tolerance);
        return best;
    }

private:
    double cost(const Plan& plan) const {
        return opening_cost_ * static_cast<double>(plan.sites.size()) + plan.travel;
    }
    bool has_fallback(size_t row) const { return demand_.fallback[row] < infinity; }
    bool reaches(const Place& site, size_t row) const {
        return geometry::squared_distance(demand_.points[row], site) <= reach_[row] * reach_[row];
    }
    Intersection room(const Rows& rows) const { return {demand_.points, reach_, rows}; }

    // Prices the plan, and lists for each site the points that are nearest to it and do not fall back.
    void connect(Plan& plan) {
        members_.resize(plan.sites.size());
        for (Rows& rows : members_) rows.clear();
        plan.unreached = plan.travel = plan.excess = 0;
        for (size_t row = 0; row < demand_.size(); ++row) {
            double least = infinity;
            size_t nearest = 0;
            for (size_t site = 0; site < plan.sites.size(); ++site) {
                const double square = geometry::squared_distance(demand_.points[row], plan.sites[site]);
                nearest = square < least ? site : nearest;
                least = std::min(least, square);
            }
            const double gap = gaps_[row] = std::min(std::sqrt(least), demand_.fallback[row]);
            if (gap < demand_.fallback[row]) members_[nearest].push_back(row);
            if (has_fallback(row) || least <= reach_[row] * reach_[row]) {
                plan.travel += demand_.weights[row] * gap;
            } else {
                plan.unreached += demand_.weights[row];
                plan.excess = std::max(plan.excess, gap - reach_[row]);
            }
        }
    }

    // Lloyd's method for the k-centre problem, until every point is reached or that seems hopeless.
    void spread(Plan& plan) {
        for (size_t step = 0; step < max_steps && plan.unreached > 0; ++step) {
            for (size_t site = 0; site < plan.sites.size(); ++site) {
                std::erase_if(members_[site], [&](size_t row) { return has_fallback(row); });
                room(members_[site]).centre(plan.sites[site]);
            }
            const double before = plan.excess;
            connect(plan);
            if (!(plan.excess < patience * (before - plan.excess))) return;
        }
    }

    // Moves the sites towards their points' medians, without losing a point.
    void settle(Plan& plan, double target, double least_gain) {
        for (size_t step = 0; step < max_steps; ++step) {
            for (size_t site = 0; site < plan.sites.size(); ++site)
                step_to_median(plan.sites[site], members_[site]);
            const double before = plan.travel;
            connect(plan);
            const double gain = before - plan.travel;
            if (!(gain > least_gain * plan.travel) || cost(plan) - patience * gain > target) return;
        }
    }

    // Weiszfeld's step minimises a round quadratic, so under constraints it becomes its own projection.
    void step_to_median(Place& site, const Rows& members) {
        Pulls pulls;
        Place force(site.size()), next = site;
        bound_.clear();
        for (const size_t row : members) {
            if (!has_fallback(row) && !reaches(site, row)) continue;
            if (!has_fallback(row)) bound_.push_back(row);
            const double own = demand_.weights[row] / std::max(gaps_[row], 1e-12 * reach_[row]);
            const auto [other, pull] = pulls.add(static_cast<int64_t>(row), own, false);
            if (other != none) geometry::add_difference(force, pull, demand_.points[other], site);
        }
        if (pulls.anchor == none) return;
        const auto anchor = demand_.points[pulls.anchor];
        for (size_t axis = 0; axis < site.size() && pulls.total > 0; ++axis)
            next[axis] += force[axis] / pulls.total;
        Place plain = next;
        approach_anchor(std::span(next), anchor, demand_.weights[pulls.anchor] / pulls.total);
        if (!room(bound_).holds(next)) {
            move_towards(std::span(plain), anchor, pulls.hardest / (pulls.hardest + pulls.total));
            if (gaps_[pulls.anchor] > 0) next = plain;
            room(bound_).project(next);
            if (!room(bound_).holds(next)) return;
        }
        site = next;
    }

    void perturb(Plan& plan, std::span<const double> odds) {
        const size_t move = random_.below(4), site = random_.below(plan.sites.size());
        const auto drawn = std::upper_bound(odds.begin(), odds.end() - 1, random_.uniform() * odds.back());
        const auto point = demand_.points[drawn - odds.begin()];
        if (plan.sites.empty() || (!keep_count_ && move == 0)) {
            plan.sites.emplace_back(point.begin(), point.end());
        } else if (!keep_count_ && move > 1) {
            plan.sites.erase(plan.sites.begin() + static_cast<std::ptrdiff_t>(site));
        } else {
            if (move < 2) plan.sites[site].assign(point.begin(), point.end());
            if (keep_count_) climb(plan, site);
        }
    }

    // Moves one site so that it reaches more of the weight that no other does. Each try heads for a point
    // that it misses: by a random step, or to the centre of that point and of those of its own that are
    // nearest to it.
    void climb(Plan& plan, size_t moving) {
        Place& site = plan.sites[moving];
        Rows near, kept;
        for (size_t row = 0; row < demand_.size(); ++row) {
            const auto serves = [&](const Place& other) { return &other != &site && reaches(other, row); };
            if (!has_fallback(row) && geometry::distance(demand_.points[row], site) <= 3 * reach_[row] &&
                std::ranges::none_of(plan.sites, serves))
                near.push_back(row);
        }
        double most = weight_reached(site, near);
        for (size_t attempt = 0; attempt < climbs; ++attempt) {
            const auto missed = std::ranges::partition(near, [&](size_t row) { return reaches(site, row); });
            if (missed.empty()) return;
            const size_t goal = missed[random_.below(missed.size())];
            Place next = site;
            if (attempt % 3 != 0) {
                move_towards(std::span(next), demand_.points[goal], 0.5 * std::exp2(-7 * random_.uniform()));
            } else {
                const double limit = 2 * reach_[goal] * std::min(1.0, 0.7 + 0.6 * random_.uniform());
                kept.assign(1, goal);
                std::copy_if(near.begin(), missed.begin(), std::back_inserter(kept), [&](size_t row) {
                    return geometry::distance(demand_.points[row], demand_.points[goal]) <= limit;
                });
                room(kept).centre(next);
            }
            if (const double weight = weight_reached(next, near); weight >= most) most = weight, site = next;
        }
    }

    double weight_reached(const Place& site, const Rows& rows) const {
        double total = 0;
        for (const size_t row : rows) total += reaches(site, row) ? demand_.weights[row] : 0;
        return total;
    }

    // A point is drawn in proportion to what it pays, and an unreached one as if it were at its reach.
    std::vector<double> cumulative_odds() const {
        std::vector<double> odds(demand_.size());
        double total = 0;
        for (size_t row = 0; row < odds.size(); ++row)
            odds[row] = total += demand_.weights[row] * std::min(gaps_[row], reach_[row]);
        return odds;
    }

    Demand<double> demand_;
    std::span<const double> reach_;
    double opening_cost_;
    bool keep_count_;
    Random random_;
    std::vector<double> gaps_;  // These two describe the plan that was connected last.
    std::vector<Rows> members_;
    Rows bound_;
};

}  // namespace

Matrix<double> search_reach(Demand<double> demand, std::span<const double> reach,
                            MatrixView<const double> facilities, double opening_cost, bool keep_count,
                            size_t trials, uint64_t seed) {
    demand.require_valid();
    require(demand.size() > 0 && reach.size() == demand.size(), "there are points, and each has a reach");
    require(facilities.columns() == demand.dim(), "facilities have the points' dimension");
    Plan start;
    for (size_t row = 0; row < facilities.rows(); ++row)
        start.sites.emplace_back(facilities[row].begin(), facilities[row].end());
    const Plan best = ReachSearch(demand, reach, opening_cost, keep_count, seed).run(start, trials);
    Matrix<double> found(best.sites.size(), demand.dim());
    for (size_t row = 0; row < found.rows(); ++row) std::ranges::copy(best.sites[row], found[row].begin());
    return found;
}

}  // namespace streamufl::solve
