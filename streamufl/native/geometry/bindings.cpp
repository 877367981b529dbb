#include "core/python.hpp"
#include "geometry/earth.hpp"
#include "geometry/hadamard.hpp"
#include "geometry/magnitudes.hpp"
#include "geometry/murmur.hpp"

namespace streamufl {

void bind_geometry(nb::module_ module) {
    using namespace geometry;
    module.def("cartesian", &cartesian, WithoutGil());
    module.def("is_on_globe", &is_on_globe, WithoutGil());
    nb::class_<HadamardProjection>(module, "HadamardProjection")
        .def(nb::init<size_t, size_t, MatrixView<const double>, std::span<const int64_t>>())
        .def("project_all", &HadamardProjection::project_all<double>, WithoutGil())
        .def("project_all", &HadamardProjection::project_all<float>, WithoutGil());
    module.def("lengths", &lengths<double>, WithoutGil());
    module.def("lengths", &lengths<float>, WithoutGil());
    module.def("largest_magnitude", &largest_magnitude<double>, WithoutGil());
    module.def("largest_magnitude", &largest_magnitude<float>, WithoutGil());
    module.def("digest_rows", &digest_rows, WithoutGil());
    module.def("number_texts", &number_texts, WithoutGil());
}

}  // namespace streamufl
