#include "geometry/hadamard.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "core/simd.hpp"

namespace streamufl::geometry {
namespace {

using Four = double __attribute__((vector_size(32)));
constexpr size_t piece = hadamard_piece, vectors = piece / 4;
using Piece = std::array<Four, vectors>;

template <class Real>
Four load(const Real* values) {
    return Four{values[0], values[1], values[2], values[3]};
}

template <class Real>
void add_transform(const Real* values, const double* signs, Piece& total) {
    Piece x;
#pragma GCC unroll 16
    for (size_t i = 0; i < vectors; ++i) {
        Four v = load(values + 4 * i) * load(signs + 4 * i);
        v = Four{v[1], v[0], v[3], v[2]} + v * Four{1, -1, 1, -1};
        x[i] = Four{v[2], v[3], v[0], v[1]} + v * Four{1, 1, -1, -1};
    }
#pragma GCC unroll 4
    for (size_t stage = 0; stage < 4; ++stage) {
        const size_t bit = size_t{1} << stage;
#pragma GCC unroll 16
        for (size_t i = 0; i < vectors; ++i) {
            if ((i & bit) != 0) continue;
            const Four low = x[i], high = x[i | bit];
            x[i] = low + high;
            x[i | bit] = low - high;
        }
    }
#pragma GCC unroll 16
    for (size_t i = 0; i < vectors; ++i) total[i] += x[i] * load(signs + piece + 4 * i);
}

}  // namespace

template <class Real>
void hadamard_project(MatrixView<const Real> points, MatrixView<const double> signs,
                      std::span<const int64_t> order, double scale, MatrixView<double> image) {
    const size_t dim = points.columns(), whole = dim / piece, pieces = (dim + piece - 1) / piece;
    const size_t rounds = (image.columns() + piece - 1) / piece;
    require(image.rows() == points.rows() && signs.rows() == rounds * pieces && signs.columns() == 2 * piece,
            "each point has an image, and each piece has signs");
    require(order.size() == piece && std::ranges::all_of(order, [](size_t axis) { return axis < piece; }),
            "the order is of a piece's coordinates");
    vectorised<Simd::avx512>([=] {
        std::array<Real, piece> padded{};
        for (size_t i = 0; i < points.rows(); ++i) {
            std::ranges::copy(points[i].subspan(whole * piece), padded.begin());
            for (size_t round = 0; round < rounds; ++round) {
                Piece total{};
                for (size_t k = 0; k < pieces; ++k) {
                    add_transform(k < whole ? &points[i][k * piece] : padded.data(),
                                  signs[round * pieces + k].data(), total);
                }
                const auto outputs = std::bit_cast<std::array<double, piece>>(total);
                const std::span<double> rest = image[i].subspan(round * piece);
                for (size_t axis = 0; axis < std::min(piece, rest.size()); ++axis)
                    rest[axis] = outputs[order[axis]] * scale;
            }
        }
    });
}

template void hadamard_project(MatrixView<const float>, MatrixView<const double>, std::span<const int64_t>,
                               double, MatrixView<double>);
template void hadamard_project(MatrixView<const double>, MatrixView<const double>, std::span<const int64_t>,
                               double, MatrixView<double>);

}  // namespace streamufl::geometry
