// Matches the deletes in a window with their inserts, so that no point leaves twice.
//
// It is a hash table of records, each with a list of its live copies in order of expiry.
#pragma once

#include <array>
#include <tuple>

#include "core/arrays.hpp"

namespace streamufl::streams {

class Ledger {
public:
    // Applies a run of inserts, deletes and expiries, and returns the weight that each takes out. A record's
    // name is a hash of two words. A delete has a negative weight, and takes from the copies with its own
    // expiry if there are any, then from those that expire first.
    std::vector<double> settle(MatrixView<const uint64_t> names, std::span<const int64_t> expiries,
                               std::span<const double> weights, std::span<const uint8_t> is_expiry);

    // The name, expiry and weight of each live copy.
    std::tuple<Matrix<uint64_t>, std::vector<int64_t>, std::vector<double>> entries() const;

private:
    using Name = std::array<uint64_t, 2>;
    using Link = uint32_t;  // A position in `copies_`.
    static constexpr Link none = UINT32_MAX;

    struct Copy {
        int64_t expiry;
        double weight;
        Link later;
    };
    struct Record {
        Name name{};
        Link first = none, last = none;  // A slot without copies is free.
    };
    struct Position {
        Link earlier, here;
    };

    size_t slot_of(const Name& name) const;
    void vacate(size_t slot);
    void grow();
    Position find(const Record& record, int64_t expiry) const;
    void insert(Record& record, int64_t expiry, double weight);
    double take(Record& record, int64_t expiry, double weight);

    std::vector<Record> records_ = std::vector<Record>(16);  // Linear probing, at most half full.
    size_t record_count_ = 0;
    std::vector<Copy> copies_;
    Link unused_ = none;  // The copies that are gone are a list too.
};

}  // namespace streamufl::streams
