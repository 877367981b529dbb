#include <algorithm>
#include <bit>

#include "solve/anywhere/patch.hpp"
#include "solve/anywhere/weiszfeld.hpp"

namespace streamufl::solve {
namespace {

using geometry::row_of, geometry::squared_distance;

template <size_t dim>
class ExactPricer final : public Pricer {
public:
    explicit ExactPricer(Demand<double> demand)
        : demand_(demand), last_sites_(max_sites, demand.dim()), forces_(max_sites, demand.dim()) {}

    bool load(std::span<const Member> members, const Layout& layout) override {
        members_ = members;
        connections_.resize(members.size());
        for (size_t i = 0; i < members.size(); ++i) {
            const int32_t row = members[i].row;
            const double to_rival = std::sqrt(members[i].rival_square + demand_.spread[row]);
            connections_[i] = {.escape = std::min(to_rival, demand_.fallback[row])};
        }
        floors_.assign(members.size() * layout.size(), 0.0);
        return true;
    }

    double connect(const Layout& layout) override {
        const Drifts drifts = follow_sites(layout);
        pulls_.fill({});
        std::ranges::fill(forces_.view().slice(0, layout.size()).flat(), 0.0);
        double paid = 0;
        for (size_t i = 0; i < members_.size(); ++i) {
            const int32_t row = members_[i].row;
            Connection& connection = connections_[i];
            const double square = find_nearest(i, layout, drifts),
                         distance = std::sqrt(square + demand_.spread[row]);
            if (distance < connection.escape) add_pull(layout, connection.site, row, distance);
            connection.distance = std::min(distance, connection.escape);
            paid += demand_.weights[row] * connection.distance;
        }
        return paid;
    }

    void move_sites(Layout& layout, double stretch) override {
        for (size_t site = 0; site < layout.size(); ++site) {
            const auto [total, hardest, anchor] = pulls_[site];
            if (total == infinity) continue;  // Several members lie right under the site.
            const auto place = row_of<dim>(layout.sites.view(), site);
            const double step = stretch / total;
            if (step < infinity) {
                for (size_t axis = 0; axis < place.size(); ++axis) place[axis] += step * forces_[site][axis];
            }
            if (anchor != none) approach_anchor(place, point(anchor), step * demand_.weights[anchor]);
        }
    }

    void list_savings(std::span<double> savings) const override {
        for (size_t i = 0; i < members_.size(); ++i) {
            const int32_t row = members_[i].row;
            const double distance = connections_[i].distance;
            savings[i] =
                demand_.weights[row] * (distance - std::min(distance, std::sqrt(demand_.spread[row])));
        }
    }

    void list_choices(const Layout& layout, std::span<Choices> choices) override {
        const Drifts drifts = follow_sites(layout);
        for (size_t i = 0; i < members_.size(); ++i) {
            Choices best{outside, outside};
            double first = members_[i].rival_square, second = infinity;
            for (uint32_t open = layout.open; open != 0; open &= open - 1) {
                const auto site = static_cast<uint8_t>(std::countr_zero(open));
                const double floor = floors_[i * layout.size() + site] -= drifts[site];
                if (floor > 0 && floor * floor > second) continue;
                const double square = squared_distance(point(members_[i].row), site_of(layout, site));
                if (square < first || first == infinity) {
                    best = {site, best.first};
                    second = std::exchange(first, square);
                } else if (square < second) {
                    best.second = site;
                    second = square;
                }
            }
            choices[i] = best;
        }
    }

private:
    using Drifts = std::array<double, max_sites>;

    struct Connection {
        double escape;  // The distance that the member pays for if no site is nearer.
        double distance = 0;
        size_t site = 0;
    };

    std::span<const double, dim> point(int64_t row) const { return row_of<dim>(demand_.points, row); }

    static std::span<const double, dim> site_of(const Layout& layout, size_t site) {
        return row_of<dim>(layout.sites.view(), site);
    }

    // How far each open site has moved since the floors were last lowered.
    Drifts follow_sites(const Layout& layout) {
        Drifts drifts{};
        for (size_t site = 0; site < layout.size(); ++site) {
            if (!layout.is_open(site)) continue;
            drifts[site] = geometry::distance(layout.sites[site], last_sites_[site]);
            std::ranges::copy(layout.sites[site], last_sites_[site].begin());
        }
        return drifts;
    }

    // The next step may not be taken, but the member's coordinates are in the cache now.
    void add_pull(const Layout& layout, size_t site, int32_t member, double distance) {
        const auto [row, pull] =
            pulls_[site].add(member, demand_.weights[member] / distance, demand_.spread[member] > 0);
        if (pull > 0) geometry::add_difference(forces_[site], pull, point(row), site_of(layout, site));
    }

    // Notes a member's nearest site, and returns the squared distance to it.
    double find_nearest(size_t i, const Layout& layout, const Drifts& drifts) {
        const auto member = point(members_[i].row);
        const std::span<double> floors = std::span(floors_).subspan(i * layout.size(), layout.size());
        size_t& nearest = connections_[i].site;
        if (!layout.is_open(nearest)) nearest = std::countr_zero(layout.open);
        double square = squared_distance(member, site_of(layout, nearest));
        const uint32_t others = layout.open ^ uint32_t{1} << nearest;
        if (layout.size() == 1) return square;
        double best = std::sqrt(square);
        uint32_t close = 0;
        for (size_t site = 0; site < floors.size(); ++site) {  // Without a branch.
            floors[site] -= drifts[site];
            close |= static_cast<uint32_t>(floors[site] < best) << site;
        }
        floors[nearest] = best;
        for (uint32_t left = others & close; left != 0; left &= left - 1) {
            const size_t site = std::countr_zero(left);
            if (floors[site] >= best) continue;
            const double other = squared_distance(member, site_of(layout, site));
            floors[site] = std::sqrt(other);
            if (other < square) {
                nearest = site;
                square = other;
                best = floors[site];
            }
        }
        return square;
    }

    Demand<double> demand_;
    std::span<const Member> members_;
    std::vector<Connection> connections_;
    std::vector<double> floors_;  // For each member, lower bounds on its distances to `last_sites_`.
    Matrix<double> last_sites_, forces_;
    std::array<Pulls, max_sites> pulls_;
};

}  // namespace

std::unique_ptr<Pricer> exact_pricer(Demand<double> demand) {
    return geometry::with_dim(demand.dim(), [&]<size_t dim>() -> std::unique_ptr<Pricer> {
        return std::make_unique<ExactPricer<dim>>(demand);
    });
}

}  // namespace streamufl::solve
