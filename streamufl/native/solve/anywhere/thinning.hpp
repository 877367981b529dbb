// Fewer points for the search: those that are cheap to move together become one cell.
#pragma once

#include "core/arrays.hpp"

namespace streamufl::solve {

// Each row is a weight, a spread and coordinates. Halves the rows across their widest axis until gathering
// each group at its centroid costs at most `cell_cost`. Overwrites the first rows with those cells, and
// returns their number.
template <class T>
size_t thin(MatrixView<T> rows, double cell_cost);

}  // namespace streamufl::solve
