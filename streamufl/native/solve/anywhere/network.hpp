// The solution under search: who is served by whom. Patches are cut out of it and pasted back.
#pragma once

#include "solve/anywhere/patch.hpp"

namespace streamufl::solve {

// Facilities live in numbered slots, each with a list of its clients. Every client also remembers a
// runner-up. These say which facilities are neighbours, in any dimension and with no index to maintain. A
// stale runner-up can hide a gain, but never makes a cost wrong.
class Network {
public:
    // Copies the demand, sorted by facility so that a patch's points are close together in memory.
    Network(Demand<double> demand, MatrixView<const double> facilities,
            MatrixView<const int32_t> nearest_two);

    Demand<double> demand() const { return {points_, weights_, spread_, fallback_}; }
    size_t slot_count() const { return slots_.size(); }
    bool is_open(size_t slot) const { return slots_[slot].is_open; }
    Matrix<double> facilities() const;

    // Takes out up to `size` facilities: the centre, then each time the runner-up that the clients so far
    // name most often. They become the layout's first sites, followed by up to `spare` closed ones.
    void cut(int32_t centre, size_t size, size_t spare, Layout& layout, std::vector<Member>& members);

    // Puts a layout in the place of the last cut, and returns the slots that it took.
    std::span<const int32_t> paste(const Layout& layout, std::span<const Member> members,
                                   std::span<const Choices> choices);

private:
    struct Client {
        int32_t row, runner_up;
    };

    struct Slot {
        std::vector<Client> clients;
        float votes = 0;  // Zero except while a neighbourhood is chosen.
        bool is_open = false;
    };

    void choose_neighbourhood(int32_t centre, size_t size);
    int32_t vacant_slot();

    Matrix<double> points_;
    std::vector<double> weights_, spread_, fallback_;
    Matrix<double> places_;
    std::vector<Slot> slots_;
    size_t max_slots_;
    std::vector<int32_t> vacant_, patch_, candidates_;
};

}  // namespace streamufl::solve
