// Latitude and longitude as Earth-centred coordinates.
//
// Sine and cosine are fixed polynomials here, because a delete must land on the very bits of its insert
// on any machine, and maths libraries do not promise that.
#pragma once

#include "core/arrays.hpp"

namespace streamufl::geometry {

// Each row of `degrees` is a latitude and a longitude within 360 degrees of zero.
Matrix<double> cartesian(MatrixView<const double> degrees, double radius);

bool is_on_globe(MatrixView<const double> degrees, double max_latitude, double max_longitude);

}  // namespace streamufl::geometry
