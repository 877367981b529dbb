// Successive shortest paths on a graph of the sites alone. An edge from one site to another stands for the
// client that can move between them most cheaply. Each site passes its load on to one sink, up to its
// capacity.
#include "solve/at_sites/transport.hpp"

#include <algorithm>
#include <numeric>
#include <queue>
#include <unordered_map>

namespace streamufl::solve {
namespace {

// An imbalance below this share of the total demand is rounding.
constexpr double dust_share = 1e-14;
// Paths for each client and site. One or two are usual.
constexpr size_t most_paths = 10'000;
constexpr uint32_t no_flow = std::numeric_limits<uint32_t>::max();

template <class T>
using MinHeap = std::priority_queue<std::pair<double, T>, std::vector<std::pair<double, T>>, std::greater<>>;

class Router {
public:
    Router(const Supply& supply, Indices opened, std::span<const double> tolls)
        : options_(supply, opened), sink_(opened.size() + 1), nodes_(sink_ + 1) {
        const double total = std::reduce(supply.demands.begin(), supply.demands.end());
        dust_ = dust_share * total;
        for (size_t site = 0; site < sink_; ++site) {
            nodes_[site].capacity = site < opened.size() ? supply.capacities[opened[site]] : infinity;
            if (nodes_[site].capacity < total) nodes_[site].toll = tolls[site];
        }
        for (uint32_t client = 0; client < supply.demands.size(); ++client) {
            const auto [site, cost] = std::ranges::min(options_[client], {}, [&](Options::Option option) {
                return option.cost + nodes_[option.site].toll;
            });
            work_ += 1 + options_[client].size();
            add_flow({client, site, cost, supply.demands[client]});
            nodes_[site].excess += supply.demands[client];
            bound_ += (cost + nodes_[site].toll) * supply.demands[client];
        }
        for (Node& node : std::span(nodes_).first(sink_)) {
            node.passed = node.toll > 0 ? node.capacity : std::min(node.capacity, node.excess);
            node.excess -= node.passed;
            nodes_[sink_].excess -= node.excess;
            bound_ -= node.toll * node.passed;
        }
    }

    // Whether the demand could be routed for no more than the cutoff.
    bool route(double cutoff) {
        size_t paths = 0;
        const size_t flows = flows_.size();
        for (uint32_t source = 0; source <= sink_; ++source) {
            while (bound_ <= cutoff && nodes_[source].excess > dust_) {
                const uint32_t target = shortest_path(source);
                if (target == source) break;
                augment(source, target);
                require(++paths < most_paths * (flows + sink_), "the paths do not go round in circles");
            }
        }
        return bound_ <= cutoff;
    }

    size_t work() const { return work_; }

    Transport result() const {
        Transport found;
        auto& [cost, tolls, clients, sites, amounts, work] = found;
        work = work_;
        for (size_t site = 0; site + 1 < sink_; ++site)
            tolls.push_back(std::max(0.0, nodes_[site].toll - nodes_[sink_].toll));
        for (const Flow& flow : flows_) {
            if (flow.amount == 0) continue;
            cost += flow.cost * flow.amount;
            clients.push_back(flow.client);
            sites.push_back(flow.site);
            amounts.push_back(flow.amount);
        }
        return found;
    }

private:
    struct Flow {
        uint32_t client, site;
        double cost, amount;
    };

    // The flows that could move to one other site, by what that adds to their cost.
    struct Edge {
        uint32_t head;
        MinHeap<uint32_t> movers;
    };

    struct Node {
        double capacity = 0, toll = 0, passed = 0, excess = 0;
        std::vector<uint32_t> arrivals;  // Flows that are not yet listed in the edges.
        std::vector<Edge> edges;         // In ascending order of head.
        // How the latest search reached this node.
        double distance = infinity;
        uint32_t tail = 0, flow = no_flow;
        bool settled = false;
    };

    void add_flow(Flow flow) {
        nodes_[flow.site].arrivals.push_back(flows_.size());
        flows_.push_back(flow);
    }

    void list_arrivals(uint32_t site) {
        std::vector<Edge>& edges = nodes_[site].edges;
        for (const uint32_t flow : std::exchange(nodes_[site].arrivals, {})) {
            auto edge = edges.begin();
            work_ += 2 * options_[flows_[flow].client].size();
            for (const auto [head, cost] : options_[flows_[flow].client]) {
                if (head == site) continue;
                while (edge != edges.end() && edge->head < head) ++edge;
                if (edge == edges.end() || edge->head != head) edge = edges.insert(edge, {head, {}});
                edge->movers.emplace(cost - flows_[flow].cost, flow);
            }
        }
    }

    // Calls `relax(head, added cost, flow)` for the cheapest way from a node to each of its neighbours.
    void for_each_edge(uint32_t tail, const auto& relax) {
        Node& from = nodes_[tail];
        if (tail == sink_) {
            for (uint32_t site = 0; site < sink_; ++site) {
                if (nodes_[site].passed > 0) relax(site, 0, no_flow);
            }
            return;
        }
        if (from.passed < from.capacity) relax(sink_, 0, no_flow);
        list_arrivals(tail);
        work_ += 10 + from.edges.size();
        for (auto& [head, movers] : from.edges) {
            while (!movers.empty() && flows_[movers.top().second].amount == 0) movers.pop();
            if (!movers.empty()) relax(head, movers.top().first, movers.top().second);
        }
    }

    // Dijkstra's search for the nearest node with a deficit, after which the tolls make the path free.
    uint32_t shortest_path(uint32_t source) {
        for (const uint32_t node : std::exchange(touched_, {source})) {
            nodes_[node].distance = infinity;
            nodes_[node].settled = false;
        }
        MinHeap<uint32_t> queue;
        queue.emplace(nodes_[source].distance = 0, source);
        while (!queue.empty()) {
            const auto [distance, tail] = queue.top();
            queue.pop();
            Node& from = nodes_[tail];
            if (std::exchange(from.settled, true)) continue;
            if (from.excess < 0) {
                for (const uint32_t node : touched_) {
                    const double rise = std::max(0.0, distance - nodes_[node].distance);
                    nodes_[node].toll += rise;
                    bound_ += rise * nodes_[node].excess;
                }
                return tail;
            }
            const auto relax = [&, start = distance, here = tail](uint32_t head, double added_cost,
                                                                  uint32_t flow) {
                Node& to = nodes_[head];
                const double reached = start + std::max(0.0, added_cost + to.toll - from.toll);
                if (!(reached < to.distance)) return;
                if (to.distance == infinity) touched_.push_back(head);
                std::tie(to.distance, to.tail, to.flow) = std::tuple(reached, here, flow);
                // A client that moves twice in a row moves once instead, at the same cost. Otherwise a crumb
                // of it at the site between would limit the path, and be replaced each time.
                if (flow != no_flow && here != source && from.flow != no_flow &&
                    flows_[flow].client == flows_[from.flow].client)
                    std::tie(to.tail, to.flow) = std::tuple(from.tail, from.flow);
                queue.emplace(reached, head);
            };
            for_each_edge(tail, relax);
        }
        return source;
    }

    // What the edge into a node of the latest path can carry.
    double room(uint32_t head) const {
        const Node &to = nodes_[head], &from = nodes_[to.tail];
        if (to.flow != no_flow) return flows_[to.flow].amount;
        return head == sink_ ? from.capacity - from.passed : to.passed;
    }

    void augment(uint32_t source, uint32_t target) {
        double amount = std::min(nodes_[source].excess, -nodes_[target].excess);
        for (uint32_t head = target; head != source; head = nodes_[head].tail)
            amount = std::min(amount, room(head));
        nodes_[source].excess -= amount;
        nodes_[target].excess += amount;
        for (uint32_t head = target; head != source; head = nodes_[head].tail) {
            Node &to = nodes_[head], &from = nodes_[to.tail];
            if (to.flow != no_flow) {
                flows_[to.flow].amount -= amount;
                deliver({flows_[to.flow].client, head, 0, amount});
            } else if (head == sink_) {
                from.passed = amount < room(head) ? from.passed + amount : from.capacity;
            } else {
                to.passed -= amount;
            }
        }
    }

    // Adds to the client's flow to that site if it has one. Otherwise its demand would crumble into many.
    void deliver(Flow flow) {
        const auto latest = moved_.try_emplace(uint64_t{flow.client} << 32 | flow.site, flow.client).first;
        if (Flow& old = flows_[latest->second]; old.site == flow.site && old.amount > 0) {
            old.amount += flow.amount;
            return;
        }
        flow.cost =
            std::ranges::lower_bound(options_[flow.client], flow.site, {}, &Options::Option::site)->cost;
        latest->second = flows_.size();
        add_flow(flow);
    }

    Options options_;
    uint32_t sink_;
    std::vector<Node> nodes_;
    std::vector<Flow> flows_;                       // Each client's first flow has the client's number.
    std::unordered_map<uint64_t, uint32_t> moved_;  // The latest flow from a client to a site.
    std::vector<uint32_t> touched_;
    size_t work_ = 0;
    double dust_ = 0, bound_ = 0;  // The bound is the dual's value at the present tolls.
};

}  // namespace

Transport transport(Supply supply, Indices opened, std::span<const double> tolls, double cutoff) {
    require(tolls.size() == opened.size(), "each open site has a toll");
    Router router(supply, opened, tolls);
    return router.route(cutoff) ? router.result() : Transport{infinity, {}, {}, {}, {}, router.work()};
}

}  // namespace streamufl::solve
