#include "core/python.hpp"
#include "tables/field.hpp"
#include "tables/lane.hpp"

namespace streamufl {

void bind_tables(nb::module_ module) {
    using namespace tables;
    module.attr("PRIME") = prime;
    module.def("multiply", &multiply);
    module.def("inverse", &inverse);
    module.def("add_arena", &add_arena, WithoutGil());
    nb::class_<Lane>(module, "Lane")
        .def(nb::init<MatrixView<const int64_t>, size_t, std::span<const uint64_t>>())
        .def("places_of", &places_of, WithoutGil());
}

}  // namespace streamufl
