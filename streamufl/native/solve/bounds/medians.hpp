// The places between the points that are offered most, which tighten the bound for facilities anywhere.
#pragma once

#include "solve/at_sites/links.hpp"

namespace streamufl::solve {

// For each site: from the mean of its bidders, Weiszfeld steps towards the median of those whose bids
// reach it. The mean counts as the first step. A client's rate turns its distances into costs.
Matrix<double> bidders_medians(Links links, Indices sites, MatrixView<const double> clients,
                               std::span<const double> rates, std::span<const double> bids, size_t steps);

}  // namespace streamufl::solve
