// Records: the distinct points themselves, as rows of [count, a code for each coordinate, fingerprint].
//
// A record's id and weight travel as a tag, which is 0 without an id and is folded into the fingerprint.
// The fingerprint also draws the record's depth.
#pragma once

#include <tuple>

#include "tables/lane.hpp"

namespace streamufl::classic {

using tables::Arena, tables::Lane;

// Bits of a tag that come from the id. The weight takes the rest.
constexpr int id_bits = 18;

// The records' rows with a count of 1, and their depths.
std::tuple<Matrix<int64_t>, std::vector<int64_t>> record_rows(const Lane& lane,
                                                              MatrixView<const double> points,
                                                              std::span<const int64_t> tags);

// Returns the records' depths.
std::vector<int64_t> add_records(Arena arena, const Lane& lane, MatrixView<const double> points,
                                 std::span<const int64_t> counts, std::span<const int64_t> tags);

Matrix<int64_t> peel_records(MatrixView<int64_t> slots, const Lane& lane);

// The points and tags of rows.
std::tuple<Matrix<double>, std::vector<int64_t>> decode_records(const Lane& lane,
                                                                MatrixView<const int64_t> rows);

// Adds counts to an open-addressed map of rows, in which a slot is free while its fingerprint is 0. The map
// must have a free slot for every row. Returns how many slots were newly taken.
size_t add_to_map(MatrixView<int64_t> slots, MatrixView<const int64_t> rows, std::span<const int64_t> counts);

}  // namespace streamufl::classic
