#include "solve/anywhere/demand.hpp"

#include <algorithm>

#include "core/floats.hpp"
#include "core/hashing.hpp"

namespace streamufl::solve {

template <class T>
std::vector<int64_t> first_copies(Demand<T> demand) {
    demand.require_valid();
    std::vector<int32_t> table(size_t{2} << std::bit_width(demand.size()), none);  // With linear probing.
    std::vector<int64_t> firsts(demand.size());
    for (size_t i = 0; i < demand.size(); ++i) {
        const std::span<const T> point = demand.points[i];
        uint64_t hash = 0;
        for (const double coordinate : point) {
            hash = std::rotl(hash, 29) * 0x9E3779B97F4A7C15 + bits_of(coordinate + 0.0);  // -0.0 becomes 0.0.
        }
        size_t slot = mix(hash) & (table.size() - 1);
        while (table[slot] != none && !std::ranges::equal(point, demand.points[table[slot]])) {
            slot = (slot + 1) & (table.size() - 1);
        }
        int32_t& first = table[slot];
        if (first == none || demand.spread[first] != demand.spread[i] ||
            demand.fallback[first] != demand.fallback[i]) {
            first = static_cast<int32_t>(i);
        }
        firsts[i] = first;
    }
    return firsts;
}

template std::vector<int64_t> first_copies(Demand<float>);
template std::vector<int64_t> first_copies(Demand<double>);

}  // namespace streamufl::solve
