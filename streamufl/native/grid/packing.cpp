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

// Calls `found` with the place and value of each counter that is not zero.
template <class Found>
bool read_counters(std::span<const uint8_t> bytes, size_t count, Found found) {
    size_t at = 0;
    for (size_t i = 0; i < count; ++i) {
        const std::optional<uint64_t> number = read_number(bytes, at);
        if (!number) return false;
        if (*number != 0) {
            found(i, *number >> 1 ^ (0 - (*number & 1)));
            continue;
        }
        const std::optional<uint64_t> zeros = read_number(bytes, at);
        if (!zeros || *zeros >= count - i) return false;
        i += *zeros;
    }
    return at == bytes.size();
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
    return read_counters(bytes, counters.size(),
                         [&](size_t place, uint64_t value) { counters[place] = value; });
}

Entries unpack_entries(std::span<const uint8_t> bytes, size_t count) {
    std::vector<int64_t> places, values;
    const bool fits = read_counters(bytes, count, [&](size_t place, uint64_t value) {
        places.push_back(static_cast<int64_t>(place));
        values.push_back(static_cast<int64_t>(value));
    });
    return {fits, std::move(places), std::move(values)};
}

}  // namespace streamufl::grid
