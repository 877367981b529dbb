// Local search for a few facilities anywhere, where no point may travel further than its reach.
#pragma once

#include "solve/anywhere/demand.hpp"

namespace streamufl::solve {

// Facilities that leave no more weight unreached than the given ones and, at equal weight, cost no more.
// A point with a finite fallback counts as reached, and spreads are not used. Unless it is to `keep_count`,
// the given facilities must reach every point. It ends after so many `trials` that gain little.
Matrix<double> search_reach(Demand<double> demand, std::span<const double> reach,
                            MatrixView<const double> facilities, double opening_cost, bool keep_count,
                            size_t trials, uint64_t seed);

}  // namespace streamufl::solve
