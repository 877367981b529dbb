#include "geometry/hadamard.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <utility>

#include "core/simd.hpp"

namespace streamufl::geometry {
namespace {

constexpr size_t piece = hadamard_piece;

constexpr size_t pieces_in(size_t dim) { return (dim + piece - 1) / piece; }

// A piece's 64 values in vector registers.
template <size_t lanes, class Indices = std::make_index_sequence<lanes>>
struct Piece;

template <size_t lanes, size_t... lane>
struct Piece<lanes, std::index_sequence<lane...>> {
    using Doubles = Vector<double, 8 * lanes>;

    template <class Real>
    static Doubles load(const Real* values) {
        return Doubles{values[lane]...};
    }

    // The stages of the transform that pair values within one vector.
    template <size_t bit = 1>
    static Doubles transformed(Doubles x) {
        if constexpr (bit == lanes) {
            return x;
        } else {
            return transformed<2 * bit>(Doubles{x[lane ^ bit]...} +
                                        x * Doubles{((lane & bit) != 0 ? -1.0 : 1.0)...});
        }
    }

    // The transform of `count` vectors is the sum and the difference of those of its halves.
    template <size_t count, class Real>
    [[gnu::always_inline]] static void transform(const Real* values, const double* signs, Doubles* x) {
        if constexpr (count == 1) {
            x[0] = transformed(load(values) * load(signs));
        } else {
            constexpr size_t half = count / 2;
            transform<half>(values, signs, x);
            transform<half>(values + half * lanes, signs + half * lanes, x + half);
            for (size_t i = 0; i < half; ++i) {
                const Doubles low = x[i], high = x[half + i];
                x[i] = low + high;
                x[half + i] = low - high;
            }
        }
    }

    template <class Real>
    void add_transform(const Real* values, const auto& signs) {
        decltype(total) x;
        transform<piece / lanes>(values, signs.before.data(), x.data());
        for (size_t i = 0; i < x.size(); ++i) total[i] += x[i] * load(&signs.after[lanes * i]);
    }

    std::array<Doubles, piece / lanes> total{};
};

}  // namespace

HadamardProjection::HadamardProjection(size_t dim, size_t target_dim, MatrixView<const double> signs,
                                       std::span<const int64_t> order)
    : dim_(dim),
      target_dim_(target_dim),
      scale_(1 / std::sqrt(static_cast<double>(target_dim))),
      signs_(signs.rows()) {
    require(signs.rows() == pieces_in(dim) * pieces_in(target_dim) && signs.columns() == 2 * piece &&
                order.size() == piece,
            "each round and piece has signs, and the outputs an order");
    for (size_t i = 0; i < signs.rows(); ++i) {
        std::ranges::copy(signs[i].first(piece), signs_[i].before.begin());
        std::ranges::copy(signs[i].last(piece), signs_[i].after.begin());
    }
    for (size_t axis = 0; axis < piece; ++axis) order_[axis] = order[axis] & (piece - 1);
}

template <class Real>
void HadamardProjection::project(std::span<const Real> point, std::span<double> image,
                                 const Real* next) const {
    require(point.size() == dim_ && image.size() == target_dim_,
            "the point and the image fit the projection");
    vectorised<Simd::avx512>([=, this](auto vector_bytes) {
        const double scale = scale_;
        const Signs* signs = signs_.data();
        for (size_t first = 0; first < image.size(); first += piece) {
            Piece<vector_bytes / 8> sum;
            size_t start = 0;
            for (; start + piece <= point.size(); start += piece) {
                for (size_t axis = 0; axis < piece; axis += 64 / sizeof(Real))
                    __builtin_prefetch(next + start + axis);
                sum.add_transform(&point[start], *signs++);
            }
            if (start < point.size()) {
                std::array<Real, piece> padded{};
                std::ranges::copy(point.subspan(start), padded.begin());
                sum.add_transform(padded.data(), *signs++);
            }
            const auto outputs = std::bit_cast<std::array<double, piece>>(sum.total);
            for (size_t axis = 0; axis < std::min(piece, image.size() - first); ++axis)
                image[first + axis] = outputs[order_[axis]] * scale;
        }
    });
}

template void HadamardProjection::project(std::span<const float>, std::span<double>, const float*) const;
template void HadamardProjection::project(std::span<const double>, std::span<double>, const double*) const;

}  // namespace streamufl::geometry
