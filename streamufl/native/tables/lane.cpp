#include "tables/lane.hpp"

#include <algorithm>
#include <cstring>

#include "core/simd.hpp"
#include "core/sizes.hpp"
#include "tables/field.hpp"

namespace streamufl::tables {
namespace {

// Words of rows in a batch, and the fewest rows that are worth a batch's start.
constexpr size_t batch_words = 8192, fewest_rows = 16;
// Rows between asking for a slot and using it: enough to hide the memory's latency, few enough to stay
// cached.
constexpr size_t lookahead = 48;
constexpr size_t line_words = 8;
// The words at the start of a row that are fetched so far ahead.
constexpr size_t most_prefetched = 24;

using Places = std::array<uint64_t, probes>;

// Adds a few signed words to the residues at three places. `flip` is all ones to subtract them, or zero.
template <class Words>
void add_words(int64_t* arena, const Places& places, const int64_t* row, int64_t flip) {
    Words value, total;
    std::memcpy(&value, row, sizeof value);
    value = (value ^ flip) - flip;
    value -= ~value >> 63 & prime;  // Its residue less the prime, so that a sum's sign tells if it wrapped.
    for (const uint64_t place : places) {
        std::memcpy(&total, arena + place, sizeof total);
        total += value;
        total += total >> 63 & prime;
        std::memcpy(arena + place, &total, sizeof total);
    }
}

// Tables start on a cache line, so rows of 2, 4 or 8 words never reach into another.
[[gnu::always_inline]] inline void prefetch(const int64_t* arena, const Places& places, auto width) {
    const size_t words = std::min<size_t>(width, most_prefetched);
    for (const uint64_t place : places) {
        for (size_t word = 0; word < words; word += line_words)
            __builtin_prefetch(arena + place + word, 1, 2);
        if (width != 2 && width != 4 && width != 8) __builtin_prefetch(arena + place + words - 1, 1, 2);
    }
}

// Multiplies each row by the size of its count. This is a pass of its own, because a vector load just after
// scalar stores would wait for them.
void scale_rows(int64_t* rows, std::span<const int64_t> counts, auto width) {
    for (size_t i = 0; i < counts.size(); ++i) {
        if (counts[i] == 1 || counts[i] == -1) continue;
        const int64_t times = std::abs(counts[i]);
        for (int64_t& word : std::span(rows + i * width, width)) {
            int64_t product = 0;
            const bool is_small =
                !__builtin_mul_overflow(word, times, &product) && product > -prime && product < prime;
            word = is_small ? product : multiply(word, times);
        }
    }
}

void add_rows(int64_t* arena, MatrixView<const uint64_t> by_probe, int64_t* rows,
              std::span<const int64_t> counts, auto width) {
    const auto places = [=](size_t i) { return Places{by_probe[0][i], by_probe[1][i], by_probe[2][i]}; };
    for (size_t i = 0; i < std::min(lookahead, counts.size()); ++i) prefetch(arena, places(i), width);
    scale_rows(rows, counts, width);
    for (size_t i = 0; i < counts.size(); ++i) {
        if (i + lookahead < counts.size()) prefetch(arena, places(i + lookahead), width);
        const int64_t* const row = rows + i * width;
        const int64_t flip = counts[i] >> 63;
        const Places here = places(i);
        size_t word = 0;
        // The rest of a long row is fetched while the row before it is added.
        for (const Places next = places(std::min(i + 1, counts.size() - 1)); word + 8 <= width && width > 8;
             word += 8) {
            for (const uint64_t place : next) __builtin_prefetch(arena + place + word, 1, 2);
            add_words<Vector<int64_t, 32>>(arena + word, here, row + word, flip);
            add_words<Vector<int64_t, 32>>(arena + word + 4, here, row + word + 4, flip);
        }
        for (; word + 4 <= width; word += 4)
            add_words<Vector<int64_t, 32>>(arena + word, here, row + word, flip);
        if (width & 2) add_words<Vector<int64_t, 16>>(arena + word, here, row + word, flip);
        if (width & 1) add_words<int64_t>(arena + width - 1, here, row + width - 1, flip);
    }
}

void find_places(const Lane& lane, std::span<const uint64_t> hashes, const int64_t* row_depths,
                 MatrixView<uint64_t> places) {
    vectorised<Simd::avx512>([=, &lane, width = lane.width] {
        const std::span<uint64_t> starts = places[0], thirds = places[1];
        for (size_t i = 0; i < hashes.size(); ++i) {
            const Lane::Table table = lane.by_depth[row_depths[i] & (depths - 1)];
            starts[i] = table.start;
            thirds[i] = table.third;
        }
        INDEPENDENT_ITERATIONS
        for (size_t i = 0; i < hashes.size(); ++i) {
            const uint64_t start = starts[i], third = thirds[i];
            for (size_t probe = 0; probe < probes; ++probe)
                places[probe][i] = start + slot_of(hashes[i], probe, third) * width;
        }
    });
}

}  // namespace

Lane::Lane(MatrixView<const int64_t> chain, size_t row_width, std::span<const uint64_t> key_salts)
    : width(row_width), salts(key_salts.begin(), key_salts.end()) {
    require(chain.rows() > 0 && chain.columns() == 3 && width >= 2 && !salts.empty(),
            "a lane has tables and a key");
    first_depth = chain[0][0];
    for (size_t i = 0; i < chain.rows(); ++i) {
        const size_t first = chain[i][0], start = chain[i][1], slots = chain[i][2];
        require(first < depths && slots >= probes && slots / probes <= UINT32_MAX,
                "a table has a depth and slots");
        std::fill(by_depth.begin() + first, by_depth.end(), Table{start, slots / probes});
        end = std::max(end, start + slots * width);
    }
}

RowBatch::RowBatch(Arena arena, const Lane& lane, size_t most_rows)
    : rows(std::clamp<size_t>(most_rows, 1,
                              std::max(fewest_rows, batch_words / std::max<size_t>(lane.width, 6))),
           lane.width),
      hashes(rows.rows()),
      row_depths(rows.rows()),
      arena_(arena),
      lane_(&lane),
      places_(probes, rows.rows()) {
    require(arena.size() >= lane.end, "the lane lies within the arena");
}

void RowBatch::fetch_ahead(size_t row) const {
    const auto [start, third] = lane_->by_depth[row_depths[row] & (depths - 1)];
    Places places{};
    for (size_t probe = 0; probe < probes; ++probe)
        places[probe] = start + slot_of(hashes[row], probe, third) * lane_->width;
    prefetch(arena_.data(), places, lane_->width);
}

void RowBatch::add(std::span<const int64_t> counts) {
    assert(counts.size() <= capacity());
    find_places(*lane_, std::span(hashes).first(counts.size()), row_depths.data(), places_);
    vectorised<Simd::avx512>([&] {
        const auto add_all = [&](auto width) {
            add_rows(arena_.data(), places_, rows.view().data(), counts, width);
        };
        if (!with_fixed<2, 3, 4, 5, 6, 8>(lane_->width, add_all)) add_all(lane_->width);
    });
}

Matrix<uint64_t> places_of(const Lane& lane, std::span<const uint64_t> hashes,
                           std::span<const int64_t> row_depths) {
    require(hashes.size() == row_depths.size(), "each row has a depth");
    Matrix<uint64_t> places(probes, hashes.size());
    find_places(lane, hashes, row_depths.data(), places);
    return places;
}

void add_arena(Arena target, std::span<const int64_t> source, int sign) {
    require(target.size() == source.size(), "the arenas are of one size");
    vectorised([=] {
        for (size_t i = 0; i < target.size(); ++i) {
            target[i] = residue(target[i] - (sign > 0 ? prime - source[i] : source[i]));
        }
    });
}

}  // namespace streamufl::tables
