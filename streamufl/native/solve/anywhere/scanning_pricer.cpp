#include <bit>

#include "core/simd.hpp"
#include "solve/anywhere/patch.hpp"
#include "solve/anywhere/weiszfeld.hpp"

namespace streamufl::solve {
namespace {

using geometry::for_lanes, geometry::row_of, geometry::sum_lanes;

constexpr size_t lanes = 16;
// In more dimensions than this, it pays to ask whether a block pulls on a site at all.
constexpr size_t few_dims = 12;
// A member's number must fit in the mantissa of its pull.
constexpr size_t max_members = size_t{1} << 22;
// Rounding moves a member by 2^-24 of its offset from the patch's origin. With weighted offsets that add up
// to this many opening costs, no cost can be off by over a thousandth of one.
constexpr double max_moment = 0x1p14;
// With distances in the patch's extent and costs in opening costs, these limits keep every sum finite.
constexpr float max_weight = 1e12F, max_square = 1e24F, min_square = 1e-30F;

template <class T>
struct alignas(64) Lanes : std::array<T, lanes> {};

// Floats that are not negative order as their bits do. With a number in the place of the lowest bits, one
// integer minimum or maximum finds the extreme and whose it is.
int32_t tagged(float value, int32_t mask, int32_t number) {
    return (std::bit_cast<int32_t>(value) & ~mask) | number;
}

constexpr int32_t site_mask = 15;

template <size_t dim>
class ScanningPricer final : public Pricer {
public:
    ScanningPricer(Demand<double> demand, double opening_cost)
        : demand_(demand), opening_cost_(opening_cost), origin_(demand.dim()) {
        for (Site& site : open_sites_) site.place = site.force = geometry::zeros<dim, float>(width());
    }

    bool load(std::span<const Member> members, const Layout& layout) override {
        if (members.size() > max_members) return false;
        members_ = members;
        std::ranges::copy(layout.sites[0], origin_.begin());
        double moment = 0, extent = 0;
        for (const Member& member : members) {
            const double offset = geometry::distance(point(member.row), origin_);
            moment += demand_.weights[member.row] * offset;
            if (!(moment < max_moment * opening_cost_)) return false;
            extent = std::max(extent, offset);
        }
        if (!(1e-100 < extent && extent < 1e100)) return false;
        extent_ = extent;
        fill_blocks();
        return true;
    }

    double connect(const Layout& layout) override {
        place_sites(layout);
        return opening_cost_ * vectorised<Simd::avx512>([this] { return connect_blocks(); });
    }

    void move_sites(Layout& layout, double stretch) override {
        vectorised<Simd::avx512>([&] {
            for (size_t k = 0; k < open_count_; ++k) find_anchor(open_sites_[k]);
            for (size_t k = 0; k < open_count_; ++k) add_pulls(open_sites_[k]);
        });
        for (size_t k = 0; k < open_count_; ++k) {
            const Site& site = open_sites_[k];
            const auto place = row_of<dim>(layout.sites.view(), site.number);
            const double step = stretch * extent_ / site.total_pull;
            if (step < infinity) {
                for (size_t axis = 0; axis < width(); ++axis) place[axis] += step * site.force[axis];
            }
            if (site.anchor != none) {
                const float weight = blocks_[site.anchor / lanes].weight[site.anchor % lanes];
                approach_anchor(place, point(members_[site.anchor].row), step * weight);
            }
        }
    }

    void list_savings(std::span<double> savings) const override {
        for (size_t first = 0; first < savings.size(); first += lanes) {
            const Block& block = blocks_[first / lanes];
            Lanes<double> saved;
            for_lanes<lanes>([&](size_t lane) {
                const float least = std::sqrt(block.spread[lane]), distance = block.distance[lane];
                saved[lane] = opening_cost_ * (block.weight[lane] * (distance - std::min(distance, least)));
            });
            std::copy_n(saved.begin(), std::min(lanes, savings.size() - first), &savings[first]);
        }
    }

    void list_choices(const Layout& layout, std::span<Choices> choices) override {
        place_sites(layout);
        vectorised([&] {
            for (size_t b = 0; b < blocks_.size(); ++b) {
                Lanes<int32_t> first = blocks_[b].rival, second;
                second.fill(std::numeric_limits<int32_t>::max());
                for (size_t k = 0; k < open_count_; ++k) {
                    const Lanes<int32_t> squares = tagged_squares(b, open_sites_[k]);
                    for_lanes<lanes>([&](size_t lane) {
                        const int32_t square = squares[lane], best = first[lane], next = second[lane];
                        second[lane] = std::min(next, std::max(best, square));
                        first[lane] = std::min(best, square);
                    });
                }
                for (size_t lane = 0; lane < std::min(lanes, choices.size() - b * lanes); ++lane) {
                    choices[b * lanes + lane] = {static_cast<uint8_t>(first[lane] & site_mask),
                                                 static_cast<uint8_t>(second[lane] & site_mask)};
                }
            }
        });
    }

private:
    // Sixteen members. The last block is filled up with members of no weight.
    struct Block {
        Lanes<float> weight, spread;
        Lanes<float> escape;   // The distance that a member pays for if no site is nearer.
        Lanes<int32_t> rival;  // The squared distance to it, tagged `outside`.
        Lanes<float> distance, pull;
        Lanes<int32_t> site;
        Lanes<int32_t> anchor_key;  // The pull, tagged with the member's number; 0 if it cannot be an anchor.
    };

    struct Site {
        int32_t number, anchor;
        float total_pull;
        geometry::Coordinates<dim, float> place, force;
    };

    size_t width() const { return dim == std::dynamic_extent ? demand_.dim() : dim; }
    std::span<const double, dim> point(int32_t row) const { return row_of<dim>(demand_.points, row); }
    static float capped(double value, double most) { return static_cast<float>(std::min(value, most)); }

    void fill_blocks() {
        const size_t count = (members_.size() + lanes - 1) / lanes;
        blocks_.resize(count);
        coordinates_.resize(count * width());
        blocks_.back() = {};
        std::fill(coordinates_.end() - width(), coordinates_.end(), Lanes<float>{});
        member_mask_ = static_cast<int32_t>(std::bit_ceil(count * lanes) - 1);
        has_anchors_ = false;
        const double scale = 1 / extent_, weight_scale = extent_ / opening_cost_;
        for (size_t i = 0; i < members_.size(); ++i) {
            const auto [row, rival, rival_square] = members_[i];
            const size_t b = i / lanes, lane = i % lanes;
            for (size_t axis = 0; axis < width(); ++axis) {
                coordinates_[b * width() + axis][lane] =
                    static_cast<float>((point(row)[axis] - origin_[axis]) * scale);
            }
            Block& block = blocks_[b];
            const float spread = capped(demand_.spread[row] * scale * scale, max_square);
            const float square = capped(rival_square * scale * scale, 1e6 * max_square);
            block.weight[lane] = capped(demand_.weights[row] * weight_scale, max_weight);
            block.spread[lane] = spread;
            block.escape[lane] = capped(demand_.fallback[row] * scale, std::sqrt(square + spread));
            block.rival[lane] = tagged(square, site_mask, outside);
            has_anchors_ |= spread == 0;
        }
    }

    void place_sites(const Layout& layout) {
        const double scale = 1 / extent_;
        open_count_ = 0;
        for (uint32_t open = layout.open; open != 0; open &= open - 1) {
            Site& site = open_sites_[open_count_++];
            site.number = std::countr_zero(open);
            const auto place = row_of<dim>(layout.sites.view(), site.number);
            for (size_t axis = 0; axis < width(); ++axis) {
                site.place[axis] = capped(std::max((place[axis] - origin_[axis]) * scale, -1e10), 1e10);
            }
        }
    }

    Lanes<int32_t> tagged_squares(size_t b, const Site& site) const {
        const Lanes<float>* const axes = &coordinates_[b * width()];
        const auto square = [&](size_t axis, size_t lane) {
            const float gap = axes[axis][lane] - site.place[axis];
            return gap * gap;
        };
        Lanes<float> squares;
        for_lanes<lanes>([&](size_t lane) { squares[lane] = square(0, lane); });
        size_t axis = 1;
        for (; axis + 4 <= width(); axis += 4) {  // In fours, so that few additions wait for the last one.
            for_lanes<lanes>([&](size_t lane) {
                squares[lane] += (square(axis, lane) + square(axis + 1, lane)) +
                                 (square(axis + 2, lane) + square(axis + 3, lane));
            });
        }
        for (; axis < width(); ++axis)
            for_lanes<lanes>([&](size_t lane) { squares[lane] += square(axis, lane); });
        Lanes<int32_t> keys;
        for_lanes<lanes>([&](size_t lane) { keys[lane] = tagged(squares[lane], site_mask, site.number); });
        return keys;
    }

    double connect_blocks() {
        const int32_t member_mask = member_mask_;
        Lanes<double> paid{};
        for (size_t b = 0; b < blocks_.size(); ++b) {
            Lanes<int32_t> nearest = tagged_squares(b, open_sites_[0]);
            for (size_t k = 1; k < open_count_; ++k) {
                const Lanes<int32_t> squares = tagged_squares(b, open_sites_[k]);
                for_lanes<lanes>([&](size_t lane) {
                    const int32_t best = nearest[lane], square = squares[lane];
                    nearest[lane] = std::min(best, square);
                });
            }
            Block& block = blocks_[b];
            for_lanes<lanes>([&](size_t lane) {
                const float weight = block.weight[lane], spread = block.spread[lane],
                            escape = block.escape[lane];
                const float square = std::bit_cast<float>(nearest[lane] & ~site_mask);
                const float distance = std::sqrt(square + spread + min_square), ratio = weight / distance;
                const float pull = distance < escape ? ratio : 0.0F, charged = std::min(distance, escape);
                const int32_t key =
                    tagged(pull, member_mask, static_cast<int32_t>(b * lanes) + static_cast<int32_t>(lane));
                block.site[lane] = nearest[lane] & site_mask;
                block.distance[lane] = charged;
                block.pull[lane] = pull;
                block.anchor_key[lane] = spread == 0 ? key : 0;
                paid[lane] += weight * charged;
            });
        }
        return sum_lanes(paid);
    }

    // Takes the site's anchor out of the pulls.
    void find_anchor(Site& site) {
        site.anchor = none;
        if (!has_anchors_) return;
        Lanes<int32_t> keys{};
        for (const Block& block : blocks_) {
            for_lanes<lanes>([&](size_t lane) {
                const int32_t best = keys[lane],
                              key = block.anchor_key[lane] & -int32_t{block.site[lane] == site.number};
                keys[lane] = std::max(best, key);
            });
        }
        int32_t hardest = 0;
        for_lanes<lanes>([&](size_t lane) { hardest = std::max(hardest, int32_t{keys[lane]}); });
        if (hardest <= member_mask_) return;
        site.anchor = hardest & member_mask_;
        blocks_[site.anchor / lanes].pull[site.anchor % lanes] = 0;
    }

    static bool has_members(const Block& block, const Site& site) {
        int32_t count = 0;
        for_lanes<lanes>([&](size_t lane) { count += block.site[lane] == site.number ? 1 : 0; });
        return count > 0;
    }

    void add_pulls(Site& site) const {
        Lanes<float> total{};
        auto force = geometry::zeros<dim, Lanes<float>>(width());
        for (size_t b = 0; b < blocks_.size(); ++b) {
            const Block& block = blocks_[b];
            Lanes<float> pulls;
            for_lanes<lanes>([&](size_t lane) {
                const float pull = block.pull[lane];
                pulls[lane] = block.site[lane] == site.number ? pull : 0.0F;
                total[lane] += pulls[lane];
            });
            if (width() > few_dims && !has_members(block, site)) continue;
            for (size_t axis = 0; axis < width(); ++axis) {
                const Lanes<float>& coordinates = coordinates_[b * width() + axis];
                const float place = site.place[axis];
                for_lanes<lanes>(
                    [&](size_t lane) { force[axis][lane] += pulls[lane] * (coordinates[lane] - place); });
            }
        }
        site.total_pull = sum_lanes(total);
        for (size_t axis = 0; axis < width(); ++axis) site.force[axis] = sum_lanes(force[axis]);
    }

    Demand<double> demand_;
    double opening_cost_;
    std::span<const Member> members_;
    std::vector<double> origin_;
    double extent_ = 1;
    int32_t member_mask_ = 0;
    bool has_anchors_ = false;
    std::vector<Block> blocks_;
    std::vector<Lanes<float>> coordinates_;  // Block by block, and within a block axis by axis.
    std::array<Site, max_sites> open_sites_{};
    size_t open_count_ = 0;
};

}  // namespace

std::unique_ptr<Pricer> scanning_pricer(Demand<double> demand, double opening_cost) {
    return geometry::with_dim(demand.dim(), [&]<size_t dim>() -> std::unique_ptr<Pricer> {
        return std::make_unique<ScanningPricer<dim>>(demand, opening_cost);
    });
}

}  // namespace streamufl::solve
