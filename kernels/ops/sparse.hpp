#pragma once
// The pieces of the unfused Łukasiewicz step, which the fused kernel is compared with.
#include "kernels/math/lane.hpp"

namespace ndprop {

// out [rows][lanes] += matrix · in [columns][lanes]. The matrix is COO, sorted by row.
struct SparseProduct {
  int rows, columns, entries, lanes;
  const int *row, *column;
  const float *value, *in;
  float* out;
};

// In place: add each row's bias, then cut to [low, high].
struct BiasClamp {
  int rows, lanes;
  const float* bias;  // may be null
  float low, high;
  float* values;

  ND_INLINE Range range() const { return {rows, lanes, 1}; }
  template <class V>
  ND_INLINE void at(int row, int lane) const {
    float* own = values + Size{row} * lanes + lane;
    store(own, clamp(load<V>(own) + (bias ? bias[row] : 0.0F), low, high));
  }
};

}  // namespace ndprop
