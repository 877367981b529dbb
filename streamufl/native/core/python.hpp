// What the bindings share: NumPy arrays arrive as spans and views, and leave as vectors and matrices
// whose memory NumPy takes over. Only the `bindings.cpp` files include this.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>

#include <memory>
#include <type_traits>

#include "core/arrays.hpp"

namespace nb = nanobind;

namespace streamufl {

using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

}  // namespace streamufl

namespace nanobind::detail {

// An input of another type or order is copied. An output never is, as the writes would be lost.
template <class View, class T, size_t dimensions>
struct view_caster {
    using Array = ndarray<T, ndim<dimensions>, c_contig, device::cpu>;
    NB_TYPE_CASTER(View, make_caster<Array>::Name)

    bool from_python(handle source, uint32_t flags, cleanup_list* cleanup) noexcept {
        if (!std::is_const_v<T>) flags &= ~cast_flags::convert;
        if (source.is_none() || !owner.from_python(source, flags, cleanup)) return false;
        const Array& array = owner.value;
        if (array.ndim() != dimensions) return false;
        if constexpr (dimensions == 1) {
            value = View(array.data(), array.shape(0));
        } else {
            value = View(array.data(), array.shape(0), array.shape(1));
        }
        return true;
    }

    make_caster<Array> owner;
};

template <class T>
struct type_caster<std::span<T>> : view_caster<std::span<T>, T, 1> {};

template <class T>
struct type_caster<streamufl::MatrixView<T>> : view_caster<streamufl::MatrixView<T>, T, 2> {};

template <class T>
handle to_numpy(std::vector<T> values, std::initializer_list<size_t> shape, cleanup_list* cleanup) {
    values.reserve(1);  // NumPy wants an address even for no values.
    auto kept = std::make_unique<std::vector<T>>(std::move(values));
    const capsule owner(kept.get(),
                        [](void* vector) noexcept { delete static_cast<std::vector<T>*>(vector); });
    const ndarray<numpy, T> array(kept.release()->data(), shape, owner);
    return make_caster<ndarray<numpy, T>>::from_cpp(array, rv_policy::reference, cleanup);
}

template <class T>
struct type_caster<std::vector<T>> {
    NB_TYPE_CASTER(std::vector<T>, const_name("numpy.ndarray"))

    static handle from_cpp(std::vector<T> values, rv_policy, cleanup_list* cleanup) {
        const size_t size = values.size();
        return to_numpy(std::move(values), {size}, cleanup);
    }
};

template <class T>
struct type_caster<streamufl::Matrix<T>> {
    NB_TYPE_CASTER(streamufl::Matrix<T>, const_name("numpy.ndarray"))

    static handle from_cpp(streamufl::Matrix<T> matrix, rv_policy, cleanup_list* cleanup) {
        const size_t rows = matrix.rows(), columns = matrix.columns();
        return to_numpy(std::move(matrix).take_values(), {rows, columns}, cleanup);
    }
};

}  // namespace nanobind::detail
