// Some releases of HiGHS print a line of debugging through C's `stdout`, which would spoil a command's JSON.
#pragma once

#include <cstdio>

namespace streamufl::solve {

// Discards what C prints until each call with `true` has been matched by one with `false`. Python writes to
// the descriptor itself, so other threads lose nothing. The caller holds the interpreter's lock.
inline void silence_c_output([[maybe_unused]] bool silent) {
#if defined(__GLIBC__) || defined(__APPLE__)  // Elsewhere `stdout` cannot be assigned.
    static std::FILE *const nowhere = std::fopen("/dev/null", "we"), *const usual = stdout;
    static int depth = 0;
    depth += silent ? 1 : -1;
    stdout = depth > 0 && nowhere != nullptr ? nowhere : usual;
#endif
}

}  // namespace streamufl::solve
