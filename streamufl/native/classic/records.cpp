#include "classic/records.hpp"

#include "core/floats.hpp"
#include "core/simd.hpp"
#include "core/sizes.hpp"
#include "tables/peeling.hpp"

namespace streamufl::classic {
namespace {

// A code is a float without the top bit of its exponent, so that it fits below the prime. Its sign moves
// to bit 62. Numbers below 2^-511 become zero.
constexpr int64_t code_floor = int64_t{512} << 52;
constexpr uint64_t code_sign = uint64_t{1} << 62;

uint64_t code_of(double coordinate) {
    const uint64_t bits = bits_of(coordinate);
    const int64_t size = static_cast<int64_t>(bits & low_bits(63)) - code_floor;
    return size > 0 ? size | (bits >> 1 & code_sign) : 0;
}

double coordinate_of(uint64_t code) {
    const uint64_t size = code & low_bits(62);
    return std::bit_cast<double>((size != 0 ? size + code_floor : 0) | (code & code_sign) << 1);
}

// A one-to-one map of 63 bits, so that the mean of two tags does not pass for a third.
constexpr uint64_t scramble(uint64_t word, uint64_t multiplier) {
    word = (word ^ word >> 32) * multiplier & low_bits(63);
    return word ^ word >> 32;
}

constexpr uint64_t scrambler = 0x7F51AFD7ED558CCD, unscrambler = 0x4F74430C22A54005;
static_assert(scramble(scramble(12345, scrambler), unscrambler) == 12345);

// The tag in a row's fingerprint. It is random if the row is a mixture of records.
int64_t tag_in(std::span<const int64_t> row, const Lane& lane) {
    uint64_t total = 0;
    for (size_t axis = 0; axis + 2 < row.size(); ++axis) total += mix(row[1 + axis] ^ lane.salts[axis]);
    return static_cast<int64_t>(scramble((row.back() ^ mix(total)) & low_bits(63), unscrambler));
}

void encode(const Lane& lane, MatrixView<const double> points, const int64_t* tags, int64_t* rows,
            uint64_t* fingerprints, int64_t* depths) {
    const auto encode_all = [=, salts = lane.salts.data(), from = points.data(),
                             count = points.rows()](auto dim) {
        vectorised<Simd::avx512>([=] {
            INDEPENDENT_ITERATIONS
            for (size_t i = 0; i < count; ++i) {
                uint64_t total = 0;
                for (size_t axis = 0; axis < dim; ++axis)
                    total += mix(code_of(from[i * dim + axis]) ^ salts[axis]);
                fingerprints[i] = (mix(total) & low_bits(63)) ^ scramble(tags[i], scrambler);
            }
            INDEPENDENT_ITERATIONS
            for (size_t i = 0; i < count; ++i) {
                int64_t* const row = rows + i * (dim + 2);
                row[0] = 1;
                for (size_t axis = 0; axis < dim; ++axis)
                    row[1 + axis] = static_cast<int64_t>(code_of(from[i * dim + axis]));
                row[dim + 1] = static_cast<int64_t>(fingerprints[i]);
            }
            for (size_t i = 0; i < count; ++i) depths[i] = std::countl_zero(fingerprints[i]) - 1;
        });
    };
    if (!with_fixed<1, 2, 3>(points.columns(), encode_all)) encode_all(points.columns());
}

void require_records(const Lane& lane, MatrixView<const double> points, std::span<const int64_t> tags) {
    require(points.columns() == lane.key_width() && lane.width == points.columns() + 2,
            "the points fit the lane");
    require(tags.size() == points.rows(), "each point has a tag");
}

}  // namespace

std::tuple<Matrix<int64_t>, std::vector<int64_t>> record_rows(const Lane& lane,
                                                              MatrixView<const double> points,
                                                              std::span<const int64_t> tags) {
    require_records(lane, points, tags);
    Matrix<int64_t> rows(points.rows(), lane.width);
    std::vector<uint64_t> fingerprints(points.rows());
    std::vector<int64_t> depths(points.rows());
    encode(lane, points, tags.data(), rows.view().data(), fingerprints.data(), depths.data());
    return {std::move(rows), std::move(depths)};
}

std::vector<int64_t> add_records(Arena arena, const Lane& lane, MatrixView<const double> points,
                                 std::span<const int64_t> counts, std::span<const int64_t> tags) {
    require_records(lane, points, tags);
    require(counts.size() == points.rows(), "each point has a count");
    std::vector<int64_t> depths;
    depths.reserve(points.rows());
    tables::RowBatch batch(arena, lane, points.rows());
    for (size_t start = 0; start < points.rows(); start += batch.capacity()) {
        const size_t size = std::min(batch.capacity(), points.rows() - start);
        encode(lane, points.slice(start, size), &tags[start], batch.rows.view().data(), batch.hashes.data(),
               batch.row_depths.data());
        depths.insert(depths.end(), batch.row_depths.begin(), batch.row_depths.begin() + size);
        batch.add(counts.subspan(start, size));
    }
    return depths;
}

Matrix<int64_t> peel_records(MatrixView<int64_t> slots, const Lane& lane) {
    require(slots.columns() == lane.key_width() + 2, "the slots fit the lane");
    return tables::peel(
        slots, [&](std::span<const int64_t> slot, std::span<int64_t> row) -> std::optional<uint64_t> {
            tables::divide_by_count(slot, row, slot.size());
            const int64_t tag = tag_in(row, lane), weight = tag >> id_bits;
            if (tag == 0 || (weight > 0 && row[0] % weight == 0)) return row.back();
            return std::nullopt;
        });
}

std::tuple<Matrix<double>, std::vector<int64_t>> decode_records(const Lane& lane,
                                                                MatrixView<const int64_t> rows) {
    require(rows.columns() == lane.key_width() + 2, "the rows fit the lane");
    Matrix<double> points(rows.rows(), lane.key_width());
    std::vector<int64_t> tags(rows.rows());
    for (size_t i = 0; i < rows.rows(); ++i) {
        std::ranges::transform(rows[i].subspan(1, points.columns()), points[i].begin(), coordinate_of);
        tags[i] = tag_in(rows[i], lane);
    }
    return {std::move(points), std::move(tags)};
}

size_t add_to_map(MatrixView<int64_t> slots, MatrixView<const int64_t> rows,
                  std::span<const int64_t> counts) {
    require(slots.columns() == rows.columns() && rows.columns() > 1, "the rows fit the map");
    require(counts.size() == rows.rows() && rows.rows() <= slots.rows(), "each row has a count and room");
    size_t taken = 0;
    for (size_t i = 0; i < rows.rows(); ++i) {
        const int64_t fingerprint = rows[i].back();
        size_t slot = (fingerprint & low_bits(32)) * slots.rows() >> 32;
        while (slots[slot].back() != 0 && slots[slot].back() != fingerprint) {
            slot = slot + 1 < slots.rows() ? slot + 1 : 0;
        }
        if (slots[slot].back() == 0) {
            ++taken;
            std::ranges::copy(rows[i].subspan(1), slots[slot].begin() + 1);
        }
        slots[slot][0] = tables::add(slots[slot][0], tables::residue(counts[i]));
    }
    return taken;
}

}  // namespace streamufl::classic
