#include "compact/rows.hpp"
#include "compact/splits.hpp"
#include "core/python.hpp"

namespace streamufl {

void bind_compact(nb::module_ module) {
    using namespace compact;
    module.attr("MARK_BITS") = mark_bits;
    module.attr("CHECK_BITS") = check_bits;
    module.attr("FINEST_STEP") = finest_step;
    nb::class_<Grid>(module, "Grid").def(nb::init<size_t, int, int, int>());
    module.def("names_of", &names_of, WithoutGil());
    module.def("add_cells", &add_cells, WithoutGil());
    module.def("in_regions", &in_regions, WithoutGil());
    module.def("peel_cells", &peel_cells, WithoutGil());
    module.def("decode_cells", &decode_cells<float>, WithoutGil());
    module.def("decode_cells", &decode_cells<double>, WithoutGil());
    module.def("add_splits", &add_splits, WithoutGil());
    nb::class_<SplitTree>(module, "SplitTree")
        .def(nb::init<MatrixView<const double>, std::span<const double>, uint64_t, size_t>(), WithoutGil())
        .def("refine", &SplitTree::refine, WithoutGil())
        .def("leaves", &SplitTree::leaves, WithoutGil());
}

}  // namespace streamufl
