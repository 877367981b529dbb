// Local search that shifts one client or swaps two, and may overload a site at a fine per unit. A site's fine
// rises while it is overloaded and falls while it is not, so the search keeps crossing the edge of
// feasibility.
#include "solve/at_sites/packing.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

#include "solve/random.hpp"

namespace streamufl::solve {
namespace {

// Only the clients that lose least by moving take part: so many per site, or the floor. Each tries its best
// few sites. More of either make a sweep slower and are seldom used.
constexpr size_t movers_per_site = 25, movers_floor = 400, choices_kept = 8;
// The most that a fine rises and falls in one sweep. Gentler steps search more finely and get less far.
constexpr double rise = 0.4, fall = 0.1;
// Doublings of a fine that take it past any cost.
constexpr size_t most_doublings = 1000;
// Loads may pass a capacity by this share of the total demand, for the rounding of their sums.
constexpr double tolerance = 1e-12;

class Packer {
public:
    Packer(const Supply& supply, Indices opened, std::span<const double> tolls, Indices start)
        : rooms_(opened.size() + 1, infinity), members_(rooms_.size()) {
        const Options options(supply, opened);
        const double slack = tolerance * std::reduce(supply.demands.begin(), supply.demands.end());
        for (size_t site = 0; site < opened.size(); ++site)
            rooms_[site] = supply.capacities[opened[site]] + slack;
        for (size_t client = 0; client < start.size(); ++client)
            rooms_[start[client]] -= supply.demands[client];
        const auto tolled = [&](Options::Option option) {
            return option.cost + (option.site < tolls.size() ? tolls[option.site] : 0);
        };
        std::vector<std::pair<double, uint32_t>> regrets;
        for (uint32_t client = 0; client < start.size(); ++client) {
            double own = infinity, other = infinity;
            for (const Options::Option option : options[client]) {
                double& side = option.site == start[client] ? own : other;
                side = std::min(side, tolled(option));
                if (option.site == start[client]) cost_ += option.cost * supply.demands[client];
            }
            require(own < infinity, "each client starts on a link");
            regrets.emplace_back(other - own, client);
        }
        std::ranges::sort(regrets);
        std::vector<double> needed = rooms_;  // An overloaded site must have enough clients that may leave.
        const size_t most = std::max(movers_floor, movers_per_site * opened.size());
        for (const auto& [regret, client] : regrets) {
            if (movers_.size() >= most && needed[start[client]] >= 0) continue;
            needed[start[client]] += supply.demands[client];
            enlist(client, supply.demands[client], start[client], options[client], tolled);
        }
        first_fines(tolls);
    }

    std::pair<double, std::vector<int64_t>> search(Indices start, size_t sweeps, Random random) {
        std::pair<double, std::vector<int64_t>> best{infinity, {start.begin(), start.end()}};
        const auto record = [&] {
            if (cost_ >= best.first || std::ranges::min(rooms_) < 0) return;
            best.first = cost_;
            for (const Mover& mover : movers_) best.second[mover.client] = mover.site;
        };
        record();
        for (size_t turn = 0; turn < sweeps + (best.first == infinity ? most_doublings : 0); ++turn) {
            for (size_t tried = 0, first = random.below(movers_.size()); tried < movers_.size(); ++tried) {
                if (improve((first + tried) % movers_.size())) record();
            }
            adjust_fines(turn >= sweeps, random);
        }
        return best;
    }

private:
    struct Mover {
        uint32_t client, site;
        double demand, cost;
        std::vector<Options::Option> choices;  // With the cost of the whole demand.

        double cost_at(uint32_t other) const {
            const auto found = std::ranges::find(choices, other, &Options::Option::site);
            return found == choices.end() ? infinity : found->cost;
        }
    };

    // When it is `late`, past the last sweep, fines only rise, until even a fallback is cheaper than an
    // overload.
    void adjust_fines(bool late, Random& random) {
        const bool fits = std::ranges::min(rooms_) >= 0;
        for (size_t site = 0; site < fines_.size(); ++site) {
            if (rooms_[site] < 0) {
                fines_[site] *= late ? 2 : 1 + rise * random.uniform();
            } else if (!late) {
                fines_[site] *= 1 - (fits ? rise : fall) * random.uniform();
            }
            fines_[site] = std::max(fines_[site], least_fine_);
        }
    }

    template <class Rank>
    void enlist(uint32_t client, double demand, uint32_t site, std::span<const Options::Option> options,
                Rank rank) {
        Mover mover{client, site, demand, 0, {options.begin(), options.end()}};
        // Its own site and its fallback are always kept.
        std::ranges::stable_sort(mover.choices, {}, [&](Options::Option option) {
            return option.site == site || option.site == options.back().site ? -infinity : rank(option);
        });
        mover.choices.resize(std::min(options.size(), choices_kept + 1));
        for (Options::Option& choice : mover.choices) choice.cost *= demand;
        mover.cost = mover.cost_at(site);
        members_[site].push_back(movers_.size());
        movers_.push_back(std::move(mover));
    }

    // A fine starts at the site's toll plus the typical cost per unit of moving a client.
    void first_fines(std::span<const double> tolls) {
        std::vector<double> steps;
        for (const Mover& mover : movers_) {
            for (const auto [site, cost] : mover.choices) {
                if (cost != mover.cost) steps.push_back(std::abs(cost - mover.cost) / mover.demand);
            }
        }
        std::ranges::sort(steps);
        const double typical = steps.empty() ? 1 : steps[steps.size() / 4];
        least_fine_ = 1e-3 * typical;
        fines_.assign(rooms_.size(), typical);
        for (size_t site = 0; site < tolls.size(); ++site) fines_[site] += tolls[site];
    }

    // The change in a site's fines if its load grows by that much.
    double fined(uint32_t site, double load) const {
        return fines_[site] * (std::max(0.0, load - rooms_[site]) - std::max(0.0, -rooms_[site]));
    }

    // Makes the client's best shift or swap, if any gains.
    bool improve(uint32_t number) {
        const Mover& mover = movers_[number];
        const uint32_t home = mover.site;
        uint32_t target = home, partner = number;
        double best = 0;
        for (const auto [site, cost] : mover.choices) {
            if (site == home) continue;
            const double change = cost - mover.cost;
            if (const double shift = change + fined(home, -mover.demand) + fined(site, mover.demand);
                shift < best)
                std::tie(best, target, partner) = std::tuple(shift, site, number);
            if (change >= 0 && rooms_[home] >= 0) continue;  // If such a swap gains, the partner finds it.
            for (const uint32_t other : members_[site]) {
                const Mover& rival = movers_[other];
                const double load = mover.demand - rival.demand;
                const double swap =
                    change + (rival.cost_at(home) - rival.cost) + fined(home, -load) + fined(site, load);
                if (swap < best) std::tie(best, target, partner) = std::tuple(swap, site, other);
            }
        }
        if (target == home) return false;
        move(number, target);
        if (partner != number) move(partner, home);
        return true;
    }

    void move(uint32_t number, uint32_t site) {
        Mover& mover = movers_[number];
        std::erase(members_[mover.site], number);
        members_[site].push_back(number);
        rooms_[mover.site] += mover.demand;
        rooms_[site] -= mover.demand;
        const double cost = mover.cost_at(site);
        cost_ += cost - std::exchange(mover.cost, cost);
        mover.site = site;
    }

    std::vector<double> rooms_, fines_;  // Of each site: its capacity less its load, and its fine per unit.
    std::vector<std::vector<uint32_t>> members_;
    std::vector<Mover> movers_;
    double cost_ = 0, least_fine_ = 0;
};

}  // namespace

std::pair<double, std::vector<int64_t>> pack(Supply supply, Indices opened, std::span<const double> tolls,
                                             Indices start, size_t sweeps, uint64_t seed) {
    require(tolls.size() == opened.size() && start.size() == supply.demands.size(),
            "each open site has a toll, and each client a site");
    require_indices(start, opened.size() + 1);
    return Packer(supply, opened, tolls, start).search(start, sweeps, Random(seed));
}

}  // namespace streamufl::solve
