#include "solve/anywhere/groups.hpp"

#include "core/simd.hpp"
#include "solve/anywhere/weiszfeld.hpp"

namespace streamufl::solve {
namespace {

using geometry::distance, geometry::squared_distance;

double norm(double a, double b) { return std::sqrt(a * a + b * b); }

// Starts to load a row that is far from the last one in memory. The processor follows it from there on.
template <class T>
void prefetch(std::span<T> row) {
    constexpr size_t line = 64 / sizeof(T);
    for (size_t axis = 0; axis < std::min(row.size(), 8 * line); axis += line) __builtin_prefetch(&row[axis]);
}

struct Load {
    double weight, paid;
};

// What two groups pay at one facility, and the share of the way to the second's at which it stands.
struct Joint {
    double paid, share;
};

Joint joined(Load one, Load other, double gap) {
    const double near = one.weight * gap, far = other.weight * gap;
    Joint between{};
    double share = other.weight / (one.weight + other.weight);
    for (int step = 0; step < 2; ++step) {
        const double first = norm(one.paid, share * near), second = norm(other.paid, (1 - share) * far);
        const double pull = other.weight * (other.weight * first);
        between = {first + second, share};
        share = pull / (pull + one.weight * (one.weight * second));
    }
    const double here = one.paid + norm(other.paid, far), there = other.paid + norm(one.paid, near);
    const double least = std::min(here, there), end = here < there ? 0.0 : 1.0;
    const bool is_between = between.paid <= least * (1 + 1e-9);
    return {is_between ? between.paid : least, is_between ? between.share : end};
}

// A point's or a group's way into another group.
struct Offer {
    int32_t group = none;
    double price = infinity;
    Joint joint{};
};

template <class T>
[[gnu::noinline]] void shift(std::span<T> centre, std::span<const T> target, double share) {
    vectorised([=] { move_towards(centre, target, share); });
}

template <class T>
void require_valid(const Groups<T>& groups) {
    const size_t count = groups.labels.size();
    require(groups.centres.rows() == count && groups.sizes.size() == count &&
                groups.weights.size() == count && groups.paid.size() == count,
            "there is room for a group for each point");
    require_indices(groups.labels, count, none);
}

template <class T>
void require_valid(const Groups<T>& groups, const Demand<T>& demand) {
    require_valid(groups);
    demand.require_valid();
    require(groups.labels.size() == demand.size() && groups.centres.columns() == demand.dim(),
            "the groups are of this demand");
}

template <class T>
double distance_paid(const Demand<T>& demand, int32_t row, std::span<T> centre) {
    return std::sqrt(squared_distance(demand.points[row], centre) + demand.spread[row]);
}

template <class T>
void weiszfeld_step(const Demand<T>& demand, Labels members, std::span<T> centre, std::span<double> force) {
    std::ranges::fill(force, 0.0);
    Pulls pulls;
    for (size_t k = 0; k < members.size(); ++k) {
        const int32_t member = members[k];
        if (k + 2 < members.size()) prefetch(demand.points[members[k + 2]]);
        const double own_pull = demand.weights[member] / distance_paid(demand, member, centre);
        const auto [row, pull] = pulls.add(member, own_pull, demand.spread[member] > 0);
        if (pull > 0) geometry::add_difference(force, pull, demand.points[row], centre);
    }
    const double step = 1 / pulls.total;
    if (!(0 < step && step < infinity)) return;
    for (size_t axis = 0; axis < force.size(); ++axis)
        centre[axis] = static_cast<T>(centre[axis] + step * force[axis]);
    if (pulls.anchor != none)
        approach_anchor(centre, demand.points[pulls.anchor], step * demand.weights[pulls.anchor]);
}

// The cheapest offer of the candidates to take in a point. Pricing is a long chain of square roots and
// divisions, so several are priced at once.
template <class T>
Offer best_offer(const Groups<T>& groups, Labels candidates, std::span<const T> point, Load own) {
    constexpr size_t lanes = 8;
    Offer best;
    for (size_t first = 0; first < candidates.size(); first += lanes) {
        const Labels batch = candidates.subspan(first, std::min(lanes, candidates.size() - first));
        std::array<double, lanes> weights{}, paid{}, gaps{}, joint_paid, shares;
        for (size_t lane = 0; lane < batch.size(); ++lane) {
            weights[lane] = groups.weights[batch[lane]];
            paid[lane] = groups.paid[batch[lane]];
            gaps[lane] = squared_distance(point, groups.centres[batch[lane]]);
        }
        vectorised([&] {
            geometry::for_lanes<lanes>([&](size_t lane) {
                const Joint joint = joined({weights[lane], paid[lane]}, own, std::sqrt(gaps[lane]));
                joint_paid[lane] = joint.paid;
                shares[lane] = joint.share;
            });
        });
        for (size_t lane = 0; lane < batch.size(); ++lane) {
            const double price = joint_paid[lane] - paid[lane];
            if (price < best.price) best = {batch[lane], price, {joint_paid[lane], shares[lane]}};
        }
    }
    return best;
}

// Takes a point out of its group if that saves more than `price`, which it would pay elsewhere.
template <class T>
bool leave_if_cheaper(const Groups<T>& groups, int32_t group, std::span<const T> point, Load own,
                      double price) {
    const double rest = groups.weights[group] - own.weight;
    if (price == infinity || groups.sizes[group] == 1 || rest <= 1e-9 * own.weight) return false;
    const double gap = distance(point, groups.centres[group]), pays = norm(own.weight * gap, own.paid);
    const double others = std::max(0.0, groups.paid[group] - pays);
    // The point's force on the facility, as a share of the weight that stays.
    const double force =
        std::min(1.0, own.weight * gap / (pays / own.weight + 1e-3 * others / rest + 1e-300) / rest);
    const double left = others * std::sqrt(1 - force * force);
    if (!(pays + others - left - price > 1e-6 * pays)) return false;
    if (gap > 0) shift(groups.centres[group], point, -force * others / rest / gap);
    --groups.sizes[group];
    groups.weights[group] = rest;
    groups.paid[group] = left;
    return true;
}

template <class T>
Offer merger(const Groups<T>& groups, size_t one, size_t other, double pair_discount) {
    const double gap = distance(groups.centres[one], groups.centres[other]);
    const Joint joint =
        joined({groups.weights[one], groups.paid[one]}, {groups.weights[other], groups.paid[other]}, gap);
    const double discount = groups.sizes[one] + groups.sizes[other] == 2 ? pair_discount : 1.0;
    return {static_cast<int32_t>(other), discount * (joint.paid - groups.paid[one] - groups.paid[other]),
            joint};
}

}  // namespace

template <class T>
size_t recentre(Demand<T> demand, Groups<T> groups, size_t steps) {
    require_valid(groups, demand);
    // A counting sort by label, with the points that have none at the end.
    const size_t room = groups.labels.size();
    const auto bucket_of = [room](int32_t label) {
        return label == none ? room : static_cast<size_t>(label);
    };
    std::vector<int32_t> starts(room + 3), order(room);
    for (const int32_t label : groups.labels) ++starts[bucket_of(label) + 2];
    for (size_t bucket = 1; bucket < starts.size(); ++bucket) starts[bucket] += starts[bucket - 1];
    for (size_t i = 0; i < room; ++i)
        order[starts[bucket_of(groups.labels[i]) + 1]++] = static_cast<int32_t>(i);

    std::vector<double> force(demand.dim());
    size_t count = 0;
    const auto append = [&](Labels members, size_t label) {
        const std::span<T> centre = groups.centres[count];
        if (members.size() == 1) {
            std::ranges::copy(demand.points[members[0]], centre.begin());
        } else {
            if (label != count) std::ranges::copy(groups.centres[label], centre.begin());
            for (size_t step = 0; step < steps; ++step) weiszfeld_step(demand, members, centre, force);
        }
        Load load{};
        for (const int32_t row : members) {
            groups.labels[row] = static_cast<int32_t>(count);
            load.weight += demand.weights[row];
            load.paid += demand.weights[row] * distance_paid(demand, row, centre);
        }
        groups.sizes[count] = static_cast<int32_t>(members.size());
        groups.weights[count] = load.weight;
        groups.paid[count++] = load.paid;
    };
    for (size_t label = 0; label < room; ++label) {
        const size_t size = starts[label + 1] - starts[label];
        if (size > 0) append(Labels(order).subspan(starts[label], size), label);
    }
    for (size_t place = starts[room]; place < room; ++place) append(Labels(order).subspan(place, 1), count);
    return count;
}

template <class T>
std::vector<int32_t> trade(Demand<T> demand, Groups<T> groups, MatrixView<const int32_t> links, Labels owners,
                           double opening_cost) {
    require_valid(groups, demand);
    require(links.rows() == demand.size(), "each point has links");
    require_indices(links.flat(), owners.size(), none);
    require_indices(owners, groups.labels.size(), none);
    std::vector<int32_t> rivals(groups.labels.size());
    std::vector<int32_t> candidates(links.columns());
    std::vector<size_t> last_asked(demand.size() + 1, demand.size());  // By label + 1, so `none` has a place.
    for (size_t i = 0; i < groups.labels.size(); ++i) {
        const std::span<const T> point = demand.points[i];
        const Load own{demand.weights[i], demand.weights[i] * std::sqrt(demand.spread[i])};
        const int32_t group = groups.labels[i];
        if (i + 1 < demand.size()) prefetch(demand.points[i + 1]);
        last_asked[0] = last_asked[group + 1] = i;
        size_t count = 0;
        for (const int32_t link : links[i]) {  // Each group once, without a branch.
            const int32_t other = candidates[count] = link == none ? none : owners[link];
            count += std::exchange(last_asked[other + 1], i) != i ? 1 : 0;
        }
        const Labels others = Labels(candidates).first(count);
        for (const int32_t other : others) prefetch(groups.centres[other]);
        const Offer best = best_offer(groups, others, point, own);
        rivals[i] = best.group;
        const double alone = opening_cost + own.paid;
        if (group == none || !leave_if_cheaper(groups, group, point, own, std::min(best.price, alone)))
            continue;
        rivals[i] = group;
        groups.labels[i] = best.price < alone ? best.group : none;
        if (groups.labels[i] == none) continue;
        shift(groups.centres[best.group], point, best.joint.share);
        ++groups.sizes[best.group];
        groups.weights[best.group] += own.weight;
        groups.paid[best.group] = best.joint.paid;
    }
    return rivals;
}

template <class T>
void find_partners(Groups<T> groups, Labels ones, Labels others, double pair_discount, Mergers best) {
    require_valid(groups);
    require(ones.size() == others.size(), "the groups pair up");
    require(best.partners.size() == best.prices.size() && best.prices.size() <= groups.labels.size(),
            "each partner has a price");
    require_indices(ones, best.partners.size(), none);
    require_indices(others, best.partners.size(), none);
    for (size_t k = 0; k < ones.size(); ++k) {
        const int32_t one = ones[k], other = others[k];
        if (one == other || one == none || other == none || best.partners[one] == other) continue;
        if (const double price = merger(groups, one, other, pair_discount).price; price < best.prices[one]) {
            best.partners[one] = other;
            best.prices[one] = price;
        }
    }
}

template <class T>
void merge(Groups<T> groups, Indices queue, Labels partners, double pair_discount, double limit) {
    require_valid(groups);
    require(partners.size() <= groups.labels.size(), "partners are groups");
    require_indices(queue, partners.size());
    require_indices(partners, partners.size(), none);
    DisjointSets merged(groups.labels.size());
    for (const int64_t group : queue) {
        if (partners[group] == none) continue;
        const size_t one = merged.root(group), other = merged.root(partners[group]);
        if (one == other) continue;
        const Offer offer = merger(groups, one, other, pair_discount);
        if (!(offer.price <= limit)) continue;
        merged.unite(one, other);
        shift<T>(groups.centres[one], groups.centres[other], offer.joint.share);
        groups.sizes[one] += groups.sizes[other];
        groups.weights[one] += groups.weights[other];
        groups.paid[one] = offer.joint.paid;
    }
    for (int32_t& label : groups.labels) {
        if (label != none) label = static_cast<int32_t>(merged.root(label));
    }
}

template size_t recentre(Demand<float>, Groups<float>, size_t);
template std::vector<int32_t> trade(Demand<float>, Groups<float>, MatrixView<const int32_t>, Labels, double);
template void find_partners(Groups<float>, Labels, Labels, double, Mergers);
template void merge(Groups<float>, Indices, Labels, double, double);
template size_t recentre(Demand<double>, Groups<double>, size_t);
template std::vector<int32_t> trade(Demand<double>, Groups<double>, MatrixView<const int32_t>, Labels,
                                    double);
template void find_partners(Groups<double>, Labels, Labels, double, Mergers);
template void merge(Groups<double>, Indices, Labels, double, double);

}  // namespace streamufl::solve
