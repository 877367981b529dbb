// The searches' random numbers. Unlike the standard library's distributions, they are the same everywhere.
#pragma once

#include "core/arrays.hpp"
#include "core/hashing.hpp"

namespace streamufl::solve {

// A hashed counter, as in SplitMix64.
class Random {
public:
    explicit Random(uint64_t seed) : counter_(mix(seed)) {}

    // In [0, 1).
    double uniform() {
        counter_ += 0x9E3779B97F4A7C15;
        return static_cast<double>(mix(counter_) >> 11) * 0x1p-53;
    }

    size_t below(size_t count) { return static_cast<size_t>(uniform() * static_cast<double>(count)); }

private:
    uint64_t counter_;
};

}  // namespace streamufl::solve
