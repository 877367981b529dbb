#include "solve/at_sites/links.hpp"

#include "core/simd.hpp"
#include "geometry/distance.hpp"

namespace streamufl::solve {
namespace {

double offered(Links::Row site, std::span<const double> bids) {
    return geometry::sum_terms<8>(site.size(), [=](size_t k) {
        const double surplus = bids[site.ends[k]] - site.costs[k];
        return surplus > 0 ? surplus : 0.0;
    });
}

}  // namespace

std::vector<double> offers(Links links, Indices sites, std::span<const double> bids) {
    links.require_rows(sites);
    std::vector<double> totals(sites.size());
    vectorised([&] {
        for (size_t place = 0; place < sites.size(); ++place)
            totals[place] = offered(links[sites[place]], bids);
    });
    return totals;
}

std::vector<double> cover(Links links, Indices sites, std::span<const double> openings,
                          std::span<const double> bids) {
    links.require_rows(sites);
    require(openings.size() == links.rows(), "each site has an opening");
    std::vector<double> totals(bids.size());
    for (const int64_t site : sites) {
        const auto [clients, costs] = links[site];
        const std::array<double, 2> added{0.0,
                                          openings[site]};  // A table, since a branch would be mispredicted.
        for (size_t k = 0; k < clients.size(); ++k)
            totals[clients[k]] += added[costs[k] < bids[clients[k]] ? 1 : 0];
    }
    return totals;
}

void trim_bids(Links links, Indices sites, std::span<const double> prices, std::span<double> bids) {
    links.require_rows(sites);
    require(prices.size() == links.rows(), "each site has a price");
    for (const int64_t site : sites) {
        const double excess = offered(links[site], bids) / prices[site];
        if (!(excess > 1)) continue;
        const auto [clients, costs] = links[site];
        for (size_t k = 0; k < clients.size(); ++k) {
            double& bid = bids[clients[k]];
            if (bid > costs[k]) bid = costs[k] + (bid - costs[k]) / excess;
        }
    }
}

}  // namespace streamufl::solve
