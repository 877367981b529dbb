// A first solution in O(n log n): halve the points again and again, and keep the tree's cheapest cut.
#pragma once

#include "solve/anywhere/demand.hpp"

namespace streamufl::solve {

// At least one facility, with neighbours in space mostly near each other in the result. A node is halved
// by `rounds` rounds of 2-means on about `sample` of its points.
Matrix<double> first_facilities(Demand<double> demand, double opening_cost, size_t rounds, size_t sample,
                                uint64_t seed);

}  // namespace streamufl::solve
