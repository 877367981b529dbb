// Simulated annealing on a table of links: open a site, close one, or swap two.
#pragma once

#include <tuple>

#include "solve/at_sites/links.hpp"
#include "solve/random.hpp"

namespace streamufl::solve {

// Every site begins closed. The site number one past the last stands for a client's fallback.
class Annealer {
public:
    Annealer(Links links, std::span<const double> fallbacks, std::span<const double> prices, uint64_t seed);

    // Greedily opens or closes the `counted` sites until `count` of them are open. From then on they only
    // swap with each other, and the sites have these `prices`. The first prices still scale the temperature.
    void fix_count(Indices counted, size_t count, std::span<const double> prices);

    // Opens the closed ones among the sites, and closes the open ones.
    void toggle_all(Indices sites);

    // Offers every site its best move by Metropolis's rule, and counts the moves made. The temperature, and
    // the least that a move must gain beyond what that rule asks, are shares of the site's price.
    size_t sweep(double temperature, double least_gain);

    // Sweeps in which a client that no open site serves pays a penalty in place of its fallback. The penalty
    // grows while it is unserved and decays otherwise, so the search can pass through plans that leave
    // clients out. It stops early once it has read about `work` links, ends at the best plan that it met, and
    // returns the work done.
    double wander(size_t sweeps, double work, double growth, double decay);

    // Which sites are open, and each client's site and cost.
    std::tuple<std::vector<uint8_t>, std::vector<int64_t>, std::vector<double>> solution() const;

private:
    // A client's cheapest open site and its second cheapest.
    struct Client {
        double cost, next_cost;
        uint32_t site, next_site;

        void consider(uint32_t other, double other_cost);
    };

    struct Option {
        uint32_t site;
        float cost;
    };

    struct Move {
        double change;
        uint32_t closing;
    };

    Links::Row links_of(uint32_t site) const { return Links{starts_, ends_, costs_}[site]; }
    Client unserved(size_t client) const;
    Move price_opening(uint32_t site);
    bool offer_move(uint32_t site, double temperature, double least_gain);
    void toggle(uint32_t site);
    std::vector<uint8_t> adjust_penalties(std::span<const double> fallbacks, std::span<const double> dearest,
                                          double growth, double decay);
    double reassign();
    void sum_losses();
    void rank_spares();

    std::vector<int64_t> starts_;
    std::vector<uint32_t> ends_;
    std::vector<float> costs_;
    std::vector<double> fallbacks_, prices_, scales_;
    uint32_t nowhere_;
    Random random_;
    std::vector<size_t> first_options_;  // The links again, client by client.
    std::vector<Option> options_;
    std::vector<uint8_t> is_open_, is_counted_;
    std::vector<uint32_t>
        spares_;  // The counted sites that were open when the sweep began, least needed last.
    std::vector<Client> clients_;
    std::vector<double> losses_;   // What each site's clients would pay more without it.
    std::vector<double> refunds_;  // While an opening is priced, the part of each loss that it makes good.
    std::vector<double>
        penalties_;  // While wandering, what each unserved client pays above its dearest link.
};

// For each of `count` nodes, a node that stands for its connected component.
std::vector<int64_t> components(size_t count, Indices tails, Indices heads);

}  // namespace streamufl::solve
