#pragma once
// Exponentials and activations, without library calls, so that they vectorise.
#include <cmath>

#include "kernels/math/number.hpp"

namespace ndprop {

inline constexpr float kLog2E = 1.44269504F;

// x · 2^n, where n stands in the low bits of `shifted`.
template <class V>
ND_INLINE V add_to_exponent(V x, V shifted) {
  return reinterpret<V>(reinterpret<Bits<V>>(x) + (reinterpret<Bits<V>>(shifted) << 23));
}

// 2^x for x cut to ±120, with a relative error under 3e-7.
template <class V>
ND_INLINE V power_of_two(V x) {
  constexpr float kRound = 12582912.0F;  // 1.5 · 2^23: adding it leaves the nearest integer in the low bits
  x = clamp(x, -120.0F, 120.0F);
  const V shifted = x + kRound;
  const V f = x - (shifted - kRound);
  const V p =
      1.0F + f * (0.69314700F + f * (0.24022242F + f * (0.05550734F + f * (0.00967151F + f * 0.00132647F))));
  return add_to_exponent(p, shifted);
}

// A GPU has an instruction for the exponential.
template <class V>
ND_INLINE V sigmoid(V x) {
#ifdef __CUDA_ARCH__
  return 1.0F / (1.0F + __expf(-x));
#else
  return 1.0F / (1.0F + power_of_two(x * -kLog2E));
#endif
}

template <class V>
ND_INLINE V hyperbolic_tangent(V x) {
#ifdef __CUDA_ARCH__
  return 2.0F * sigmoid(2.0F * x) - 1.0F;
#else
  return 2.0F / (1.0F + power_of_two(x * (-2.0F * kLog2E))) - 1.0F;
#endif
}

template <class V>
ND_INLINE V square_root(V x) {
  if constexpr (kWidth<V> == 1) {
    return sqrtf(x);
  } else {
    V root;
    for (int i = 0; i < kWidth<V>; ++i) root[i] = sqrtf(x[i]);  // becomes one instruction
    return root;
  }
}

}  // namespace ndprop
