// Floating-point steps that are exact, and that vectorise on every instruction set.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

namespace streamufl {

// Adding this to a number below 2^51 rounds it to a whole one, ties to even, in the sum's low bits.
constexpr double rounder = 0x1.8p52;

constexpr std::uint64_t bits_of(double value) { return std::bit_cast<std::uint64_t>(value); }

// The exponent of a positive normal number: floor(log2(value)).
constexpr std::int64_t exponent_of(double value) {
    return static_cast<std::int64_t>(bits_of(value) >> 52) - 1023;
}

constexpr double power_of_two(std::int64_t exponent) {
    return std::bit_cast<double>(static_cast<std::uint64_t>(exponent + 1023) << 52);
}

// Within ±limit, so that it converts to an integer. Unlike std::clamp, it lets no NaN through.
constexpr double clamped(double value, double limit) { return std::min(limit, std::max(-limit, value)); }

}  // namespace streamufl
