// Single points wait here until they make a batch. All of its work is reading Python's objects, so it is
// all binding. Every call holds the GIL, which lets any thread offer a point without a lock.
#include <cmath>
#include <cstring>
#include <string_view>

#include "core/python.hpp"

namespace streamufl {
namespace {

class PointBuffer {
public:
    PointBuffer(std::span<const double> limits, nb::handle array_type)
        : limits_(limits.begin(), limits.end()), array_type_(array_type) {}

    // Keeps what is plainly one point within the limits, if there is room.
    bool offer(nb::handle point, int64_t count) {
        if (counts_.size() >= room) return false;
        const size_t start = coordinates_.size();
        if (point.type().is(array_type_) ? append_array(point) : append_numbers(point)) {
            counts_.push_back(count);
            net_count += count;
            return true;
        }
        coordinates_.resize(start);
        return false;
    }

    std::pair<std::vector<double>, std::vector<int64_t>> drain() {
        net_count = 0;
        return {std::exchange(coordinates_, {}), std::exchange(counts_, {})};
    }

    size_t size() const { return counts_.size(); }

    size_t room = 0;
    int64_t net_count = 0;

private:
    bool append(double coordinate, size_t axis) {
        coordinates_.push_back(coordinate);
        return std::abs(coordinate) <= limits_[axis];
    }

    // No conversion here runs Python code, so no other thread can see a point that is half appended.
    bool append_numbers(nb::handle point) {
        PyObject* const sequence = point.ptr();
        if (!PyList_CheckExact(sequence) && !PyTuple_CheckExact(sequence)) return false;
        if (static_cast<size_t>(PySequence_Fast_GET_SIZE(sequence)) != limits_.size()) return false;
        for (size_t axis = 0; axis < limits_.size(); ++axis) {
            PyObject* const item = PySequence_Fast_GET_ITEM(sequence, axis);
            const bool is_builtin = (Py_TYPE(item)->tp_flags & Py_TPFLAGS_HEAPTYPE) == 0;
            const bool is_number = PyFloat_Check(item) || (is_builtin && is_real(item));
            const double coordinate = is_number ? PyFloat_AsDouble(item) : NAN;
            if (coordinate == -1 && PyErr_Occurred() != nullptr) return PyErr_Clear(), false;
            if (!append(coordinate, axis)) return false;
        }
        return true;
    }

    static bool is_real(PyObject* item) {
        const std::string_view name = Py_TYPE(item)->tp_name;
        return PyLong_Check(item) || name.starts_with("numpy.float") || name.starts_with("numpy.int") ||
               name.starts_with("numpy.uint");
    }

    bool append_array(nb::handle array) {
        Py_buffer view;
        if (PyObject_GetBuffer(array.ptr(), &view, PyBUF_RECORDS_RO) != 0) return PyErr_Clear(), false;
        const std::unique_ptr<Py_buffer, decltype(&PyBuffer_Release)> release(&view, &PyBuffer_Release);
        const bool is_row = view.ndim == 1 || (view.ndim == 2 && view.shape[0] == 1);
        if (!is_row || static_cast<size_t>(view.shape[view.ndim - 1]) != limits_.size()) return false;
        if (std::strcmp(view.format, "d") == 0) return append_values<double>(view);
        if (std::strcmp(view.format, "f") == 0) return append_values<float>(view);
        return false;
    }

    template <class Real>
    bool append_values(const Py_buffer& view) {
        for (size_t axis = 0; axis < limits_.size(); ++axis) {
            Real value = 0;
            const auto offset = static_cast<Py_ssize_t>(axis) * view.strides[view.ndim - 1];
            std::memcpy(&value, static_cast<const char*>(view.buf) + offset, sizeof value);
            if (!append(value, axis)) return false;
        }
        return true;
    }

    std::vector<double> limits_, coordinates_;
    std::vector<int64_t> counts_;
    nb::handle array_type_;
};

}  // namespace

void bind_buffer(nb::module_ module) {
    nb::class_<PointBuffer>(module, "PointBuffer")
        .def(nb::init<std::span<const double>, nb::handle>())
        .def("offer", &PointBuffer::offer, nb::arg().none(), nb::arg())
        .def("drain", &PointBuffer::drain)
        .def("__len__", &PointBuffer::size)
        .def_rw("room", &PointBuffer::room)
        .def_ro("net_count", &PointBuffer::net_count);
}

}  // namespace streamufl
