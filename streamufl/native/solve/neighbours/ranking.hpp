// The nearest targets found so far for each point.
#pragma once

#include "solve/indices.hpp"

namespace streamufl::solve {

// One point's list, nearest first. Unused places have the label `none` and an infinite square.
struct Shortlist {
    std::span<int32_t> labels;
    std::span<double> squares;

    double worst() const { return squares.back(); }

    void offer(int32_t label, double square) const {
        if (!(square < worst())) return;
        size_t rank = squares.size() - 1;
        for (; rank > 0 && squares[rank - 1] > square; --rank) {
            labels[rank] = labels[rank - 1];
            squares[rank] = squares[rank - 1];
        }
        labels[rank] = label;
        squares[rank] = square;
    }
};

struct Ranking {
    MatrixView<int32_t> labels;
    MatrixView<double> squares;

    Shortlist operator[](size_t point) const { return {labels[point], squares[point]}; }

    void require_rows(size_t points) const {
        require(labels.rows() == points && squares.rows() == points, "each point has a list");
        require(labels.columns() == squares.columns() && labels.columns() > 0, "the lists have places");
    }
};

}  // namespace streamufl::solve
