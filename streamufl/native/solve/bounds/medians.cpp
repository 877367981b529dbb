#include "solve/bounds/medians.hpp"

#include <algorithm>

#include "geometry/distance.hpp"

namespace streamufl::solve {

Matrix<double> bidders_medians(Links links, Indices sites, MatrixView<const double> clients,
                               std::span<const double> rates, std::span<const double> bids, size_t steps) {
    links.require_rows(sites);
    require(rates.size() == clients.rows() && bids.size() == clients.rows(),
            "each client has a rate and a bid");
    Matrix<double> places(sites.size(), clients.columns());
    std::vector<double> force(clients.columns());
    for (size_t index = 0; index < sites.size(); ++index) {
        const auto [ends, costs] = links[sites[index]];
        const std::span<double> place = places[index];
        for (size_t step = 0; step < steps; ++step) {
            std::ranges::fill(force, 0.0);
            double total = 0;
            for (size_t k = 0; k < ends.size(); ++k) {
                const double rate = rates[ends[k]], bid = bids[ends[k]];
                const double cost = step == 0 ? costs[k] : rate * geometry::distance(clients[ends[k]], place);
                if (!(cost < bid)) continue;
                const double pull = step == 0 ? rate : rate * (rate / std::max(cost, 1e-9 * bid));
                total += pull;
                geometry::add_difference(force, pull, clients[ends[k]], place);
            }
            if (!(0 < total && total < 1e200)) continue;
            for (size_t axis = 0; axis < place.size(); ++axis) place[axis] += force[axis] / total;
        }
    }
    return places;
}

}  // namespace streamufl::solve
