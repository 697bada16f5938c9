#pragma once
// Weighted sums of whole arrays.
#include "kernels/math/number.hpp"

namespace ndprop {

// out = first_scale · first + (offset + second_scale · second), where a null input counts as 0.
// It gives 1 - τ and p = (τ + 1 - φ) / 2, and with out = first it is their backward pass.
struct Mix {
  int count;
  const float *first, *second;
  float first_scale, second_scale, offset;
  float* out;

  ND_INLINE Range range() const { return {1, count, 1}; }
  template <class V>
  ND_INLINE void at(int /*row*/, int i) const {
    const V a = first ? load<V>(first + i) : V{}, b = second ? load<V>(second + i) : V{};
    store(out + i, first_scale * a + (offset + second_scale * b));
  }
};

// out = value where first - second is at least the margin, and 0 elsewhere. A null input counts as 0.
// It rounds degrees, so it has no gradient.
struct Threshold {
  int count;
  const float *first, *second;
  float margin, value;
  float* out;

  ND_INLINE Range range() const { return {1, count, 1}; }
  template <class V>
  ND_INLINE void at(int /*row*/, int i) const {
    const V a = first ? load<V>(first + i) : V{}, b = second ? load<V>(second + i) : V{};
    store(out + i, a - b >= margin ? V{} + value : V{});
  }
};

// out += each row of in [rows][pitch] in turn.
struct AddRows {
  int rows, count;
  Size pitch;
  const float* in;
  float* out;

  ND_INLINE Range range() const { return {1, count, 1 + rows}; }
  template <class V>
  ND_INLINE void at(int /*row*/, int i) const {
    V sum = load<V>(out + i);
    for (int row = 0; row < rows; ++row) sum += load<V>(in + row * pitch + i);
    store(out + i, sum);
  }
};

ND_INLINE Mix membership_of(int count, const float* truth, const float* falsity, float* out) {
  return {count, truth, falsity, 0.5F, -0.5F, 0.5F, out};
}

}  // namespace ndprop
