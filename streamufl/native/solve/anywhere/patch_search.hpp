// Local search: visit each facility's patch, and try to close, open, split or move a facility there.
#pragma once

#include "solve/anywhere/network.hpp"

namespace streamufl::solve {

// How hard one round searches. `Intensity` in patches.py explains the fields and sets them.
struct Intensity {
    size_t sweeps, patch_size, trials;
    double boldness, patience, tolerance;
    bool may_round;
    size_t spare_sites, max_steps;
    double stretch, split_step, notable_gain;
};

// Visits every facility's patch, and again those that gained.
void search_patches(Network& network, double opening_cost, Intensity plan, uint64_t seed);

}  // namespace streamufl::solve
