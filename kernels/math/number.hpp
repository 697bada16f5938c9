#pragma once
// A number type V is `float` (a CUDA thread, or a CPU remainder) or a compiler vector of floats.
// Arithmetic, comparisons and ?: mean the same on both, so a formula is written once.
#include <cstdint>
#include <cstring>
#include <type_traits>

// Always inlined: an out-of-line copy built for AVX-512 could be linked into the baseline code.
#ifdef __CUDACC__
#define ND_INLINE __host__ __device__ __forceinline__
#define ND_INLINE_LAMBDA
#else
#define ND_INLINE inline __attribute__((always_inline))
#define ND_INLINE_LAMBDA __attribute__((always_inline))
#endif

#ifdef __CUDA_ARCH__
#define ND_DEVICE_UNROLL _Pragma("unroll")
#else
#define ND_DEVICE_UNROLL
#endif

namespace ndprop {

using Size = std::int64_t;

template <class V>
inline constexpr int kWidth = sizeof(V) / sizeof(float);  // NOLINT(bugprone-sizeof-expression)

// The integer elements that go with V. A CPU instruction set specialises it for its vector.
template <class V>
struct Integers {
  using Unsigned = std::uint32_t;
};
template <class V>
using Bits = typename Integers<V>::Unsigned;

template <class To, class From>
ND_INLINE To reinterpret(From from) {
  static_assert(sizeof(To) == sizeof(From));
  To to;
  memcpy(&to, &from, sizeof to);
  return to;
}

template <class V>
ND_INLINE V splat(float x) {
  return x - V{};
}

template <class V>
ND_INLINE V load(const float* from) {
  if constexpr (kWidth<V> == 1) return *from;
  V v;
  memcpy(&v, from, sizeof v);
  return v;
}

template <class V>
ND_INLINE void store(float* to, V v) {
  if constexpr (kWidth<V> == 1)
    *to = v;
  else
    memcpy(to, &v, sizeof v);
}

template <class V>
ND_INLINE void accumulate(float* to, V v) {
  store(to, load<V>(to) + v);
}

// Nearly all vectors are. A compiler guesses the opposite, and would jump out of line for each.
template <class V>
ND_INLINE bool is_whole(int count) {
  return __builtin_expect(count >= kWidth<V>, 1) != 0;
}

// The first `count` elements, and zeros after them.
template <class V>
ND_INLINE V load_some(const float* from, int count) {
  if (is_whole<V>(count)) return load<V>(from);
  V v{};
  if constexpr (kWidth < V >> 1)
    for (int i = 0; i < count; ++i) v[i] = from[i];
  return v;
}

template <class V>
ND_INLINE void store_some(float* to, V v, int count) {
  if (is_whole<V>(count))
    store(to, v);
  else if constexpr (kWidth<V> > 1)
    for (int i = 0; i < count; ++i) to[i] = v[i];
}

template <class V>
ND_INLINE void accumulate_some(float* to, V v, int count) {
  store_some(to, load_some<V>(to, count) + v, count);
}

// Both return b if either is NaN: pass the value second and a NaN survives a clamp.
template <class V>
ND_INLINE V lesser(V a, V b) {
  return a < b ? a : b;
}
template <class V>
ND_INLINE V greater(V a, V b) {
  return a > b ? a : b;
}

// A select that a compiler does not turn into a branch round its operands' work.
template <class V>
ND_INLINE V choose(bool first, V a, V b) {
#ifdef __CUDA_ARCH__
  V chosen;
  asm("{ .reg .pred p; setp.ne.u32 p, %3, 0; selp.f32 %0, %1, %2, p; }"
      : "=f"(chosen)
      : "f"(a), "f"(b), "r"(first ? 1 : 0));
  return chosen;
#else
  return first ? a : b;
#endif
}

template <class V>
ND_INLINE V clamp(V x, float low, float high) {
  return lesser(splat<V>(high), greater(splat<V>(low), x));
}

template <class V>
ND_INLINE bool differs(V a, V b) {
  if constexpr (kWidth<V> == 1) {
    return a != b;
  } else {
    const auto mask = a != b;
    std::uint64_t words[sizeof mask / 8];
    memcpy(words, &mask, sizeof mask);
    std::uint64_t any = 0;
    for (const std::uint64_t word : words) any |= word;
    return any != 0;
  }
}

// The index space of an operation whose items are independent. `cost` is an item's rough share
// of cycles, which decides whether threads pay.
struct Range {
  int rows, columns, cost;
};

}  // namespace ndprop
