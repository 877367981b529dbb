#include "core/python.hpp"
#include "geometry/earth.hpp"

namespace streamufl {

void bind_geometry(nb::module_ module) {
    using namespace geometry;
    module.def("cartesian", &cartesian, WithoutGil());
}

}  // namespace streamufl
