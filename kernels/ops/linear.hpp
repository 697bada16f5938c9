#pragma once
// A dense layer, forward and backward.
#include "kernels/math/number.hpp"

namespace ndprop {

// out [outputs][columns] = weight [outputs][inputs] · in [inputs][columns] + bias, then ReLU if asked.
struct Linear {
  int inputs, outputs, columns;
  const float *in, *weight, *bias;
  bool relu;
  float* out;
};

// It may overwrite grad_out.
struct LinearGrad {
  Linear forward;
  float *grad_out, *grad_in, *grad_weight, *grad_bias;  // grad_in may be null
};

// In place: no gradient where the output was cut.
struct ReluGrad {
  int count;
  const float* out;
  float* grad;

  ND_INLINE Range range() const { return {1, count, 1}; }
  template <class V>
  ND_INLINE void at(int /*row*/, int i) const {
    store(grad + i, load<V>(out + i) > 0.0F ? load<V>(grad + i) : V{});
  }
};

}  // namespace ndprop
