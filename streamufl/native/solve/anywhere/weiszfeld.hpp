// One step of a facility towards the geometric median of its points.
//
// Each point pulls with its weight over its distance, and Weiszfeld's step goes to the mean under those
// pulls. That step can neither land on a point nor leave one. So one point, the anchor, is left out of the
// mean and treated exactly. It is the point without spread that pulls hardest.
#pragma once

#include "geometry/distance.hpp"
#include "solve/indices.hpp"

namespace streamufl::solve {

// The pulls on one facility.
struct Pulls {
    double total = 0;  // Without the anchor's.
    double hardest = 0;
    int64_t anchor = none;

    // Returns the point and the pull to add to the mean: these, or those of the anchor that they displace.
    std::pair<int64_t, double> add(int64_t point, double pull, bool has_spread) {
        if (pull > hardest && !has_spread) {
            std::swap(point, anchor);
            std::swap(pull, hardest);
        }
        total += pull;
        return {point, pull};
    }
};

// Moves a facility this share of the way to a target. A share of 1 lands on it exactly.
template <class Facility, class Target>
void move_towards(const Facility& facility, const Target& target, double share) {
    const auto kept = static_cast<typename Facility::value_type>(1 - share);
    for (size_t axis = 0; axis < facility.size(); ++axis) {
        facility[axis] = target[axis] + kept * (facility[axis] - target[axis]);
    }
}

// The anchor's part of a step: `reach` is its weight over the others' total pull.
template <class Facility, class Anchor>
void approach_anchor(const Facility& facility, const Anchor& anchor, double reach) {
    const double gap = geometry::distance(facility, anchor);
    move_towards(facility, anchor, gap > reach ? reach / gap : 1.0);
}

}  // namespace streamufl::solve
