// Row-major matrices, as a view and as an owner. One-dimensional arrays are std::span and std::vector.
#pragma once

#include <cassert>
#include <cstddef>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

namespace streamufl {

using std::int32_t, std::int64_t, std::size_t, std::uint32_t, std::uint64_t, std::uint8_t;

// Guards a kernel's assumptions about shapes and indices. Python checks the user's input before it
// gets here, so a failure is a bug in the caller.
inline void require(bool holds, const char* assumption) {
    if (!holds) throw std::logic_error(assumption);
}

template <class T>
class MatrixView {
public:
    MatrixView() = default;
    MatrixView(T* data, size_t rows, size_t columns) : data_(data), rows_(rows), columns_(columns) {}
    operator MatrixView<const T>() const { return {data_, rows_, columns_}; }

    size_t rows() const { return rows_; }
    size_t columns() const { return columns_; }
    T* data() const { return data_; }
    std::span<T> flat() const { return {data_, rows_ * columns_}; }

    std::span<T> operator[](size_t row) const {
        assert(row < rows_);
        return {data_ + row * columns_, columns_};
    }

    MatrixView slice(size_t first, size_t count) const {
        assert(first + count <= rows_);
        return {data_ + first * columns_, count, columns_};
    }

private:
    T* data_ = nullptr;
    size_t rows_ = 0, columns_ = 0;
};

template <class T>
class Matrix {
public:
    Matrix() = default;
    Matrix(size_t rows, size_t columns, T fill = {})
        : values_(rows * columns, fill), rows_(rows), columns_(columns) {}
    operator MatrixView<T>() { return view(); }
    operator MatrixView<const T>() const { return view(); }

    size_t rows() const { return rows_; }
    size_t columns() const { return columns_; }
    MatrixView<T> view() { return {values_.data(), rows_, columns_}; }
    MatrixView<const T> view() const { return {values_.data(), rows_, columns_}; }
    std::span<T> operator[](size_t row) { return view()[row]; }
    std::span<const T> operator[](size_t row) const { return view()[row]; }

    void resize(size_t rows) {
        values_.resize(rows * columns_);
        rows_ = rows;
    }

    std::vector<T> take_values() && { return std::move(values_); }

private:
    std::vector<T> values_;
    size_t rows_ = 0, columns_ = 0;
};

}  // namespace streamufl
