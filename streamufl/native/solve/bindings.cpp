#include "core/python.hpp"
#include "solve/anywhere/bisection.hpp"
#include "solve/anywhere/groups.hpp"
#include "solve/anywhere/patch_search.hpp"
#include "solve/anywhere/reach_search.hpp"
#include "solve/anywhere/thinning.hpp"
#include "solve/at_sites/annealing.hpp"
#include "solve/at_sites/packing.hpp"
#include "solve/at_sites/quiet.hpp"
#include "solve/at_sites/transport.hpp"
#include "solve/bounds/boxes.hpp"
#include "solve/bounds/medians.hpp"
#include "solve/neighbours/kd_tree.hpp"
#include "solve/neighbours/scan.hpp"
#include "solve/paper/nets.hpp"

namespace streamufl::solve {

// The structs that Python passes as named tuples, each with its fields in the tuple's order.
template <class T>
auto fields(Demand<T>& it) {
    return std::tie(it.points, it.weights, it.spread, it.fallback);
}
template <class T>
auto fields(Groups<T>& it) {
    return std::tie(it.labels, it.centres, it.sizes, it.weights, it.paid);
}
inline auto fields(Mergers& it) { return std::tie(it.partners, it.prices); }
inline auto fields(Ranking& it) { return std::tie(it.labels, it.squares); }
inline auto fields(Links& it) { return std::tie(it.starts, it.ends, it.costs); }
inline auto fields(Supply& it) { return std::tie(it.links, it.capacities, it.demands, it.fallbacks); }
inline auto fields(Intensity& it) {
    return std::tie(it.sweeps, it.patch_size, it.trials, it.boldness, it.patience, it.tolerance, it.may_round,
                    it.spare_sites, it.max_steps, it.stretch, it.split_step, it.notable_gain);
}

template <class... Fields>
std::tuple<Fields...> values_of(std::tuple<Fields&...>);

template <class Struct>
using FieldValues = decltype(values_of(fields(std::declval<Struct&>())));

}  // namespace streamufl::solve

namespace nanobind::detail {

template <class Struct>
struct type_caster<Struct, enable_if_t<(std::tuple_size_v<streamufl::solve::FieldValues<Struct>> > 0)>> {
    using Values = streamufl::solve::FieldValues<Struct>;
    NB_TYPE_CASTER(Struct, const_name("tuple"))

    bool from_python(handle source, uint32_t flags, cleanup_list* cleanup) noexcept {
        if (!owners.from_python(source, flags, cleanup)) return false;
        fields(value) = owners.operator Values();
        return true;
    }

    make_caster<Values> owners;
};

}  // namespace nanobind::detail

namespace streamufl {
namespace {

using namespace solve;

// The kernels that take either precision.
template <class T>
void bind_precision(nb::module_ module) {
    module.def("lifted", &lifted<T>, WithoutGil());
    module.def("rank_by_floors", &rank_by_floors<T, double>, WithoutGil());
    module.def("rank_by_floors", &rank_by_floors<T, float>, WithoutGil());
    module.def("paired_distances", &paired_distances<T, double>, WithoutGil());
    module.def("first_copies", &first_copies<T>, WithoutGil());
    module.def("offers", &offers<T>, WithoutGil());
    module.def("thin", &thin<T>, WithoutGil());
    module.def("recentre", &recentre<T>, WithoutGil());
    module.def("trade", &trade<T>, WithoutGil());
    module.def("find_partners", &find_partners<T>, WithoutGil());
    module.def("merge", &merge<T>, WithoutGil());
}

}  // namespace

void bind_solve(nb::module_ module) {
    using Points = MatrixView<const double>;
    using Values = std::span<const double>;

    // An array that must be converted goes to the first overload, so that one loses no precision.
    bind_precision<double>(module);
    bind_precision<float>(module);
    module.def("paired_distances", &paired_distances<float, float>, WithoutGil());

    module.def("products_to_distances", &products_to_distances, WithoutGil());
    module.def("rank_by_tree", &rank_by_tree, WithoutGil());
    module.def("spatial_order", &spatial_order, WithoutGil());
    nb::class_<Balls>(module, "Balls")
        .def(nb::init<Points, Values>(), WithoutGil())
        .def("holding", &Balls::holding, WithoutGil());

    module.def("first_facilities", &first_facilities, WithoutGil());
    module.def("search_reach", &search_reach, WithoutGil());
    nb::class_<Network>(module, "Network")
        .def(nb::init<Demand<double>, Points, MatrixView<const int32_t>>(), WithoutGil())
        .def("search", &search_patches, WithoutGil())
        .def("facilities", &Network::facilities, WithoutGil());

    module.def("cover", &cover, WithoutGil());
    module.def("trim_bids", &trim_bids, WithoutGil());
    module.def("components", &components, WithoutGil());
    nb::class_<Annealer>(module, "Annealer")
        .def(nb::init<Links, Values, Values, uint64_t>(), WithoutGil())
        .def("toggle_all", &Annealer::toggle_all, WithoutGil())
        .def("fix_count", &Annealer::fix_count, WithoutGil())
        .def("wander", &Annealer::wander, WithoutGil())
        .def("sweep", &Annealer::sweep, WithoutGil())
        .def("solution", &Annealer::solution, WithoutGil());

    module.def("limited_offers", &limited_offers, WithoutGil());
    module.def("transport", &transport, WithoutGil());
    module.def("pack", &pack, WithoutGil());
    module.def("silence_c_output", &silence_c_output);

    module.def("bidders_medians", &bidders_medians, WithoutGil());
    module.def("feasible_bids", &feasible_bids, WithoutGil());
    module.def("independent_set", &independent_set, WithoutGil());
}

}  // namespace streamufl
