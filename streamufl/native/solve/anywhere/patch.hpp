// A patch is a few neighbouring facilities with their points. A `Pricer` prices trial layouts on it.
#pragma once

#include <memory>

#include "solve/anywhere/demand.hpp"

namespace streamufl::solve {

// Sites are numbered in four bits, and the last number stands for the world outside the patch.
constexpr size_t max_sites = 15;
constexpr uint8_t outside = max_sites;

// One way to serve a patch: a few sites, some of them open.
struct Layout {
    Matrix<double> sites;
    uint32_t open = 0;  // A bit for each site.

    size_t size() const { return sites.rows(); }
    bool is_open(size_t site) const { return (open >> site & 1) != 0; }
    void toggle(size_t site) { open ^= uint32_t{1} << site; }
};

struct Member {
    int32_t row;
    int32_t rival;        // The nearest known facility outside the patch, or `none`,
    double rival_square;  // and the squared distance to it.
};

// A member's nearest and second nearest, among the open sites and its rival `outside`.
struct Choices {
    uint8_t first, second;
};

// A member pays for its nearest site, its rival or its fallback, whichever is cheapest.
class Pricer {
public:
    virtual ~Pricer() = default;

    // Takes on a patch, whose members must outlive the work on it. False if it cannot price them reliably.
    virtual bool load(std::span<const Member> members, const Layout& layout) = 0;

    // Connects each member to its nearest open site, and returns what all of them pay.
    virtual double connect(const Layout& layout) = 0;

    // After `connect`: moves each open site by a Weiszfeld step, lengthened by a factor below 2.
    virtual void move_sites(Layout& layout, double stretch) = 0;

    // After `connect`: what each member would save with a facility of its own.
    virtual void list_savings(std::span<double> savings) const = 0;

    virtual void list_choices(const Layout& layout, std::span<Choices> choices) = 0;
};

// In double precision, with Elkan's bounds to spare most distances. It takes any patch.
std::unique_ptr<Pricer> exact_pricer(Demand<double> demand);

// Measures every member against every site, 16 at a time in single precision. It declines a patch where
// rounding could matter beside an opening cost.
std::unique_ptr<Pricer> scanning_pricer(Demand<double> demand, double opening_cost);

}  // namespace streamufl::solve
