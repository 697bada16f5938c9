#pragma once
// Numbers with an exponent of their own. The probability of one world is a product over all inputs, and
// leaves the range of a float after a few dozen. Logarithms would hold it, but cost an exp for each term
// and lose digits as they grow; digits · 2^exponent keeps a float's precision at any size.
#include "kernels/math/number.hpp"

namespace ndprop {

template <class V>
struct Scaled {
  V digits;
  V exponent;  // a whole number
};

inline constexpr float kExponentOfZero = -1e30F;  // below every other, so that 0 never decides a sum's scale
inline constexpr float kExponentBias = 127;

// 2^n for a whole number n up to 127; 0 below -126.
template <class V>
ND_INLINE V whole_power_of_two(V n) {
  constexpr float kToLowBits = 12582912.0F;  // 1.5 · 2^23: adding it leaves an integer in the low bits
  return reinterpret<V>(
      reinterpret<Bits<V>>(greater(splat<V>(-kExponentBias), n) + (kToLowBits + kExponentBias)) << 23);
}

template <class V>
ND_INLINE Scaled<V> scaled_zero() {
  return {V{}, splat<V>(kExponentOfZero)};
}

// The same number, with digits of size 1 to 2, or 0.
template <class V>
ND_INLINE Scaled<V> normalised(Scaled<V> x) {
  constexpr std::uint32_t kSignAndFraction = 0x807fffffU, kOne = 0x3f800000U, kTwoTo23 = 0x4b000000U;
  const Bits<V> bits = reinterpret<Bits<V>>(x.digits);
  const V biased = reinterpret<V>((bits >> 23 & 0xffU) | kTwoTo23) - reinterpret<float>(kTwoTo23);
  const V digits = reinterpret<V>((bits & kSignAndFraction) | kOne) + x.digits * 0.0F;  // which keeps a NaN
  return {biased > 0.0F ? digits : V{},
          biased > 0.0F ? x.exponent + (biased - kExponentBias) : splat<V>(kExponentOfZero)};
}

template <class V>
ND_INLINE Scaled<V> to_scaled(V x) {
  return normalised<V>({x, V{}});
}

template <class V>
ND_INLINE V to_plain(Scaled<V> x) {
  x = normalised(x);
  return x.digits * whole_power_of_two(lesser(splat<V>(kExponentBias), x.exponent));
}

template <class V>
ND_INLINE Scaled<V> times(Scaled<V> a, Scaled<V> b) {
  return {a.digits * b.digits, a.exponent + b.exponent};
}

template <class V>
ND_INLINE Scaled<V> plus(Scaled<V> a, Scaled<V> b) {
  const V exponent = greater(a.exponent, b.exponent);
  return {a.digits * whole_power_of_two(a.exponent - exponent) +
              b.digits * whole_power_of_two(b.exponent - exponent),
          exponent};
}

// Of a normalised number. That of 0 is taken to be 0.
template <class V>
ND_INLINE Scaled<V> reciprocal(Scaled<V> x) {
  return {x.digits == 0.0F ? V{} : 1.0F / x.digits, x.digits == 0.0F ? x.exponent : 0.0F - x.exponent};
}

}  // namespace ndprop
