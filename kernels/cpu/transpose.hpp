#pragma once
// Transposes a square of vectors in registers.
#include <utility>

#include "kernels/cpu/simd.hpp"

namespace ndprop::cpu::ND_ISA {

// Exchanges the off-diagonal blocks of side `Block`, and then the smaller ones within them.
template <int Block, class V, int... I>
ND_INLINE void swap_blocks(V* rows, std::integer_sequence<int, I...> elements) {
  constexpr int kSide = sizeof...(I);
#pragma GCC unroll 16
  for (int i = 0; i < kSide; ++i) {
    if (i & Block) continue;
    const V a = rows[i], b = rows[i + Block];
    rows[i] = __builtin_shufflevector(a, b, (I & Block ? kSide + I - Block : I)...);
    rows[i + Block] = __builtin_shufflevector(a, b, (I & Block ? kSide + I : I + Block)...);
  }
  if constexpr (Block > 1) swap_blocks<Block / 2>(rows, elements);
}

// put(j, column j) of the square whose rows are get(i).
template <class V, class Get, class Put>
ND_INLINE void transpose(const Get& get, const Put& put) {
  V rows[kWidth<V>];
#pragma GCC unroll 16
  for (int i = 0; i < kWidth<V>; ++i) rows[i] = get(i);
  swap_blocks<kWidth<V> / 2>(rows, std::make_integer_sequence<int, kWidth<V>>{});
#pragma GCC unroll 16
  for (int j = 0; j < kWidth<V>; ++j) put(j, rows[j]);
}

// to[j] = column j of from [rows][Width], in its first rows.
template <int Width>
ND_INLINE void load_turned(const float* from, Size rows, Vector* to) {
  for (int first = 0; first < Width; first += kVectorWidth)
    transpose<Vector>(
        [&](int i) ND_INLINE_LAMBDA {
          return i < rows ? load_some<Vector>(from + i * Width + first, Width - first) : Vector{};
        },
        [&](int j, Vector turned) ND_INLINE_LAMBDA {
          if (first + j < Width) to[first + j] = turned;
        });
}

// The other way, and adding.
template <int Width>
ND_INLINE void accumulate_turned(float* to, Size rows, const Vector* from) {
  for (int first = 0; first < Width; first += kVectorWidth)
    transpose<Vector>([&](int j) ND_INLINE_LAMBDA { return first + j < Width ? from[first + j] : Vector{}; },
                      [&](int i, Vector turned) ND_INLINE_LAMBDA {
                        if (i < rows) accumulate_some(to + i * Width + first, turned, Width - first);
                      });
}

}  // namespace ndprop::cpu::ND_ISA
