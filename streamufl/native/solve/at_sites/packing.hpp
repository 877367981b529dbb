// The generalised assignment problem: each client's whole demand goes to one of the open sites.
#pragma once

#include "solve/at_sites/supply.hpp"

namespace streamufl::solve {

// The cost and each client's position in `opened`, or the position after the last for its fallback. No
// capacity is exceeded. The search begins at `start`, which may exceed some, and the `tolls` are those of
// the transportation problem.
std::pair<double, std::vector<int64_t>> pack(Supply supply, Indices opened, std::span<const double> tolls,
                                             Indices start, size_t sweeps, uint64_t seed);

}  // namespace streamufl::solve
