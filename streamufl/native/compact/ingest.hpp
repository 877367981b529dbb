// The way of a batch into a compact sketch's lanes.
//
// Each point is projected and encoded in one go, and its slots are fetched while the next points are
// projected. So the wait for memory, which would take as long again, is hidden.
#pragma once

#include <deque>
#include <mutex>

#include "compact/rows.hpp"
#include "geometry/hadamard.hpp"

namespace streamufl::compact {

using geometry::HadamardProjection;

// It refers to the lanes and projections that it is given, which must outlive it. Threads may share it.
class Ingest {
public:
    // A point is projected, unless `projection` is null; divided by its length, if it is to be
    // normalised; and multiplied by `unit`.
    Ingest(const HadamardProjection* projection, bool normalize, double unit, const Lane& cells, Grid fine,
           const Lane& coarse_cells, Grid coarse);
    Ingest(const Ingest&) = delete;

    // The lane keeps the points whose cells are deep enough for it, under their own projection.
    void keep_witnesses(const Lane& lane, Grid grid, const HadamardProjection* projection);

    // The lane keeps one in 2^halvings of the points of the regions that are deep enough for it. A region is
    // a cube of this side in the first few axes.
    void keep_regions(const Lane& lane, Grid grid, double side, std::span<const double> shift, int halvings);

    template <class Real>
    void add(Arena arena, MatrixView<const Real> points, std::span<const int64_t> counts,
             std::span<const int64_t> tags);

private:
    struct Target {
        Target(const Lane& to, Grid on);

        const Lane* lane;
        Grid grid;
        std::mutex writing;
    };
    struct Regions {
        size_t target;
        double side;
        std::vector<double> shift;
        int halvings;
    };
    class Writer;

    template <class Real>
    void place(const HadamardProjection* projection, MatrixView<const Real> points, size_t row,
               std::span<double> image) const;

    const HadamardProjection *projection_, *witness_projection_ = nullptr;
    bool normalize_;
    double unit_;
    std::deque<Target> targets_;  // The cells, the coarse cells, and any others.
    std::vector<Regions> regions_;
    size_t witnesses_ = 0;  // Their target, or 0 for none.
};

}  // namespace streamufl::compact
