#include "core/python.hpp"

namespace streamufl {

void bind_solve(nb::module_) {}

}  // namespace streamufl
