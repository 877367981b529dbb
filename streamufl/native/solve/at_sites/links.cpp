#include "solve/at_sites/links.hpp"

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
