// A sparse table of what clients would pay at candidate sites, and the sums that the dual needs of it.
//
// Each client bids, and what a bid exceeds a link's cost by is offered to that link's site.
#pragma once

#include "solve/indices.hpp"

namespace streamufl::solve {

// Compressed sparse rows, one for each site. Checking every link would take as long as a sum over them, so
// the functions here trust that `starts` ascends and that `ends` are numbers of clients.
struct Links {
    std::span<const int64_t> starts;
    std::span<const uint32_t> ends;
    std::span<const float> costs;

    struct Row {
        std::span<const uint32_t> ends;
        std::span<const float> costs;

        size_t size() const { return ends.size(); }
    };

    size_t rows() const { return starts.size() - 1; }

    Row operator[](size_t row) const {
        const size_t first = starts[row], count = starts[row + 1] - starts[row];
        return {ends.subspan(first, count), costs.subspan(first, count)};
    }

    void require_rows(Indices wanted) const {
        require(!starts.empty() && static_cast<size_t>(starts.back()) == ends.size() &&
                    costs.size() == ends.size(),
                "each link has a row, an end and a cost");
        require_indices(wanted, rows());
    }
};

// What each of the sites is offered.
template <class T>
std::vector<double> offers(Links links, Indices sites, std::span<const T> bids);

// What each of the sites is offered by the clients that offer most per unit of demand, up to its capacity,
// and for each client the sum of the shares of it that these sites take.
std::pair<std::vector<double>, std::vector<double>> limited_offers(Links links, Indices sites,
                                                                   std::span<const double> capacities,
                                                                   std::span<const double> demands,
                                                                   std::span<const double> bids);

// For each client, the sum of the openings of those sites that cost it less than its bid.
std::vector<float> cover(Links links, Indices sites, std::span<const double> openings,
                         std::span<const float> bids);

// Shrinks the offers to each site in turn by one factor, until they add up to no more than its price.
void trim_bids(Links links, Indices sites, std::span<const double> prices, std::span<double> bids);

}  // namespace streamufl::solve
