// The loops around a matrix product, which is how distances are found in many dimensions.
#pragma once

#include "solve/neighbours/ranking.hpp"

namespace streamufl::solve {

// Rows (scale * (x - origin), a, b) in single precision. With opposite scales and sides, the product of
// two such rows is below half their scaled squared distance, however it is rounded.
template <class T>
Matrix<float> lifted(MatrixView<const T> points, Indices rows, std::span<const double> origin, double scale,
                     bool is_left);

// Offers each of the rows each of the columns, except where floors[row][column] shows that `scale` times
// their squared distance is too large. Floors with no rows rule nothing out.
template <class P, class T>
void rank_by_floors(MatrixView<const P> points, Indices rows, MatrixView<const T> targets, Indices columns,
                    MatrixView<const float> floors, double scale, Ranking found);

// From points[rows[k]] to targets[columns[k]].
template <class P, class T>
std::vector<double> paired_distances(MatrixView<const P> points, Indices rows, MatrixView<const T> targets,
                                     Indices columns);

// Turns the inner products of some rows and columns of `points`, about any origin, into distances. A square
// under `cancellation` times the squared norms has lost digits, and is measured from the differences.
void products_to_distances(MatrixView<double> block, std::span<const double> row_norms,
                           std::span<const double> column_norms, MatrixView<const double> points,
                           Indices rows, Indices columns, double cancellation);

}  // namespace streamufl::solve
