// The transportation problem: the cheapest way to serve divisible demand from open sites with capacities.
#pragma once

#include <tuple>

#include "solve/at_sites/supply.hpp"

namespace streamufl::solve {

// The cost, each open site's toll, the flows as clients, positions in `opened` and amounts, and the steps of
// work done. A toll is the dual price of a unit of capacity: every flow goes where cost plus toll is least.
using Transport = std::tuple<double, std::vector<double>, std::vector<int64_t>, std::vector<int64_t>,
                             std::vector<double>, size_t>;

// Any `tolls` will do as a start, and good ones save time. As soon as the cost is known to pass `cutoff`, the
// result is an infinite cost and the work.
Transport transport(Supply supply, Indices opened, std::span<const double> tolls, double cutoff);

}  // namespace streamufl::solve
