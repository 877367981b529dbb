#include "solve/anywhere/network.hpp"

#include <algorithm>

#include "geometry/distance.hpp"

namespace streamufl::solve {

Network::Network(Demand<double> demand, MatrixView<const double> facilities,
                 MatrixView<const int32_t> nearest_two)
    : points_(demand.size(), demand.dim()),
      weights_(demand.size()),
      spread_(demand.size()),
      fallback_(demand.size()),
      places_(facilities.rows(), demand.dim()),
      slots_(facilities.rows()),
      max_slots_(facilities.rows() + demand.size()) {
    demand.require_valid();
    require_short_labels(facilities.rows());
    require(facilities.rows() > 0 && facilities.columns() == demand.dim(), "there are facilities");
    require(nearest_two.rows() == demand.size() && nearest_two.columns() == 2, "each point has two labels");
    require_indices(nearest_two.flat(), facilities.rows(), none);
    std::ranges::copy(facilities.flat(), places_.view().data());

    // A point that is infinitely far from every facility has no nearest one, and goes to the first.
    const auto slot_of = [&](size_t i) { return std::max(nearest_two[i][0], 0); };
    std::vector<int32_t> next_rows(slots_.size());
    for (size_t i = 0; i < demand.size(); ++i) ++next_rows[slot_of(i)];
    int32_t first_row = 0;
    for (size_t slot = 0; slot < slots_.size(); ++slot) {
        slots_[slot].is_open = true;
        slots_[slot].clients.reserve(next_rows[slot]);
        first_row += std::exchange(next_rows[slot], first_row);
    }
    for (size_t i = 0; i < demand.size(); ++i) {
        const int32_t row = next_rows[slot_of(i)]++;
        slots_[slot_of(i)].clients.push_back({row, nearest_two[i][1]});
        std::ranges::copy(demand.points[i], points_[row].begin());
        weights_[row] = demand.weights[i];
        spread_[row] = demand.spread[i];
        fallback_[row] = demand.fallback[i];
    }
}

Matrix<double> Network::facilities() const {
    Matrix<double> open(slots_.size() - vacant_.size(), places_.columns());
    size_t count = 0;
    for (size_t slot = 0; slot < slots_.size(); ++slot) {
        if (is_open(slot)) std::ranges::copy(places_[slot], open[count++].begin());
    }
    return open;
}

// Closes the chosen slots as it goes, so that they get no more votes.
void Network::choose_neighbourhood(int32_t centre, size_t size) {
    patch_.assign(1, centre);
    slots_[centre].is_open = false;
    while (patch_.size() < size) {
        const float vote = 1.0F / static_cast<float>(patch_.size() * patch_.size());
        for (const Client& client : slots_[patch_.back()].clients) {
            if (client.runner_up == none) continue;
            float& votes = slots_[client.runner_up].votes;
            if (votes == 0) candidates_.push_back(client.runner_up);
            votes += vote;
        }
        int32_t best = none;
        float most = 0;
        for (const int32_t slot : candidates_) {
            const float votes = is_open(slot) ? slots_[slot].votes : 0.0F;
            best = votes > most ? slot : best;
            most = std::max(most, votes);
        }
        if (best == none) break;
        patch_.push_back(best);
        slots_[best].is_open = false;
    }
    for (const int32_t slot : candidates_) slots_[slot].votes = 0;
    candidates_.clear();
}

void Network::cut(int32_t centre, size_t size, size_t spare, Layout& layout, std::vector<Member>& members) {
    choose_neighbourhood(centre, size);
    layout.sites.resize(patch_.size() + std::min(spare, max_slots_ - slots_.size() + vacant_.size()));
    layout.open = 0;
    size_t count = 0;
    for (const int32_t slot : patch_) count += slots_[slot].clients.size();
    members.resize(count);
    Member* member = members.data();
    for (size_t site = 0; site < patch_.size(); ++site) {
        std::ranges::copy(places_[patch_[site]], layout.sites[site].begin());
        layout.toggle(site);
        std::vector<Client>& clients = slots_[patch_[site]].clients;
        for (const auto [row, runner_up] : clients) {
            const bool has_rival = runner_up != none && is_open(runner_up);
            *member++ = has_rival ? Member{row, runner_up,
                                           geometry::squared_distance(points_[row], places_[runner_up])}
                                  : Member{row, none, infinity};
        }
        clients.clear();
    }
}

int32_t Network::vacant_slot() {
    if (vacant_.empty()) {
        slots_.emplace_back();
        places_.resize(slots_.size());
        return static_cast<int32_t>(slots_.size() - 1);
    }
    const int32_t slot = vacant_.back();
    vacant_.pop_back();
    return slot;
}

std::span<const int32_t> Network::paste(const Layout& layout, std::span<const Member> members,
                                        std::span<const Choices> choices) {
    for (size_t site = patch_.size(); site-- > 0;) {
        if (!layout.is_open(site)) vacant_.push_back(patch_[site]);
    }
    std::array<int32_t, max_sites + 1> slot_of{};
    for (size_t site = 0; site < layout.size(); ++site) {
        if (layout.is_open(site)) slot_of[site] = site < patch_.size() ? patch_[site] : vacant_slot();
    }
    patch_.clear();
    for (size_t site = 0; site < layout.size(); ++site) {
        if (!layout.is_open(site)) continue;
        patch_.push_back(slot_of[site]);
        slots_[slot_of[site]].is_open = true;
        std::ranges::copy(layout.sites[site], places_[slot_of[site]].begin());
    }
    for (size_t i = 0; i < members.size(); ++i) {
        slot_of[outside] = members[i].rival;
        const int32_t first = slot_of[choices[i].first];
        slots_[first == none ? patch_[0] : first].clients.push_back(
            {members[i].row, slot_of[choices[i].second]});
    }
    return patch_;
}

}  // namespace streamufl::solve
