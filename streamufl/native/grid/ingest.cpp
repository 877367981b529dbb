// An event belongs in three counters at every level. At the fine levels that is done event by event. At the
// coarse ones many events share a cell, so they are first added up in a dense window around the batch.
#include "grid/ingest.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/floats.hpp"
#include "core/simd.hpp"
#include "core/sizes.hpp"

namespace streamufl::grid {
namespace {

// Events that are hashed at a time, few enough to stay in the first-level cache.
constexpr size_t chunk_size = 256;
// A larger window takes more levels, and crowds the counters out of the cache.
constexpr size_t largest_window = 1 << 15;
// The window covers so many events, drawn evenly, but for the outermost few on each side.
constexpr size_t window_sample = 128, window_outliers = 1;

template <size_t dim>
struct Chunk {
    size_t size = 0;
    alignas(64) std::array<std::array<uint64_t, chunk_size>, dim> places;
    alignas(64) std::array<uint64_t, chunk_size> weights;
};

template <size_t dim>
struct Event {
    Place<dim> place;
    uint64_t weight;
};

// Adds the chunk at the levels from `first` to just before `end`.
template <size_t dim>
void add_levels(Counters counters, const Tree& tree, const Chunk<dim>& chunk, size_t first, size_t end) {
    using Words = std::array<uint32_t, chunk_size>;
    alignas(64) std::array<Words, dim> upper, lower;
    alignas(64) std::array<Words, probes> prefixes, targets;
    const size_t size = chunk.size;
    for (size_t axis = 0; axis < dim; ++axis) {
        for (size_t i = 0; i < size; ++i) {
            upper[axis][i] = static_cast<uint32_t>(chunk.places[axis][i] >> 32);
            lower[axis][i] = static_cast<uint32_t>(chunk.places[axis][i]);
        }
    }
    for (size_t p = 0; p < probes; ++p) {
        const Probe probe = tree.hashes[p];
        for (size_t i = 0; i < size; ++i)
            prefixes[p][i] = probe.prefix<dim>([&](size_t axis) { return upper[axis][i]; });
    }
    for (size_t index = first; index < end; ++index) {
        const Level level = tree.levels[index];
        const std::array<Words, dim>& halves = level.is_coarse() ? upper : lower;
        const uint32_t prefix_mask = level.is_coarse() ? 0 : UINT32_MAX;
        for (size_t p = 0; p < probes; ++p) {
            const Probe probe = tree.hashes[p];
            const uint32_t salt = level.salts[p];
            for (size_t i = 0; i < size; ++i) {
                targets[p][i] = probe.counter<dim>(level, (prefixes[p][i] & prefix_mask) + salt,
                                                   [&](size_t axis) { return halves[axis][i]; });
            }
        }
        for (size_t i = 0; i < size; ++i) {
            const uint64_t amount = chunk.weights[i] << level.scale;
            for (size_t p = 0; p < probes; ++p) counters[targets[p][i]] += amount;
        }
    }
}

// The weights of a box of cells of one level.
template <size_t dim>
class Window {
public:
    // At the finest level before `end` at which a box around the sample has at most `most_cells`. Failing
    // that, its level is 0 and it is not to be used.
    Window(const Tree& tree, Chunk<dim>& sample, size_t end, size_t most_cells) {
        Place<dim> low{}, high{};
        for (size_t axis = 0; axis < dim; ++axis) {
            const std::span<uint64_t> places = std::span(sample.places[axis]).first(sample.size);
            std::ranges::sort(places);
            low[axis] = places[window_outliers];
            high[axis] = places[places.size() - 1 - window_outliers];
            const uint64_t margin = (high[axis] - low[axis]) / 16;
            low[axis] -= std::min(margin, low[axis]);
            high[axis] += std::min(margin, ~high[axis]);
        }
        for (level = end - 1; level > 0; --level) {
            shift_ = tree.levels[level].shift;
            size_t cells = 1;
            for (size_t axis = 0; axis < dim; ++axis) {
                corner_[axis] = low[axis] >> shift_[axis];
                spans_[axis] =
                    std::min<uint64_t>((high[axis] >> shift_[axis]) - corner_[axis], most_cells) + 1;
                cells *= spans_[axis];
            }
            if (cells <= most_cells) {
                weights_.resize(cells);
                return;
            }
        }
    }

    void add(const Chunk<dim>& chunk) {
        std::array<uint64_t, chunk_size> cells;
        const size_t size = chunk.size, outside = weights_.size();
        for (size_t i = 0; i < size; ++i) {
            uint64_t cell = 0, is_outside = 0;
            for (size_t axis = 0; axis < dim; ++axis) {
                const uint64_t index = (chunk.places[axis][i] >> shift_[axis]) - corner_[axis];
                cell = cell * spans_[axis] + index;
                is_outside |= index >= spans_[axis] ? 1 : 0;
            }
            cells[i] = is_outside != 0 ? outside : cell;
        }
        for (size_t i = 0; i < size; ++i) {
            if (cells[i] != outside) [[likely]] {
                weights_[cells[i]] += chunk.weights[i];
            } else {
                Event<dim>& event = events_.emplace_back(Event<dim>{{}, chunk.weights[i]});
                for (size_t axis = 0; axis < dim; ++axis) event.place[axis] = chunk.places[axis][i];
            }
        }
    }

    // One for each cell that has weight, and those that fell outside.
    std::vector<Event<dim>> events() && {
        Place<dim> index{};
        for (const uint64_t weight : weights_) {
            if (weight != 0) {
                Event<dim>& event = events_.emplace_back(Event<dim>{{}, weight});
                for (size_t axis = 0; axis < dim; ++axis)
                    event.place[axis] = (corner_[axis] + index[axis]) << shift_[axis];
            }
            for (size_t axis = dim; axis-- > 0;) {
                if (++index[axis] < spans_[axis]) break;
                index[axis] = 0;
            }
        }
        return std::move(events_);
    }

    size_t level = 0;

private:
    std::array<int, most_axes> shift_{};
    Place<dim> corner_{}, spans_{};
    std::vector<uint64_t> weights_;
    std::vector<Event<dim>> events_;
};

template <size_t dim>
void add_chunk(Counters counters, const Tree& tree, const Chunk<dim>& chunk, Window<dim>* window,
               size_t end) {
    vectorised<Simd::avx512>([&] {
        add_levels(counters, tree, chunk, window != nullptr ? window->level + 1 : 1, end);
        if (window != nullptr) window->add(chunk);
    });
}

// Adds `count` events at the levels before `end`, but for the coarse levels that a window takes. Returns the
// events that are due at those, and lowers `end` to match. `fill(chunk, first, step)` fetches events.
template <size_t dim>
std::vector<Event<dim>> add_fine_levels(Counters counters, const Tree& tree, size_t count, size_t& end,
                                        const auto& fill) {
    Chunk<dim> chunk;
    std::optional<Window<dim>> window;
    if (count >= window_sample) {
        chunk.size = window_sample;
        fill(chunk, 0, count / window_sample);
        window.emplace(tree, chunk, end, std::min(count / 2, largest_window));
        if (window->level == 0) window.reset();
    }
    for (size_t first = 0; first < count; first += chunk_size) {
        chunk.size = std::min(chunk_size, count - first);
        fill(chunk, first, 1);
        add_chunk(counters, tree, chunk, window ? &*window : nullptr, end);
    }
    if (!window) return {};
    end = window->level + 1;
    return std::move(*window).events();
}

template <size_t dim>
void fill_from_points(Chunk<dim>& chunk, const Frame& frame, const double* points, size_t stride) {
    vectorised<Simd::avx512>([&chunk, points, stride, size = chunk.size, zoom = frame.zoom, &frame] {
        std::array<std::array<double, chunk_size>, dim> values;
        for (size_t i = 0; i < size; ++i) {
            for (size_t axis = 0; axis < dim; ++axis) values[axis][i] = points[i * stride + axis];
        }
        for (size_t i = 0; i < (frame.is_globe ? size : 0); ++i) {
            double& longitude = values[dim - 1][i];
            longitude += longitude >= 180 ? -360 : longitude < -180 ? 360 : 0;
            longitude = std::abs(values[0][i]) == 90 ? 0 : longitude;
        }
        for (size_t axis = 0; axis < dim; ++axis) {
            const uint64_t origin = frame.origin[axis];
            for (size_t i = 0; i < size; ++i) {
                const double steps = clamped(std::floor(values[axis][i] * zoom), 0x1.Fp62);
                chunk.places[axis][i] = origin + static_cast<int64_t>(steps);
            }
        }
    });
}

}  // namespace

void add_points(Counters counters, const Tree& tree, const Frame& frame, MatrixView<const double> points,
                std::span<const int64_t> counts) {
    require(counters.size() == tree.counter_count, "the counters are the tree's");
    require(points.columns() == tree.dim && frame.origin.size() == tree.dim,
            "the points have the tree's axes");
    require(counts.size() == points.rows() || counts.size() == 1, "each point has a count");
    with_flat_dim(tree.dim, [&](auto dim) {
        size_t end = tree.levels.size();
        auto events = add_fine_levels<dim>(
            counters, tree, points.rows(), end, [&](Chunk<dim>& chunk, size_t first, size_t step) {
                fill_from_points<dim>(chunk, frame, points[first].data(), step * dim);
                if (counts.size() == 1) {
                    std::fill_n(chunk.weights.begin(), chunk.size, counts[0]);
                } else {
                    std::copy_n(&counts[first], chunk.size, chunk.weights.begin());
                }
            });
        while (!events.empty()) {  // Each window has at most half as many cells as it is given events.
            events = add_fine_levels<dim>(counters, tree, events.size(), end,
                                          [&](Chunk<dim>& chunk, size_t first, size_t step) {
                                              for (size_t i = 0; i < chunk.size; ++i) {
                                                  const Event<dim>& event = events[first + i * step];
                                                  for (size_t axis = 0; axis < dim; ++axis)
                                                      chunk.places[axis][i] = event.place[axis];
                                                  chunk.weights[i] = event.weight;
                                              }
                                          });
        }
    });
}

}  // namespace streamufl::grid
