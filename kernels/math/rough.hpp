#pragma once
// Powers and logarithms to about three digits, for numbers that only guide a search.
#include "kernels/math/activation.hpp"

namespace ndprop {

// 2^x, for x within ±120.
template <class V>
ND_INLINE V rough_power_of_two(V x) {
  const V shifted = x + kRoundingShift;
  const V f = x - (shifted - kRoundingShift);
  return add_to_exponent(1.0F + f * (0.6932829F + f * (0.2422110F + f * 0.0550089F)), shifted);
}

// For a normal x > 0. It is continuous, so the difference of two close logarithms is small.
template <class V>
ND_INLINE V rough_log2(V x) {
  constexpr std::uint32_t kMantissa = 0x7fffffU, kOne = 0x3f800000U, kTwoTo23 = 0x4b000000U;
  const auto bits = reinterpret<Bits<V>>(x);
  const V exponent = reinterpret<V>((bits >> 23) | kTwoTo23) - (0x1p23F + 127.0F);
  const V f = reinterpret<V>((bits & kMantissa) | kOne) - 1.0F;
  return exponent + f * (1.4228653F + f * (-0.5820851F + f * 0.1592198F));
}

}  // namespace ndprop
