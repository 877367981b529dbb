#include "grid/packing.hpp"

#include <optional>

namespace streamufl::grid {
namespace {

void write_number(std::vector<uint8_t>& bytes, uint64_t number) {
    for (; number >= 128; number >>= 7) bytes.push_back(static_cast<uint8_t>(number | 128));
    bytes.push_back(static_cast<uint8_t>(number));
}

std::optional<uint64_t> read_number(std::span<const uint8_t> bytes, size_t& at) {
    uint64_t number = 0;
    for (int shift = 0; shift < 64 && at < bytes.size(); shift += 7) {
        number |= uint64_t{bytes[at] & 127U} << shift;
        if (bytes[at++] < 128) return number;
    }
    return std::nullopt;
}

}  // namespace

std::vector<uint8_t> pack(std::span<const uint64_t> counters) {
    std::vector<uint8_t> bytes;
    for (size_t i = 0; i < counters.size();) {
        const uint64_t counter = counters[i++];
        write_number(bytes, counter << 1 ^ (0 - (counter >> 63)));
        if (counter != 0) continue;
        const size_t start = i;
        while (i < counters.size() && counters[i] == 0) ++i;
        write_number(bytes, i - start);
    }
    return bytes;
}

bool unpack(std::span<const uint8_t> bytes, Counters counters) {
    size_t at = 0;
    for (size_t i = 0; i < counters.size();) {
        const std::optional<uint64_t> number = read_number(bytes, at);
        if (!number) return false;
        counters[i++] = *number >> 1 ^ (0 - (*number & 1));
        if (*number != 0) continue;
        const std::optional<uint64_t> zeros = read_number(bytes, at);
        if (!zeros || *zeros > counters.size() - i) return false;
        i += *zeros;
    }
    return at == bytes.size();
}

}  // namespace streamufl::grid
