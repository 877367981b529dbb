// One build for every x86-64 processor: a hot loop is compiled once for each instruction set, and the
// widest that the processor has is picked at run time. All copies come from the same source and no
// multiplication is fused with an addition, so all give the same bits.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <type_traits>

// Before a loop in which no iteration reads or writes what another writes.
#ifdef __clang__
#define INDEPENDENT_ITERATIONS _Pragma("clang loop vectorize(assume_safety)")
#else
#define INDEPENDENT_ITERATIONS _Pragma("GCC ivdep")
#endif

namespace streamufl {

enum class Simd : std::uint8_t { plain, avx2, avx512 };

inline Simd supported_simd() noexcept {
#ifdef __x86_64__
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2")) return Simd::plain;
    const bool has_avx512 = __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
                            __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512cd");
    return has_avx512 ? Simd::avx512 : Simd::avx2;
#else
    return Simd::plain;
#endif
}

// Tests and benchmarks lower it, to run the paths of older processors.
inline std::atomic<Simd> active_simd = supported_simd();

namespace detail {

template <std::size_t vector_bytes, class Loop>
auto run(const Loop& loop) {
    if constexpr (std::is_invocable_v<Loop>) {
        return loop();
    } else {
        return loop(std::integral_constant<std::size_t, vector_bytes>());
    }
}

#ifdef __x86_64__
template <class Loop>
[[gnu::target("avx2,bmi,bmi2,lzcnt,popcnt"), gnu::flatten]] auto with_avx2(const Loop loop) {
    return run<32>(loop);
}

template <class Loop>
[[gnu::target("avx512f,avx512dq,avx512vl,avx512bw,avx512cd,bmi,bmi2,lzcnt,popcnt"), gnu::flatten]] auto
with_avx512(const Loop loop) {
    return run<64>(loop);
}
#endif

template <class T, std::size_t bytes>
struct VectorOf {
    using Type [[gnu::vector_size(bytes)]] = T;
};

}  // namespace detail

// As many of T as fill so many bytes, with arithmetic lane by lane.
template <class T, std::size_t bytes>
using Vector = typename detail::VectorOf<T, bytes>::Type;

// Runs `loop()`, with all that it calls inlined and compiled for the active instruction set, up to
// `widest`. Capture by value where it counts: the compiler then knows that no store changes those values.
// A loop that takes an argument is told the bytes in a vector register, as a constant type.
// Each set adds a copy to compile, so ask for one only where it was measured to pay.
template <Simd widest = Simd::avx2, class Loop>
auto vectorised(const Loop loop) {
#ifdef __x86_64__
    const Simd active = active_simd.load(std::memory_order_relaxed);
    if constexpr (widest == Simd::avx512) {
        if (active == Simd::avx512) return detail::with_avx512(loop);
    }
    if (active != Simd::plain) return detail::with_avx2(loop);
#endif
    return detail::run<16>(loop);
}

}  // namespace streamufl
