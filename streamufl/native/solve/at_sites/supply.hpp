// Sites with capacities, and the choices that a set of open ones leaves each client.
#pragma once

#include "solve/at_sites/links.hpp"

namespace streamufl::solve {

// A link or a fallback costs that much for the client's whole demand. Fallbacks have no capacity limit.
struct Supply {
    Links links;
    std::span<const double> capacities, demands, fallbacks;
};

// The links of the open sites, client by client. Sites are numbered by their position among the open ones,
// and the number after the last is the fallback, which ends each client's list.
class Options {
public:
    struct Option {
        uint32_t site;
        double cost;  // Per unit of demand.
    };

    Options(const Supply& supply, Indices opened) : firsts_(supply.demands.size() + 2, 1) {
        const size_t clients = supply.demands.size();
        supply.links.require_rows(opened);
        require(supply.capacities.size() == supply.links.rows() && supply.fallbacks.size() == clients,
                "sites have capacities, and clients fallbacks");
        firsts_[0] = firsts_[1] = 0;
        for (const int64_t site : opened) {
            for (const uint32_t client : supply.links[site].ends) ++firsts_[client + 2];
        }
        for (size_t k = 1; k < firsts_.size(); ++k) firsts_[k] += firsts_[k - 1];
        options_.resize(firsts_.back());
        const auto add = [&](size_t client, size_t site, double cost) {
            options_[firsts_[client + 1]++] = {static_cast<uint32_t>(site), cost / supply.demands[client]};
        };
        for (size_t site = 0; site < opened.size(); ++site) {
            const auto [ends, costs] = supply.links[opened[site]];
            for (size_t k = 0; k < ends.size(); ++k) add(ends[k], site, costs[k]);
        }
        for (size_t client = 0; client < clients; ++client)
            add(client, opened.size(), supply.fallbacks[client]);
    }

    // In ascending order of site.
    std::span<const Option> operator[](size_t client) const {
        return std::span(options_).subspan(firsts_[client], firsts_[client + 1] - firsts_[client]);
    }

private:
    std::vector<size_t> firsts_;
    std::vector<Option> options_;
};

}  // namespace streamufl::solve
