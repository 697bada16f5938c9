#pragma once
// Counter-based random numbers: a draw is a function of its key and position alone, so it is the
// same on every back end and thread count, and a lane can be replayed.
#include "kernels/math/number.hpp"

namespace ndprop {

// A bijective integer hash (the constants are Chris Wellons's lowbias32).
template <class U>
ND_INLINE U scramble(U x) {
  x = (x ^ (x >> 16)) * 0x7feb352dU;
  x = (x ^ (x >> 15)) * 0x846ca68bU;
  return x ^ (x >> 16);
}

ND_INLINE std::uint32_t subkey(std::uint32_t key, std::uint32_t index) {
  return scramble(scramble(key) + 0x9e3779b9U * (index + 1));
}

// Uniform in [0, 1), a multiple of 2^-23.
template <class V>
ND_INLINE V uniform(std::uint32_t key, Bits<V> counter) {
  return reinterpret<V>((scramble(scramble(counter) ^ key) >> 9) | 0x3f800000U) - 1.0F;
}

}  // namespace ndprop
