// Integer hashing. Words are unsigned, so that products wrap around as the file formats assume.
#pragma once

#include <cstdint>

namespace streamufl {

// MurmurHash3's 64-bit finaliser.
constexpr std::uint64_t mix(std::uint64_t word) {
    word = (word ^ word >> 33) * 0xFF51AFD7ED558CCD;
    word = (word ^ word >> 33) * 0xC4CEB9FE1A85EC53;
    return word ^ word >> 33;
}

constexpr std::uint64_t low_bits(int count) { return (std::uint64_t{1} << count) - 1; }

}  // namespace streamufl
