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

}  // namespace ndprop::cpu::ND_ISA
