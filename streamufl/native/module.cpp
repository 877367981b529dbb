#include "core/python.hpp"
#include "core/simd.hpp"

namespace streamufl {

void bind_buffer(nb::module_ module);
void bind_classic(nb::module_ module);
void bind_compact(nb::module_ module);
void bind_streams(nb::module_ module);
void bind_tables(nb::module_ module);
void bind_geometry(nb::module_ module);
void bind_grid(nb::module_ module);
void bind_solve(nb::module_ module);

namespace {

nb::module_ submodule(const char* name) {
    const nb::str path = nb::str("streamufl.native.{}").format(name);
    return nb::borrow<nb::module_>(PyImport_AddModule(path.c_str()));
}

}  // namespace
}  // namespace streamufl

NB_MODULE(_core, module) {
    using namespace streamufl;
    nb::set_leak_warnings(false);  // Python need not free what is still in use at exit.
    module.def("limit_simd", [](uint8_t widest) {
        active_simd = std::min(static_cast<Simd>(widest), supported_simd());
        return static_cast<int>(active_simd.load());
    });
    bind_buffer(submodule("buffer"));
    bind_classic(submodule("classic"));
    bind_compact(submodule("compact"));
    bind_streams(submodule("streams"));
    bind_tables(submodule("tables"));
    bind_geometry(submodule("geometry"));
    bind_grid(submodule("grid"));
    bind_solve(submodule("solve"));
}
