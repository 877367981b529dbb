// Counters in few bytes. Each is a zigzag LEB128 number, and a 0 is followed by how many more zeros come.
#pragma once

#include "grid/tree.hpp"

namespace streamufl::grid {

std::vector<uint8_t> pack(std::span<const uint64_t> counters);

// Into counters that are all zero. Returns whether the bytes were those of exactly so many.
bool unpack(std::span<const uint8_t> bytes, Counters counters);

}  // namespace streamufl::grid
