#include "core/python.hpp"
#include "grid/decoder.hpp"
#include "grid/ingest.hpp"
#include "grid/packing.hpp"

namespace streamufl {

void bind_grid(nb::module_ module) {
    using namespace grid;
    using Words = std::span<const uint64_t>;
    nb::class_<Tree>(module, "Tree")
        .def(nb::init<MatrixView<const int64_t>, Words, uint32_t>())
        .def_ro("counter_count", &Tree::counter_count);
    module.def(
        "add_points",
        [](Counters counters, const Tree& tree, double zoom, Words origin, bool is_globe,
           MatrixView<const double> points, std::span<const int64_t> counts) {
            add_points(counters, tree, {zoom, origin, is_globe}, points, counts);
        },
        WithoutGil());
    module.def("pack", &pack, WithoutGil());
    module.def("unpack", &unpack, WithoutGil());
    module.def("unpack_entries", &unpack_entries, WithoutGil());
    nb::class_<Decoder>(module, "Decoder")
        .def(nb::init<const Tree&, Words, int64_t, Words, Words>(), WithoutGil())
        .def(
            "refine",
            [](Decoder& decoder, double floor, double noise, std::span<const double> faint,
               std::span<const double> split_weights, int64_t most_splits) {
                return decoder.refine({floor, noise, faint, split_weights, most_splits});
            },
            WithoutGil())
        .def("weights_in", &Decoder::weights_in, WithoutGil())
        .def("residuals", &Decoder::residuals)
        .def("leaves", &Decoder::leaves, WithoutGil());
}

}  // namespace streamufl
