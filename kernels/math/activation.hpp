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

// Adding 1.5 · 2^23 leaves the nearest integer in the low bits.
inline constexpr float kRoundingShift = 12582912.0F;

// 2^x for x cut to ±120, with a relative error under 3e-7.
template <class V>
ND_INLINE V power_of_two(V x) {
  x = clamp(x, -120.0F, 120.0F);
  const V shifted = x + kRoundingShift;
  const V f = x - (shifted - kRoundingShift);
  const V p =
      1.0F + f * (0.69314700F + f * (0.24022242F + f * (0.05550734F + f * (0.00967151F + f * 0.00132647F))));
  return add_to_exponent(p, shifted);
}

template <class V>
struct Fraction {
  V numerator, denominator;
};

// e^(Scale · x), with a relative error of about 5e-7 near 0. For |f| ≤ ½, 2^f is nearly q(f) / q(-f) with a
// quadratic q. That takes three multiply-adds where a polynomial takes five in a row, and the division is
// free to a caller that has one to make anyway.
template <int Scale, class V>
ND_INLINE Fraction<V> exponential_fraction(V x) {
  constexpr float kToBase2 = Scale * kLog2E, kLimit = 80.0F / (Scale < 0 ? -Scale : Scale);
  constexpr float kConstant = 25.039113F, kLinear = 8.677841F;  // of q, fitted for the least worst error
  x = clamp(x, -kLimit, kLimit);
  const V shifted = x * kToBase2 + kRoundingShift;
  const V f = x * kToBase2 - (shifted - kRoundingShift);
  const V even = f * f + kConstant;
  return {add_to_exponent(even + f * kLinear, shifted), even - f * kLinear};
}

// A GPU has an instruction for the exponential.
template <class V>
ND_INLINE V sigmoid(V x) {
#ifdef __CUDA_ARCH__
  return 1.0F / (1.0F + __expf(-x));
#else
  const Fraction<V> e = exponential_fraction<-1>(x);
  return e.denominator / (e.denominator + e.numerator);
#endif
}

template <class V>
ND_INLINE V hyperbolic_tangent(V x) {
#ifdef __CUDA_ARCH__
  return 2.0F * sigmoid(2.0F * x) - 1.0F;
#else
  const Fraction<V> e = exponential_fraction<2>(x);
  return (e.numerator - e.denominator) / (e.numerator + e.denominator);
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
