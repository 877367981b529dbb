#include "solve/at_sites/links.hpp"

#include <algorithm>

#include "core/simd.hpp"
#include "geometry/distance.hpp"

namespace streamufl::solve {
namespace {

template <class T>
T offered(Links::Row site, const T* bids) {
    return geometry::sum_terms<16>(site.size(),
                                   [bids, ends = site.ends.data(), costs = site.costs.data()](size_t k) {
                                       const T surplus = bids[ends[k]] - costs[k];
                                       return surplus > 0 ? surplus : 0;
                                   });
}

// The comparisons vectorise when they are apart from the scattered sums.
void list_cover(Links::Row site, const float* __restrict bids, float opening, float* __restrict added) {
    for (size_t k = 0; k < site.size(); ++k) added[k] = site.costs[k] < bids[site.ends[k]] ? opening : 0.0F;
}

}  // namespace

template <class T>
std::vector<double> offers(Links links, Indices sites, std::span<const T> bids) {
    links.require_rows(sites);
    std::vector<double> totals(sites.size());
    vectorised([&] {
        for (size_t place = 0; place < sites.size(); ++place)
            totals[place] = offered(links[sites[place]], bids.data());
    });
    return totals;
}

template std::vector<double> offers(Links, Indices, std::span<const float>);
template std::vector<double> offers(Links, Indices, std::span<const double>);

std::pair<std::vector<double>, std::vector<double>> limited_offers(Links links, Indices sites,
                                                                   std::span<const double> capacities,
                                                                   std::span<const double> demands,
                                                                   std::span<const double> bids) {
    links.require_rows(sites);
    require(capacities.size() == links.rows() && demands.size() == bids.size(),
            "sites have capacities, and clients demands");
    std::vector<double> totals(sites.size()), taken(bids.size());
    std::vector<std::pair<double, uint32_t>> bidders;
    for (size_t place = 0; place < sites.size(); ++place) {
        const auto [ends, costs] = links[sites[place]];
        double room = capacities[sites[place]], wanted = 0;
        bidders.clear();
        for (size_t k = 0; k < ends.size(); ++k) {
            if (!(costs[k] < bids[ends[k]])) continue;
            bidders.emplace_back((bids[ends[k]] - costs[k]) / demands[ends[k]], ends[k]);
            wanted += demands[ends[k]];
        }
        if (wanted > room) std::ranges::sort(bidders, std::greater());
        for (const auto& [offer, client] : bidders) {
            const double amount = std::min(room, demands[client]);
            totals[place] += offer * amount;
            taken[client] += amount / demands[client];
            room -= amount;
            if (room <= 0) break;
        }
    }
    return {std::move(totals), std::move(taken)};
}

std::vector<float> cover(Links links, Indices sites, std::span<const double> openings,
                         std::span<const float> bids) {
    links.require_rows(sites);
    require(openings.size() == links.rows(), "each site has an opening");
    std::vector<float> totals(bids.size()), added;
    vectorised([&] {
        for (const int64_t site : sites) {
            const Links::Row row = links[site];
            if (added.size() < row.size()) added.resize(row.size());
            list_cover(row, bids.data(), static_cast<float>(openings[site]), added.data());
#pragma GCC unroll 4
            for (size_t k = 0; k < row.size(); ++k) totals[row.ends[k]] += added[k];
        }
    });
    return totals;
}

void trim_bids(Links links, Indices sites, std::span<const double> prices, std::span<double> bids) {
    links.require_rows(sites);
    require(prices.size() == links.rows(), "each site has a price");
    for (const int64_t site : sites) {
        const double excess = offered(links[site], bids.data()) / prices[site];
        if (!(excess > 1)) continue;
        const auto [clients, costs] = links[site];
        for (size_t k = 0; k < clients.size(); ++k) {
            double& bid = bids[clients[k]];
            if (bid > costs[k]) bid = costs[k] + (bid - costs[k]) / excess;
        }
    }
}

}  // namespace streamufl::solve
