// Points dealt into groups, each with a facility, and the moves that change who is with whom.
//
// In many dimensions a facility's step is at right angles to nearly all of its points. So a group of weight
// W at a mean distance r pays about W * sqrt(r^2 + t^2) once its facility has moved by t. That prices a move
// together with the steps that it causes, without a look at the other members.
#pragma once

#include "solve/anywhere/demand.hpp"

namespace streamufl::solve {

using Labels = std::span<const int32_t>;

// Each group's cheapest merger so far.
struct Mergers {
    std::span<int32_t> partners;
    std::span<double> prices;
};

// There is room for a group for each point.
template <class T>
struct Groups {
    std::span<int32_t> labels;  // Each point's group, or `none` if it is to get one of its own.
    MatrixView<T> centres;
    std::span<int32_t> sizes;
    std::span<double> weights;
    std::span<double> paid;  // The sum of the members' weighted distances.
};

// Packs the groups in use at the front, takes Weiszfeld steps, adds up exactly what each group pays, and
// returns their number.
template <class T>
size_t recentre(Demand<T> demand, Groups<T> groups, size_t steps);

// Moves each point i to the best of the groups owners[links[i]], or out on its own. Returns for each point
// the best group that it is not in.
template <class T>
std::vector<int32_t> trade(Demand<T> demand, Groups<T> groups, MatrixView<const int32_t> links, Labels owners,
                           double opening_cost);

// Offers the group ones[k] a merger with others[k]. The discount multiplies the price for two single points.
template <class T>
void find_partners(Groups<T> groups, Labels ones, Labels others, double pair_discount, Mergers best);

// Merges each queued group with its partner, if the price is by then still within the limit.
template <class T>
void merge(Groups<T> groups, Indices queue, Labels partners, double pair_discount, double limit);

}  // namespace streamufl::solve
