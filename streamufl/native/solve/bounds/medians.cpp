#include "solve/bounds/medians.hpp"

#include <algorithm>

#include "geometry/distance.hpp"

namespace streamufl::solve {
namespace {

struct Bidders {
    MatrixView<const double> points;
    std::span<const double> rates, bids;
};

// The first step goes by the links' costs to the bidders' mean. Later ones go by the costs at the place.
void step_to_median(Links::Row site, const Bidders& bidders, bool is_first, std::span<double> place,
                    std::span<double> force) {
    std::ranges::fill(force, 0.0);
    double total = 0;
    for (size_t k = 0; k < site.size(); ++k) {
        const std::span<const double> point = bidders.points[site.ends[k]];
        const double rate = bidders.rates[site.ends[k]], bid = bidders.bids[site.ends[k]];
        const double cost = is_first ? site.costs[k] : rate * geometry::distance(point, place);
        if (!(cost < bid)) continue;
        const double pull = is_first ? rate : rate * (rate / std::max(cost, 1e-9 * bid));
        total += pull;
        geometry::add_difference(force, pull, point, place);
    }
    if (!(0 < total && total < 1e200)) return;
    for (size_t axis = 0; axis < place.size(); ++axis) place[axis] += force[axis] / total;
}

}  // namespace

Matrix<double> bidders_medians(Links links, Indices sites, MatrixView<const double> clients,
                               std::span<const double> rates, std::span<const double> bids, size_t steps) {
    links.require_rows(sites);
    require(rates.size() == clients.rows() && bids.size() == clients.rows(),
            "each client has a rate and a bid");
    Matrix<double> places(sites.size(), clients.columns());
    std::vector<double> force(clients.columns());
    for (size_t k = 0; k < sites.size(); ++k) {
        for (size_t step = 0; step < steps; ++step)
            step_to_median(links[sites[k]], {clients, rates, bids}, step == 0, places[k], force);
    }
    return places;
}

}  // namespace streamufl::solve
