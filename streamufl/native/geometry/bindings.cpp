#include "core/python.hpp"
#include "geometry/earth.hpp"
#include "geometry/hadamard.hpp"
#include "geometry/magnitudes.hpp"
#include "geometry/murmur.hpp"

namespace streamufl {

void bind_geometry(nb::module_ module) {
    using namespace geometry;
    module.def("cartesian", &cartesian, WithoutGil());
    module.def("hadamard_project", &hadamard_project<double>, WithoutGil());
    module.def("hadamard_project", &hadamard_project<float>, WithoutGil());
    module.def("lengths", &lengths<double>, WithoutGil());
    module.def("lengths", &lengths<float>, WithoutGil());
    module.def("largest_magnitude", &largest_magnitude<double>, WithoutGil());
    module.def("largest_magnitude", &largest_magnitude<float>, WithoutGil());
    module.def("digest_rows", &digest_rows, WithoutGil());
    module.def("number_texts", &number_texts, WithoutGil());
}

}  // namespace streamufl
