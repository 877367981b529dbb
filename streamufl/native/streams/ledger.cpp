#include "streams/ledger.hpp"

#include <cmath>
#include <utility>

namespace streamufl::streams {

size_t Ledger::slot_of(const Name& name) const {
    const size_t mask = records_.size() - 1;
    size_t slot = name[0] & mask;
    while (records_[slot].first != none && records_[slot].name != name) slot = (slot + 1) & mask;
    return slot;
}

// Moves later records back, so that no search stops early at the slot that has become free.
void Ledger::vacate(size_t slot) {
    const size_t mask = records_.size() - 1;
    for (size_t next = (slot + 1) & mask; records_[next].first != none; next = (next + 1) & mask) {
        if (((next - records_[next].name[0]) & mask) >= ((next - slot) & mask)) {
            records_[slot] = std::exchange(records_[next], {});
            slot = next;
        }
    }
}

void Ledger::grow() {
    for (const Record& record : std::exchange(records_, std::vector<Record>(2 * records_.size()))) {
        if (record.first != none) records_[slot_of(record.name)] = record;
    }
}

// The first copy that does not expire earlier, and the one before it.
Ledger::Position Ledger::find(const Record& record, int64_t expiry) const {
    if (record.first != none && copies_[record.last].expiry < expiry) return {record.last, none};
    Position position{none, record.first};
    while (position.here != none && copies_[position.here].expiry < expiry) {
        position = {position.here, copies_[position.here].later};
    }
    return position;
}

void Ledger::insert(Record& record, int64_t expiry, double weight) {
    const bool joins_last = record.first != none && copies_[record.last].expiry == expiry;
    const auto [earlier, here] = joins_last ? Position{none, record.last} : find(record, expiry);
    if (here != none && copies_[here].expiry == expiry) {
        copies_[here].weight += weight;
        return;
    }
    if (unused_ == none) {
        require(copies_.size() < none, "the window has under 2^32 live copies");
        unused_ = static_cast<Link>(copies_.size());
        copies_.push_back({0, 0, none});
    }
    const Link added = std::exchange(unused_, copies_[unused_].later);
    copies_[added] = {expiry, weight, here};
    (earlier == none ? record.first : copies_[earlier].later) = added;
    if (here == none) record.last = added;
}

double Ledger::take(Record& record, int64_t expiry, double weight) {
    const auto [earlier, here] = find(record, expiry);
    if (here == none || copies_[here].expiry != expiry) return 0;
    Copy& copy = copies_[here];
    if (copy.weight > weight) {
        copy.weight -= weight;
        return weight;
    }
    (earlier == none ? record.first : copies_[earlier].later) = copy.later;
    if (copy.later == none) record.last = earlier;
    copy.later = std::exchange(unused_, here);
    return copy.weight;
}

std::vector<double> Ledger::settle(MatrixView<const uint64_t> names, std::span<const int64_t> expiries,
                                   std::span<const double> weights, std::span<const uint8_t> is_expiry) {
    const size_t count = names.rows();
    require(names.columns() == 2 && expiries.size() == count && weights.size() == count &&
                is_expiry.size() == count,
            "each event has a name, an expiry, a weight and a kind");
    constexpr size_t lookahead = 8;
    std::vector<double> taken(count);
    for (size_t i = 0; i < count; ++i) {
        if (2 * record_count_ >= records_.size()) grow();
        if (i + lookahead < count)
            __builtin_prefetch(&records_[names[i + lookahead][0] & (records_.size() - 1)]);
        const Name name{names[i][0], names[i][1]};
        const size_t slot = slot_of(name);
        Record& record = records_[slot];
        const bool was_live = record.first != none;
        const double weight = weights[i];
        if (is_expiry[i] != 0 || weight < 0) {
            taken[i] = take(record, expiries[i], std::abs(weight));
            while (taken[i] < -weight && record.first != none) {
                taken[i] += take(record, copies_[record.first].expiry, -weight - taken[i]);
            }
        } else if (weight > 0) {
            record.name = name;
            insert(record, expiries[i], weight);
        }
        if (record.first != none && !was_live) ++record_count_;
        if (record.first == none && was_live) {
            --record_count_;
            vacate(slot);
        }
    }
    return taken;
}

std::tuple<Matrix<uint64_t>, std::vector<int64_t>, std::vector<double>> Ledger::entries() const {
    Matrix<uint64_t> names(copies_.size(), 2);
    std::vector<int64_t> expiries;
    std::vector<double> weights;
    for (const Record& record : records_) {
        for (Link link = record.first; link != none; link = copies_[link].later) {
            names[weights.size()][0] = record.name[0];
            names[weights.size()][1] = record.name[1];
            expiries.push_back(copies_[link].expiry);
            weights.push_back(copies_[link].weight);
        }
    }
    names.resize(weights.size());
    return {std::move(names), std::move(expiries), std::move(weights)};
}

}  // namespace streamufl::streams
