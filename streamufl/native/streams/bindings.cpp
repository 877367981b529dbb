#include "core/python.hpp"
#include "streams/keys.hpp"
#include "streams/ledger.hpp"

namespace streamufl {

void bind_streams(nb::module_ module) {
    using namespace streams;
    module.def("find_keys", &find_keys, WithoutGil());
    module.def("exchange_rows", &exchange_rows, WithoutGil());
    // It keeps the GIL, as it moves its own memory and another thread might be reading it.
    nb::class_<Ledger>(module, "Ledger")
        .def(nb::init<>())
        .def("settle", &Ledger::settle)
        .def("entries", &Ledger::entries);
}

}  // namespace streamufl
