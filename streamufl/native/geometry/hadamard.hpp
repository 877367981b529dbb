// A random projection by Walsh-Hadamard transforms.
//
// A point is cut into pieces of 64 coordinates. Each piece gets random signs, the transform and random signs
// again, and the pieces are added up. Each such round gives 64 coordinates of the image. Every step is one
// addition in double precision, in a fixed order, so an image has the same bits on any machine.
#pragma once

#include <array>

#include "core/arrays.hpp"

namespace streamufl::geometry {

constexpr size_t hadamard_piece = 64;

class HadamardProjection {
public:
    // `signs` has a row for each round and piece: 64 of ±1 for before the transform, and 64 for after.
    // `order` permutes a round's outputs.
    HadamardProjection(size_t dim, size_t target_dim, MatrixView<const double> signs,
                       std::span<const int64_t> order);

    // Meanwhile it starts to load `next`, a point of the same length.
    template <class Real>
    void project(std::span<const Real> point, std::span<double> image, const Real* next) const;

    template <class Real>
    void project_all(MatrixView<const Real> points, MatrixView<double> images) const {
        require(images.rows() == points.rows(), "each point has an image");
        for (size_t i = 0; i < points.rows(); ++i)
            project(points[i], images[i], points[i + 1 < points.rows() ? i + 1 : i].data());
    }

private:
    struct alignas(64) Signs {
        std::array<double, hadamard_piece> before, after;
    };

    size_t dim_, target_dim_;
    double scale_;
    std::vector<Signs> signs_;
    std::array<uint8_t, hadamard_piece> order_{};
};

}  // namespace streamufl::geometry
