// Counters in few bytes. Each is a zigzag LEB128 number, and a 0 is followed by how many more zeros come.
#pragma once

#include <tuple>

#include "grid/tree.hpp"

namespace streamufl::grid {

std::vector<uint8_t> pack(std::span<const uint64_t> counters);

// Into counters that are all zero. Returns whether the bytes were those of exactly so many.
bool unpack(std::span<const uint8_t> bytes, Counters counters);

// The same verdict, with the places and the values of the counters that are not zero.
using Entries = std::tuple<bool, std::vector<int64_t>, std::vector<int64_t>>;
Entries unpack_entries(std::span<const uint8_t> bytes, size_t count);

}  // namespace streamufl::grid
