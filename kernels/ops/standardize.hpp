#pragma once
// Mean 0 and variance 1 over a program's atoms, in each lane.
#include <cmath>

#include "kernels/ops/batch.hpp"

namespace ndprop {

struct Standardize {
  Batch batch;
  int copies;
  const float* in;
  float *out, *scale;  // scale is 1 / deviation, [columns * copies]

  ND_INLINE Range range() const { return {1, batch.column_count * copies, 8 * batch.most_atoms}; }
  ND_INLINE void at(int /*row*/, int lane) const {
    const Column column = batch.columns[lane / copies];
    const int first = column.first_cell * copies + lane % copies, stride = column.stride * copies;
    const int end = first + column.atoms * stride;
    const float share = 1.0F / static_cast<float>(column.atoms > 0 ? column.atoms : 1);
    float mean = 0, variance = 0;
    for (int i = first; i < end; i += stride) mean += in[i];
    mean *= share;
    for (int i = first; i < end; i += stride) variance += (in[i] - mean) * (in[i] - mean);
    const float factor = 1.0F / sqrtf(variance * share + 1e-5F);
    for (int i = first; i < end; i += stride) out[i] = (in[i] - mean) * factor;
    scale[lane] = factor;
  }
};

struct StandardizeGrad {
  Standardize forward;
  const float* grad_out;
  float* grad_in;

  ND_INLINE Range range() const { return forward.range(); }
  ND_INLINE void at(int /*row*/, int lane) const {
    const Column column = forward.batch.columns[lane / forward.copies];
    const int first = column.first_cell * forward.copies + lane % forward.copies;
    const int stride = column.stride * forward.copies, end = first + column.atoms * stride;
    const float share = 1.0F / static_cast<float>(column.atoms > 0 ? column.atoms : 1);
    float sum = 0, along = 0;
    for (int i = first; i < end; i += stride) {
      sum += grad_out[i];
      along += grad_out[i] * forward.out[i];
    }
    for (int i = first; i < end; i += stride)
      grad_in[i] += forward.scale[lane] * (grad_out[i] - share * (sum + along * forward.out[i]));
  }
};

}  // namespace ndprop
