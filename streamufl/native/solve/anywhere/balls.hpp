// The places from which one facility reaches all of its points: an intersection of balls.
#pragma once

#include "geometry/distance.hpp"
#include "solve/indices.hpp"

namespace streamufl::solve {

// Few of the balls decide either answer. So each method solves for an active set, adds the ball that is
// missed by most, and repeats.
class Intersection {
public:
    Intersection(MatrixView<const double> centres, std::span<const double> radii,
                 std::span<const size_t> rows)
        : centres_(centres), radii_(radii), rows_(rows) {}

    bool holds(std::span<const double> place) const { return rows_.empty() || worst(place).second <= 0; }

    // Moves the place to where its largest excess is least. With equal radii, that is the centre of the
    // smallest ball around the points.
    void centre(std::span<double> place) const;

    // Moves the place to the nearest one inside. If there is little or no room, it may end outside.
    void project(std::span<double> place) const;

private:
    struct Active {
        size_t row;
        double multiplier;
    };

    double excess(size_t row, std::span<const double> place) const {
        return geometry::squared_distance(centres_[row], place) - radii_[row] * radii_[row];
    }
    std::pair<size_t, double> worst(std::span<const double> place) const;

    MatrixView<const double> centres_;
    std::span<const double> radii_;
    std::span<const size_t> rows_;
};

}  // namespace streamufl::solve
