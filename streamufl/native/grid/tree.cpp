#include "grid/tree.hpp"

namespace streamufl::grid {

Tree::Tree(MatrixView<const int64_t> table, std::span<const uint64_t> words, uint32_t max_bytes)
    : dim(table.columns() - 1), counter_count((uint64_t{max_bytes} * 63 >> 9) + 1), levels(table.rows()) {
    require(dim >= 1 && dim <= most_axes && levels.size() > 1, "a tree has up to three axes, and levels");
    require(words.size() == probes * (most_axes + levels.size()),
            "there is a word for each multiplier and salt");
    auto word = words.begin();
    for (Probe& probe : hashes) {
        probe.max_bytes = max_bytes;
        for (uint32_t& multiplier : probe.multipliers) multiplier = static_cast<uint32_t>(*word++) | 1;
    }
    for (size_t i = 0; i < levels.size(); ++i) {
        Level& level = levels[i];
        for (uint32_t& salt : level.salts) salt = static_cast<uint32_t>(*word++);
        level.scale = static_cast<int>(table[i][dim] & 31);
        int halvings = 0;
        for (size_t axis = 0; axis < dim; ++axis) {
            level.shift[axis] = static_cast<int>(table[i][axis]);
            const int above = i > 0 ? levels[i - 1].shift[axis] : 65;
            require(level.shift[axis] >= 0 && level.shift[axis] < above, "each level halves every side");
            require((level.shift[axis] >= 32) == level.is_coarse(),
                    "a level is coarse on all axes or on none");
            halvings += above - level.shift[axis];
        }
        require(i == 0 || halvings <= 4, "a cell has at most 16 children");
    }
}

}  // namespace streamufl::grid
