#include "compact/ingest.hpp"
#include "compact/splits.hpp"
#include "core/python.hpp"

namespace streamufl {

void bind_compact(nb::module_ module) {
    using namespace compact;
    module.attr("MARK_BITS") = mark_bits;
    module.attr("CHECK_BITS") = check_bits;
    module.attr("FINEST_STEP") = finest_step;
    nb::class_<Grid>(module, "Grid").def(nb::init<size_t, int, int, int>());
    nb::class_<Ingest>(module, "Ingest")
        .def(nb::init<const HadamardProjection*, bool, double, const Lane&, Grid, const Lane&, Grid>(),
             nb::arg().none(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(),
             nb::keep_alive<1, 2>(), nb::keep_alive<1, 5>(), nb::keep_alive<1, 7>())
        .def("keep_witnesses", &Ingest::keep_witnesses, nb::arg(), nb::arg(), nb::arg().none(),
             nb::keep_alive<1, 2>(), nb::keep_alive<1, 4>())
        .def("keep_regions", &Ingest::keep_regions, nb::keep_alive<1, 2>())
        .def("add", &Ingest::add<double>, WithoutGil())
        .def("add", &Ingest::add<float>, WithoutGil());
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
