// Makes bids feasible at every place in up to three dimensions, by branch and bound over boxes.
//
// A client at x that bids v offers a place c its rate times max(0, v - |x - c|). Putting the tangent plane
// at a box's centre in place of the distance can only raise that, and makes the total convex in c. So no
// place in the box is offered more than its best corner, and that estimate errs only by the square of the
// box's width.
#pragma once

#include "solve/indices.hpp"

namespace streamufl::solve {

// The bids, lowered until no place is offered more than 1 + 1e-9. A box that is offered too much is split
// until its estimate is within `tolerance`; then its clients' bids fall. With `on_points` the only places
// are the points, which should be in spatial order.
std::vector<double> feasible_bids(MatrixView<const double> points, std::span<const double> rates,
                                  std::span<const double> bids, bool on_points, double tolerance);

}  // namespace streamufl::solve
