#include "solve/anywhere/patch_search.hpp"

#include <algorithm>
#include <bit>

#include "geometry/distance.hpp"
#include "solve/random.hpp"

namespace streamufl::solve {
namespace {

enum class Move : uint8_t { add, shift, close, close_centre };

class PatchSearch {
public:
    PatchSearch(Network& network, double opening_cost, Intensity plan, uint64_t seed)
        : network_(network),
          demand_(network.demand()),
          opening_cost_(opening_cost),
          plan_(plan),
          random_(seed),
          exact_(exact_pricer(demand_)),
          scanning_(scanning_pricer(demand_, opening_cost)),
          layout_{Matrix<double>(0, demand_.dim())} {}

    void run() {
        std::vector<bool> is_due;
        for (size_t sweep = 0; sweep < plan_.sweeps; ++sweep) {
            for (size_t centre = 0; centre < network_.slot_count(); ++centre) {
                is_due.resize(network_.slot_count());
                if (!network_.is_open(centre) || (sweep > 0 && !is_due[centre])) continue;
                is_due[centre] = false;
                const auto [gain, slots] = visit(static_cast<int32_t>(centre));
                if (gain <= plan_.notable_gain * opening_cost_) continue;
                is_due.resize(network_.slot_count());
                for (const int32_t slot : slots) is_due[slot] = true;
            }
        }
    }

private:
    // Returns what the trials gained, and the slots of the patch afterwards.
    std::pair<double, std::span<const int32_t>> visit(int32_t centre) {
        network_.cut(centre, plan_.patch_size, plan_.trials > 0 ? plan_.spare_sites : 0, layout_, members_);
        pricer_ = scanning_.get();
        if (!plan_.may_round || !pricer_->load(members_, layout_)) {
            pricer_ = exact_.get();
            pricer_->load(members_, layout_);
        }
        const double settled = settle(layout_, infinity), gain = settled - try_moves(settled);
        choices_.resize(members_.size());
        pricer_->list_choices(layout_, choices_);
        return {gain, network_.paste(layout_, members_, choices_)};
    }

    // Replaces the layout by each trial that settles cheaper, and returns the cost in the end.
    double try_moves(double cost) {
        if (plan_.trials > 0) accumulate_savings();
        for (size_t attempt = 0; attempt < plan_.trials; ++attempt) {
            trial_ = layout_;
            bool has_changed = perturb(attempt == 0       ? Move::close_centre
                                       : attempt % 2 == 1 ? Move::add
                                                          : Move::shift);
            while (random_.uniform() < plan_.boldness)
                has_changed |= perturb(static_cast<Move>(random_.below(3)));
            if (!has_changed) continue;
            if (const double tried = settle(trial_, cost); tried < cost) {
                cost = tried;
                std::swap(layout_, trial_);
                accumulate_savings();
            }
        }
        return cost;
    }

    // Alternates between connecting members and moving sites, and returns the cost.
    double settle(Layout& layout, double target) {
        const double opened = opening_cost_ * std::popcount(layout.open);
        double previous = infinity;
        for (size_t step = 0;; ++step) {
            const double paid = pricer_->connect(layout), gain = previous - paid;
            const bool is_hopeless = opened + paid - plan_.patience * gain > target;
            if (!(gain > plan_.tolerance * paid) || is_hopeless || step + 1 >= plan_.max_steps)
                return opened + paid;
            previous = paid;
            pricer_->move_sites(layout, step % 3 == 1 ? 1.0 : plan_.stretch);
        }
    }

    // Makes one move on the trial, if it can be made.
    bool perturb(Move move) {
        if (plan_.spare_sites == 0) move = Move::shift;
        const bool only_closes = move == Move::close || move == Move::close_centre;
        if (only_closes ? std::has_single_bit(trial_.open) : members_.empty()) return false;
        size_t site = std::countr_one(trial_.open);
        if (move != Move::add || site == trial_.size() || savings_.back() <= opening_cost_) {
            site = move == Move::close_centre ? 0 : random_.below(trial_.size());
            while (!trial_.is_open(site)) site = (site + 1) % trial_.size();
            trial_.toggle(site);
        }
        if (!only_closes) open_near(demand_.points[draw_member().row], site);
        return true;
    }

    // Opens a site on the point or, half of the time, by splitting the site nearest to it.
    void open_near(std::span<const double> point, size_t vacant) {
        const size_t parent = random_.uniform() < 0.5 ? nearest_site(point) : outside;
        const std::span<double> child = trial_.sites[vacant];
        trial_.toggle(vacant);
        std::ranges::copy(point, child.begin());
        if (parent == outside) return;
        const std::span<double> place = trial_.sites[parent];
        for (size_t axis = 0; axis < point.size(); ++axis) {
            const double step = plan_.split_step * (point[axis] - place[axis]);
            child[axis] = place[axis] + step;
            place[axis] -= step;
        }
    }

    size_t nearest_site(std::span<const double> point) const {
        size_t nearest = outside;
        double best = infinity;
        for (uint32_t open = trial_.open; open != 0; open &= open - 1) {
            const size_t site = std::countr_zero(open);
            const double square = geometry::squared_distance(point, trial_.sites[site]);
            nearest = square < best ? site : nearest;
            best = std::min(best, square);
        }
        return nearest;
    }

    void accumulate_savings() {
        savings_.resize(members_.size());
        pricer_->list_savings(savings_);
        double total = 0;
        for (double& saving : savings_) saving = total += saving;
    }

    // In proportion to what a facility of its own would save it.
    const Member& draw_member() {
        const double mark = random_.uniform() * savings_.back();
        return members_[std::upper_bound(savings_.begin(), savings_.end() - 1, mark) - savings_.begin()];
    }

    Network& network_;
    Demand<double> demand_;
    double opening_cost_;
    Intensity plan_;
    Random random_;
    std::unique_ptr<Pricer> exact_, scanning_;
    Pricer* pricer_ = nullptr;  // The one that has the current patch.
    Layout layout_, trial_;
    std::vector<Member> members_;
    std::vector<double> savings_;  // Cumulative, over the members.
    std::vector<Choices> choices_;
};

}  // namespace

void search_patches(Network& network, double opening_cost, Intensity plan, uint64_t seed) {
    require(plan.patch_size > 0 && plan.patch_size + plan.spare_sites <= max_sites, "a patch has few sites");
    require(plan.boldness < 1, "a trial ends");
    PatchSearch(network, opening_cost, plan, seed).run();
}

}  // namespace streamufl::solve
