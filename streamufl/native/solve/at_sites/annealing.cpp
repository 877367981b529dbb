#include "solve/at_sites/annealing.hpp"

#include <algorithm>
#include <cmath>
#include <queue>

namespace streamufl::solve {
namespace {

// A counted site that opens is tried against its neighbours, and against so many of the least needed.
constexpr size_t spares_tried = 3;
// While wandering, an unserved client proposes at most so many of its sites in a sweep.
constexpr size_t options_tried = 20;
// Any other closed site is tried with this chance, and the temperature is only enough to break ties.
constexpr double glance = 0.05, tie_breaking = 0.01;

}  // namespace

void Annealer::Client::consider(uint32_t other, double other_cost) {
    if (other_cost < cost) {
        *this = {other_cost, cost, other, site};
    } else if (other_cost < next_cost) {
        *this = {cost, other_cost, site, other};
    }
}

Annealer::Annealer(Links links, std::span<const double> fallbacks, std::span<const double> prices,
                   uint64_t seed)
    : starts_(links.starts.begin(), links.starts.end()),
      ends_(links.ends.begin(), links.ends.end()),
      costs_(links.costs.begin(), links.costs.end()),
      fallbacks_(fallbacks.begin(), fallbacks.end()),
      prices_(prices.begin(), prices.end()),
      scales_(prices_),
      nowhere_(prices.size()),
      random_(seed),
      first_options_(fallbacks.size() + 2),
      options_(links.ends.size()),
      is_open_(prices.size()),
      is_counted_(prices.size() + 1),
      clients_(fallbacks.size()),
      losses_(prices.size() + 1),
      refunds_(prices.size() + 1) {
    links.require_rows({});
    require(prices.size() == links.rows(), "each site has a price");
    require_short_labels(prices.size());
    require_indices(links.ends, fallbacks.size());
    for (size_t client = 0; client < clients_.size(); ++client) clients_[client] = unserved(client);
    for (const uint32_t client : links.ends) ++first_options_[client + 2];
    for (size_t k = 1; k < first_options_.size(); ++k) first_options_[k] += first_options_[k - 1];
    for (uint32_t site = 0; site < nowhere_; ++site) {
        const auto [clients, costs] = links[site];
        for (size_t k = 0; k < clients.size(); ++k)
            options_[first_options_[clients[k] + 1]++] = {site, costs[k]};
    }
}

Annealer::Client Annealer::unserved(size_t client) const {
    return {fallbacks_[client], fallbacks_[client], nowhere_, nowhere_};
}

void Annealer::toggle_all(Indices sites) {
    require_indices(sites, nowhere_);
    for (const int64_t site : sites) toggle(site);
}

void Annealer::fix_count(Indices counted, size_t count, std::span<const double> prices) {
    require_indices(counted, nowhere_);
    require(count <= counted.size() && prices.size() == nowhere_,
            "there are enough sites, each with a price");
    prices_.assign(prices.begin(), prices.end());
    size_t open = 0;
    for (const int64_t site : counted) {
        is_counted_[site] = 1;
        open += is_open_[site];
    }
    const bool closing = open > count;
    const auto gain = [&](uint32_t site) {
        if (closing) return prices_[site] - losses_[site];
        const auto [ends, costs] = links_of(site);
        double total = -prices_[site];
        for (size_t k = 0; k < ends.size(); ++k) total += std::max(0.0, clients_[ends[k]].cost - costs[k]);
        return total;
    };
    // Gains only fall as other sites toggle, so a stale one need not be renewed until it comes to the top.
    std::priority_queue<std::pair<double, uint32_t>> queue;
    for (const int64_t site : counted) {
        if (is_open_[site] == static_cast<uint8_t>(closing)) queue.emplace(gain(site), site);
    }
    while (open != count) {
        const uint32_t site = queue.top().second;
        queue.pop();
        if (const double now = gain(site); !queue.empty() && now < queue.top().first) {
            queue.emplace(now, site);
            continue;
        }
        toggle(site);
        open = closing ? open - 1 : open + 1;
    }
}

size_t Annealer::sweep(double temperature, double least_gain) {
    sum_losses();
    rank_spares();
    size_t moves = 0;
    for (uint32_t site = 0; site < nowhere_; ++site)
        moves += offer_move(site, temperature, least_gain) ? 1 : 0;
    return moves;
}

bool Annealer::offer_move(uint32_t site, double temperature, double least_gain) {
    if (is_open_[site] != 0 && is_counted_[site] != 0) return false;
    const Move move =
        is_open_[site] != 0 ? Move{losses_[site] - prices_[site], nowhere_} : price_opening(site);
    const double allowance = temperature > 0 ? -temperature * std::log(1 - random_.uniform()) : 0.0;
    if (!(move.change / scales_[site] + least_gain < allowance)) return false;
    toggle(site);
    if (move.closing != nowhere_) toggle(move.closing);
    return true;
}

// Raises the penalties of unserved clients and lowers the others'. Returns the sites that are worth a move:
// those that are open, and some that would serve an unserved client.
std::vector<uint8_t> Annealer::adjust_penalties(std::span<const double> fallbacks,
                                                std::span<const double> dearest, double growth,
                                                double decay) {
    std::vector<uint8_t> wanted = is_open_;
    for (size_t client = 0; client < clients_.size(); ++client) {
        const double most = fallbacks[client] - dearest[client];
        double& penalty = penalties_[client];
        penalty *= clients_[client].site == nowhere_ ? 1 + growth : 1 - decay;
        penalty = std::min(std::max(penalty, 1e-12 * most), most);
        fallbacks_[client] = dearest[client] + penalty;
        clients_[client].consider(nowhere_, fallbacks_[client]);
        if (clients_[client].site != nowhere_) continue;
        clients_[client] = unserved(client);
        const size_t first = first_options_[client], count = first_options_[client + 1] - first;
        for (size_t k = 0; penalty < most && k < std::min(count, options_tried); ++k)
            wanted[options_[first + (count > options_tried ? random_.below(count) : k)].site] = 1;
    }
    return wanted;
}

double Annealer::wander(size_t sweeps, double work, double growth, double decay) {
    const std::vector<double> fallbacks = fallbacks_;
    std::vector<double> dearest(clients_.size());
    for (size_t k = 0; k < ends_.size(); ++k)
        dearest[ends_[k]] = std::max<double>(dearest[ends_[k]], costs_[k]);
    if (penalties_.empty()) {  // The clients of each facility begin by sharing its price.
        std::vector<double> sizes(nowhere_ + 1);
        for (const Client& client : clients_) ++sizes[client.site];
        for (const Client& client : clients_)
            penalties_.push_back(client.site == nowhere_ ? infinity
                                                         : scales_[client.site] / sizes[client.site]);
    }
    std::vector<uint8_t> best = is_open_;
    double least = infinity, spent = 0;
    for (size_t turn = 0; turn < sweeps && spent < work; ++turn) {
        const std::vector<uint8_t> wanted = adjust_penalties(fallbacks, dearest, growth, decay);
        sum_losses();
        rank_spares();
        for (size_t k = 0, first = random_.below(nowhere_); k < nowhere_; ++k) {
            const size_t site = (first + k) % nowhere_;
            if (wanted[site] == 0 && random_.uniform() >= glance) continue;
            spent += static_cast<double>(links_of(site).size()) * (offer_move(site, tie_breaking, 0) ? 5 : 1);
        }
        spent += static_cast<double>(4 * clients_.size() + 2 * size_t{nowhere_});
        fallbacks_ = fallbacks;
        if (const double cost = reassign(); cost < least) {
            least = cost;
            best = is_open_;
        }
    }
    is_open_ = std::move(best);
    reassign();
    sum_losses();
    return spent + 3 * static_cast<double>(ends_.size());
}

// Assigns every client afresh, and returns the total cost. The losses are left stale.
double Annealer::reassign() {
    double total = 0;
    for (size_t client = 0; client < clients_.size(); ++client) clients_[client] = unserved(client);
    for (uint32_t site = 0; site < nowhere_; ++site) {
        if (is_open_[site] == 0) continue;
        total += prices_[site];
        const auto [ends, costs] = links_of(site);
        for (size_t k = 0; k < ends.size(); ++k) clients_[ends[k]].consider(site, costs[k]);
    }
    for (const Client& client : clients_) total += client.cost;
    return total;
}

// Running sums drift, most of all where a fallback is dear.
void Annealer::sum_losses() {
    std::ranges::fill(losses_, 0.0);
    for (const Client& client : clients_) losses_[client.site] += client.next_cost - client.cost;
}

void Annealer::rank_spares() {
    spares_.clear();
    for (uint32_t site = 0; site < nowhere_; ++site) {
        if (is_open_[site] != 0 && is_counted_[site] != 0) spares_.push_back(site);
    }
    std::ranges::sort(spares_, {},
                      [&](uint32_t site) { return std::pair(prices_[site] - losses_[site], site); });
}

// The change in cost from opening a site, and the site best closed with it, if any is.
Annealer::Move Annealer::price_opening(uint32_t site) {
    const auto [ends, costs] = links_of(site);
    double gain = 0;
    for (size_t k = 0; k < ends.size(); ++k) {
        const Client& client = clients_[ends[k]];
        const double cost = costs[k], now = client.cost, next = client.next_cost;
        gain += now - std::min(now, cost);
        refunds_[client.site] += next - std::min(next, std::max(cost, now));
    }
    const bool counted = is_counted_[site] != 0;
    Move best{counted ? infinity : 0.0, nowhere_};
    const auto weigh = [&](uint32_t rival) {
        const double refund = std::exchange(refunds_[rival], 0.0);
        if (rival == nowhere_ || is_counted_[rival] != is_counted_[site]) return;
        if (const double change = losses_[rival] - refund - prices_[rival]; change < best.change)
            best = {change, rival};
    };
    for (const uint32_t end : ends) weigh(clients_[end].site);
    while (!spares_.empty() && is_open_[spares_.back()] == 0) spares_.pop_back();
    for (size_t k = 1; counted && k <= std::min(spares_tried, spares_.size()); ++k) {
        if (const uint32_t spare = spares_[spares_.size() - k]; is_open_[spare] != 0) weigh(spare);
    }
    return {best.change + prices_[site] - gain, best.closing};
}

void Annealer::toggle(uint32_t site) {
    is_open_[site] ^= 1;
    const auto [ends, costs] = links_of(site);
    for (size_t k = 0; k < ends.size(); ++k) {
        Client& client = clients_[ends[k]];
        const Client before = client;
        if (is_open_[site] != 0) {
            if (!(costs[k] < client.next_cost)) continue;
            client.consider(site, costs[k]);
        } else {
            if (site != client.site && site != client.next_site) continue;
            client = unserved(ends[k]);
            for (size_t m = first_options_[ends[k]]; m < first_options_[ends[k] + 1]; ++m) {
                if (is_open_[options_[m].site] != 0) client.consider(options_[m].site, options_[m].cost);
            }
        }
        losses_[before.site] -= before.next_cost - before.cost;
        losses_[client.site] += client.next_cost - client.cost;
    }
}

std::tuple<std::vector<uint8_t>, std::vector<int64_t>, std::vector<double>> Annealer::solution() const {
    std::vector<int64_t> sites(clients_.size());
    std::vector<double> costs(clients_.size());
    for (size_t client = 0; client < clients_.size(); ++client) {
        sites[client] = clients_[client].site;
        costs[client] = clients_[client].cost;
    }
    return {is_open_, std::move(sites), std::move(costs)};
}

std::vector<int64_t> components(size_t count, Indices tails, Indices heads) {
    require(tails.size() == heads.size(), "each edge has two ends");
    require_indices(tails, count);
    require_indices(heads, count);
    DisjointSets sets(count);
    for (size_t edge = 0; edge < tails.size(); ++edge) sets.unite(tails[edge], heads[edge]);
    std::vector<int64_t> roots(count);
    for (size_t node = 0; node < count; ++node) roots[node] = static_cast<int64_t>(sets.root(node));
    return roots;
}

}  // namespace streamufl::solve
