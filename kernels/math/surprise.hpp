#pragma once
// A probability p as a surprise, 1 - log p, which no sureness makes underflow. The 1 lets cells keep their
// meaning: one that nothing is added to holds 0, which is no probability at all, and a switch holds 1.
#include <cmath>

#include "kernels/math/activation.hpp"
#include "kernels/math/scaled.hpp"

namespace ndprop {

inline constexpr float kSurpriseOfZero = 1e30F, kLogTwo = 0.69314718F;

ND_INLINE float probability_of(float surprise) { return expf(1 - surprise); }

template <class V>
ND_INLINE Scaled<V> scaled_from_surprise(V surprise) {
  constexpr float kWholeFrom = 4194304.0F;  // beyond which a float's fraction is not worth having
  const V bits = (1.0F - surprise) * kLog2E;
  const V whole = bits > -kWholeFrom ? (bits + kRoundingShift) - kRoundingShift : bits;
  const V digits = surprise > 0.0F ? power_of_two(bits - whole) : V{};
  return normalised<V>({surprise < kSurpriseOfZero ? digits : V{}, whole});
}

ND_INLINE float log_of(Scaled<float> x) {
  return logf(x.digits) + choose(x.digits == 0, 0.0F, kLogTwo * x.exponent);
}

}  // namespace ndprop
