#include "solve/at_sites/annealing.hpp"

#include <algorithm>
#include <cmath>

namespace streamufl::solve {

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
      nowhere_(prices.size()),
      random_(seed),
      first_options_(fallbacks.size() + 2),
      options_(links.ends.size()),
      is_open_(prices.size()),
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

size_t Annealer::sweep(double temperature, double least_gain) {
    size_t moves = 0;
    for (uint32_t site = 0; site < nowhere_; ++site) {
        const Move move =
            is_open_[site] != 0 ? Move{losses_[site] - prices_[site], nowhere_} : price_opening(site);
        const double allowance = temperature > 0 ? -temperature * std::log(1 - random_.uniform()) : 0.0;
        if (!(move.change / prices_[site] + least_gain < allowance)) continue;
        toggle(site);
        if (move.closing != nowhere_) toggle(move.closing);
        ++moves;
    }
    return moves;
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
    Move best{0.0, nowhere_};
    for (const uint32_t end : ends) {
        const uint32_t rival = clients_[end].site;
        const double refund = std::exchange(refunds_[rival], 0.0);
        if (rival == nowhere_) continue;
        if (const double change = losses_[rival] - refund - prices_[rival]; change < best.change)
            best = {change, rival};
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
