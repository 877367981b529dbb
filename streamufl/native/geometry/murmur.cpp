#include "geometry/murmur.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <optional>

#include "core/hashing.hpp"

namespace streamufl::geometry {
namespace {

static_assert(std::endian::native == std::endian::little);

using Halves = std::array<uint64_t, 2>;

Halves murmur(std::span<const std::byte> bytes) {
    constexpr uint64_t c1 = 0x87C37B91114253D5, c2 = 0x4CF5AD432745937F;
    const auto first = [](uint64_t word) { return std::rotl(word * c1, 31) * c2; };
    const auto second = [](uint64_t word) { return std::rotl(word * c2, 33) * c1; };
    uint64_t low = 0, high = 0;
    size_t at = 0;
    for (Halves block; at + sizeof block <= bytes.size(); at += sizeof block) {
        std::memcpy(block.data(), &bytes[at], sizeof block);
        low = (std::rotl(low ^ first(block[0]), 27) + high) * 5 + 0x52DCE729;
        high = (std::rotl(high ^ second(block[1]), 31) + low) * 5 + 0x38495AB5;
    }
    Halves tail{};
    for (size_t k = 0; at + k < bytes.size(); ++k)
        tail[k / 8] |= std::to_integer<uint64_t>(bytes[at + k]) << 8 * (k % 8);
    high ^= second(tail[1]) ^ bytes.size();
    low = (low ^ first(tail[0]) ^ bytes.size()) + high;
    high = mix(high + low);
    low = mix(low) + high;
    return {low, high + low};
}

// Of up to 20 digits, in the one way that Python would write it.
std::optional<uint64_t> integer_in(std::span<const uint8_t> text) {
    const bool is_negative = text.size() > 1 && text[0] == '-';
    const std::span<const uint8_t> digits = text.subspan(is_negative ? 1 : 0);
    if (digits.empty() || digits.size() > 20 || (digits[0] == '0' && text.size() > 1)) return std::nullopt;
    uint64_t number = 0;
    for (const uint8_t digit : digits) {
        if (digit < '0' || digit > '9') return std::nullopt;
        number = number * 10 + (digit - '0');
    }
    return is_negative ? 0 - number : number;
}

}  // namespace

Matrix<uint64_t> digest_rows(MatrixView<const uint64_t> rows) {
    Matrix<uint64_t> digests(rows.rows(), 2);
    for (size_t i = 0; i < rows.rows(); ++i)
        std::ranges::copy(murmur(std::as_bytes(rows[i])), digests[i].begin());
    return digests;
}

std::vector<uint64_t> number_texts(std::span<const uint8_t> bytes, std::span<const int64_t> offsets) {
    require(!offsets.empty() && offsets[0] >= 0 && std::ranges::is_sorted(offsets) &&
                static_cast<size_t>(offsets.back()) <= bytes.size(),
            "the texts lie in order within the bytes");
    std::vector<uint64_t> numbers(offsets.size() - 1);
    for (size_t i = 0; i < numbers.size(); ++i) {
        const std::span<const uint8_t> text = bytes.subspan(offsets[i], offsets[i + 1] - offsets[i]);
        const std::optional<uint64_t> integer = integer_in(text);
        numbers[i] = integer ? *integer : murmur(std::as_bytes(text))[0];
    }
    return numbers;
}

}  // namespace streamufl::geometry
