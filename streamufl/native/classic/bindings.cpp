#include "classic/records.hpp"
#include "classic/rungs.hpp"
#include "classic/tallies.hpp"
#include "core/python.hpp"

namespace streamufl {

void bind_classic(nb::module_ module) {
    using namespace classic;
    using Ints = std::span<const int64_t>;
    module.attr("CELL_STEPS") = cell_steps;
    module.attr("OFFSET_STEPS") = offset_steps;
    module.attr("LEVEL_BITS") = level_bits;
    module.attr("CELL_BITS") = cell_bits;
    module.attr("CHECK_BITS") = check_bits;
    nb::class_<Pieces>(module, "Pieces")
        .def(nb::init<MatrixView<const double>, Ints, Ints, Ints, double, std::span<const double>>(),
             WithoutGil());
    module.def("record_rows", &record_rows, WithoutGil());
    module.def("add_records", &add_records, WithoutGil());
    module.def("peel_records", &peel_records, WithoutGil());
    module.def("decode_records", &decode_records, WithoutGil());
    module.def("add_to_map", &add_to_map, WithoutGil());
    module.def("add_flat_cells", &add_flat_cells, WithoutGil());
    module.def("add_wide_cells", &add_wide_cells, WithoutGil());
    module.def("peel_cells", &peel_cells, WithoutGil());
    module.def("squares_about", &squares_about, WithoutGil());
    module.def("add_tallies", &add_tallies, WithoutGil());
    module.def("peel_tallies", &peel_tallies, WithoutGil());
}

}  // namespace streamufl
