#pragma once
// The pieces of the unfused Łukasiewicz step, which the fused kernel is compared with.
#include "kernels/math/number.hpp"

namespace ndprop {

// out [rows][columns] += matrix · in [depth][columns]. The matrix is COO, sorted by row.
struct SparseProduct {
  int rows, depth, entries, columns;
  const int *entry_row, *entry_column;
  const float *value, *in;
  float* out;
};

// In place: add each row's bias, then cut to [low, high].
struct BiasClamp {
  int rows, columns;
  const float* bias;  // may be null
  float low, high;
  float* values;

  ND_INLINE Range range() const { return {rows, columns, 1}; }
  template <class V>
  ND_INLINE void at(int row, int column) const {
    float* own = values + Size{row} * columns + column;
    store(own, clamp(load<V>(own) + (bias ? bias[row] : 0.0F), low, high));
  }
};

}  // namespace ndprop
